"""The files that ``--plot`` and ``--report`` write."""

from __future__ import annotations

import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from tsbreaks.analyses.diagnosis import Diagnosis
from tsbreaks.cli.output import Section
from tsbreaks.errors import TsbreaksError
from tsbreaks.extras import require
from tsbreaks.fitted import Fit, plots
from tsbreaks.report import documents, html
from tsbreaks.report.blocks import Paragraph, Part, Picture
from tsbreaks.report.plots import canvas
from tsbreaks.systems.vecm import Vecm

KINDS = (*plots.KINDS, "adjusted", "test")
_SUFFIXES = {
    "plot": (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff"),
    "report": (".html", ".htm", ".docx"),
    "output": documents.SUFFIXES,
}


def check_targets(args: Namespace) -> None:
    """Refuse a bad file name before the work, not after it."""
    for name, suffixes in _SUFFIXES.items():
        if getattr(args, name) is None:
            continue
        path = Path(getattr(args, name))
        if path.suffix.lower() not in suffixes:
            raise TsbreaksError(
                f"--{name} takes a file name that ends in {', '.join(suffixes)}, not {path.name!r}."
            )
        if not path.parent.is_dir():
            raise TsbreaksError(f"--{name}: there is no folder {str(path.parent)!r}.")
        if path.resolve() == Path(args.data).resolve():
            raise TsbreaksError(f"--{name} would overwrite the data.")
        if path.suffix.lower() in documents.EXTRAS:
            require(*documents.EXTRAS[path.suffix.lower()])
        if name != "output" and not (args.screen or args.table or args.estimates):
            require("matplotlib", "plot")


def save(sections: list[Section], args: Namespace, title: str, lead: str) -> list[str]:
    """Write the files that were asked for. Returns matplotlib's complaints, as notes."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        if args.plot is not None:
            _chosen(sections, args.plot_kind).savefig(args.plot, dpi=200)
        if args.report is not None:
            _report(list(_parts(sections)), Path(args.report), title, lead)
    messages = [str(warning.message) for warning in caught if warning.category is UserWarning]
    glyphs = "The plot's font lacks some of the characters in the names."
    return list(dict.fromkeys(glyphs if "Glyph" in text else text for text in messages))


def _report(parts: list[Part | Picture], path: Path, title: str, lead: str) -> None:
    if path.suffix.lower() == ".docx":
        documents.write([Part(title, [Paragraph(lead)], (), {}), *parts], path)
        return
    written = (
        documents.image(part) if isinstance(part, Picture) else html.section(*part[:2])
        for part in parts
    )
    documents.replace_files({path: html.page(title, lead, written).encode("utf-8", "replace")})


def _draw(result: Any, kind: str | None = None, notes: bool = True) -> Any:
    ax = canvas.offscreen(5.4) if kind == "components" else canvas.offscreen()
    options: dict[str, Any] = {"adjusted": True} if kind == "adjusted" else {"kind": kind}
    return result.plot(ax=ax, notes=notes, **(options if kind else {})).figure


def _chosen(sections: list[Section], kind: str | None) -> Any:
    if kind != "test":
        models = [each.result for each in sections if isinstance(each.result, Vecm) and kind]
        return _draw([*models, sections[0].result][0], kind)
    for section in sections[1:]:
        if hasattr(section.result, "plot"):
            return _draw(section.result)
    raise TsbreaksError("None of the chosen tests has a plot.")


def _parts(sections: list[Section]) -> Iterator[Part | Picture]:
    """The main plot and the verdict first, then each summary with its own plots."""
    main = sections[0]
    yield from _image(main, None)
    for section in sorted(sections, key=lambda section: not isinstance(section.result, Diagnosis)):
        yield Part(*section.content("html"), (), {})
        if section is not main:
            yield from _image(section, None)
        elif isinstance(main.result, Fit):
            rich = main.result.components().any().sum() > 2
            yield from _image(main, "components" if rich else "residuals")
            yield from _image(main, "correlogram")


def _image(section: Section, kind: str | None) -> Iterator[Picture]:
    """A plot inside the page, if the result has one: differing responses, for one, have none."""
    if not hasattr(section.result, "plot"):
        return
    with suppress(TsbreaksError):
        about = f"{(kind or 'plot').capitalize()}: {section.summary._title}"
        yield canvas.picture(about, _draw(section.result, kind, notes=False))
