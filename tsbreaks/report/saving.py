"""Several results and their plots in one document."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from tsbreaks.errors import TsbreaksError, check_flag
from tsbreaks.extras import require
from tsbreaks.report import documents
from tsbreaks.report.blocks import Part, Picture
from tsbreaks.report.plots import canvas
from tsbreaks.report.summary import Savable, part_of


def save(
    results: Iterable[Any] | Mapping[str, Any], path: str | os.PathLike[str], *, plots: bool = True
) -> None:
    """Write several results to one file, as each one's ``save`` would.

    Parameters
    ----------
    results : list, or dict by caption
        Results, summaries, and matplotlib figures or axes.
    path : str or Path
        It ends in .docx, .xlsx, .tex, .html, .md, .csv, .json or .txt.
    plots : bool
        Follow each result that has a plot with that plot, in the first five formats. LaTeX and
        Markdown keep theirs beside the file, as ``NAME-figure-1.pdf`` or ``.png``.

    Examples
    --------
    >>> import tempfile
    >>> import tsbreaks as tsb
    >>> fit = tsb.fit("flow ~ break(1898)", tsb.datasets.load("nile"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tsb.save({"The Nile": fit, "Its future": fit.forecast(3)}, f"{folder}/nile.html")
    """
    target = documents.checked_path(path)
    pictured = target.suffix.lower() in documents.WITH_PLOTS
    plots = check_flag("plots", plots) and pictured
    items: list[tuple[str | None, Any]] = [(None, results)]
    if isinstance(results, Mapping):
        items = [(str(caption), item) for caption, item in results.items()]
    elif isinstance(results, Iterable) and not isinstance(results, (Savable, str)):
        items = [(None, item) for item in results]
    if not items:
        raise TsbreaksError("There is nothing to save: the list of results is empty.")
    parts = [part for caption, item in items for part in _parts(item, caption, plots)]
    if not pictured and any(isinstance(part, Picture) for part in parts):
        raise TsbreaksError(f"A {target.suffix} file cannot hold a plot. Use .html or .docx.")
    documents.write(parts, target, several=True)


def _parts(item: Any, caption: str | None, plots: bool) -> Iterator[Part | Picture]:
    if not isinstance(item, Savable):
        figure = getattr(item, "figure", item)
        if not hasattr(figure, "savefig"):
            raise TsbreaksError(
                f"save() takes our results and matplotlib's figures, not {type(item).__name__}."
            )
        yield canvas.picture(caption or "Figure", figure)
        return
    part = part_of(item, caption)
    yield part
    if plots and callable(getattr(item, "plot", None)) and not hasattr(item, "iloc"):
        try:
            require("matplotlib", "plot")
        except TsbreaksError as error:
            raise TsbreaksError(f"{error} Or pass plots=False.") from None
        with suppress(TsbreaksError):  # A comparison of different responses, for one, has none.
            # Its notes stand just above, where they can be edited.
            ax = item.plot(ax=canvas.offscreen(), notes=False)  # type: ignore[attr-defined]
            yield canvas.picture(part.title, ax.figure, follows=True)
