"""What all plots share: the axes, the colours, dates along the bottom, and names as plain text."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tsbreaks.errors import TsbreaksError, check_flag
from tsbreaks.extras import require
from tsbreaks.numerics.linalg import Array
from tsbreaks.report.blocks import Picture
from tsbreaks.report.grid import one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = (7.0, 3.8)
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED = COLOURS[:2]
GREY = "0.45"
_OURS = "tsbreaks"
_NOTE_HEIGHT, _NOTE_LINES = 0.12, 4  # inches a line; lines
_DASHES = ("-", "--", "-.", ":")


def axes(ax: Axes | None, height: float = SIZE[1]) -> Axes:
    """The user's axes as they are, or those of a new figure."""
    if ax is None:
        pyplot = require("matplotlib.pyplot", "plot")
        return _own(pyplot.subplots(figsize=(SIZE[0], height), layout="constrained")[1])
    if not isinstance(ax, require("matplotlib.axes", "plot").Axes):
        raise TsbreaksError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
    return ax


def offscreen(height: float = SIZE[1]) -> Axes:
    """Axes for a file, which need no display and leave pyplot alone."""
    make = require("matplotlib.figure", "plot").Figure
    return _own(make(figsize=(SIZE[0], height), layout="constrained").subplots())


def _own(ax: Axes) -> Axes:
    ax.figure.set_gid(_OURS)  # It may grow, to make room for notes.
    return unboxed(ax)


def resize(ax: Axes, width: float, height: float) -> None:
    """In inches, unless the figure is the user's."""
    figure: Any = ax.figure
    if figure.get_gid() == _OURS:
        figure.set_size_inches(width, height)


def picture(title: str, figure: Any, follows: bool = False) -> Picture:
    def encoded(kind: str) -> bytes:
        """Without a date or random names, so that the same call writes the same file."""
        buffer = io.BytesIO()
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
        with require("matplotlib", "plot").rc_context({"svg.hashsalt": "tsbreaks"}):
            figure.savefig(buffer, format=kind, dpi=200, metadata=undated)
        return buffer.getvalue()

    return Picture(title, encoded, follows)


def noted(ax: Axes, notes: Iterable[str], wanted: object = True) -> Axes:
    """Put the notes under the axes and their legend. A user's figure has room for a few lines."""
    boxes = require("matplotlib.offsetbox", "plot")
    texts = list(dict.fromkeys(notes)) if check_flag("notes", wanted) else []
    lines = [line for text in texts for line in textwrap.wrap(one_line(f"Note: {text}"), room(ax))]
    if not lines:
        return ax
    figure: Any = ax.figure
    if figure.get_gid() == _OURS:
        figure.set_figheight(figure.get_figheight() + _NOTE_HEIGHT * len(lines))
    elif len(lines) > _NOTE_LINES:
        lines[_NOTE_LINES - 1 :] = ["… The summary has all the notes."]
    looks = {"fontsize": "x-small", "color": "0.3", "parse_math": False}
    above = ax.get_legend() or (ax.child_axes or [ax])[-1].xaxis
    note = boxes.AnnotationBbox(
        boxes.TextArea("\n".join(lines), textprops=looks),
        (0, 0),
        xybox=(0, -4),
        xycoords=("axes fraction", partial(_bottom_of, above)),
        boxcoords="offset points",
        box_alignment=(0, 1),
        frameon=False,
        pad=0,
        annotation_clip=False,
    )
    ax.add_artist(note)
    return ax


def _bottom_of(artist: Any, renderer: Any) -> Any:
    return artist.get_tightbbox(renderer) or artist.axes.bbox


def unboxed(ax: Axes) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def room(ax: Axes) -> int:
    """About how many characters of small text fit across the axes."""
    return max(int(ax.bbox.width / ax.figure.dpi * 17.8), 20)


def stroke(number: int) -> dict[str, Any]:
    """The look of one line among several, which also survives printing in grey."""
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": _DASHES[number % len(_DASHES)]}


def literal(text: object, width: int = 76) -> str:
    """Text that matplotlib shows as it is, in lines of at most ``width``."""
    wrapped = textwrap.fill(one_line(str(text)), width, max_lines=4, break_on_hyphens=False)
    # Dollars open mathtext, and a legend leaves out a label that starts with an underscore.
    return ("\u200b" if wrapped.startswith("_") else "") + wrapped.replace("$", r"\$")


def times(index: pd.Index) -> Array:
    """Where dates fall on the axis. A period falls on its first day."""
    if isinstance(index, pd.PeriodIndex):
        # Through days, since pandas 2 has no time stamps before 1677.
        return index.asfreq("D", how="start").asi8.astype("datetime64[D]").astype("datetime64[us]")
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).to_numpy().astype("datetime64[us]")
    return index.to_numpy(dtype=float)


def dated(index: pd.Index) -> bool:
    return isinstance(index, (pd.PeriodIndex, pd.DatetimeIndex))


def time_axis(ax: Axes, index: pd.Index) -> None:
    ax.set_xmargin(0.01)
    if dated(index):
        dates = require("matplotlib.dates", "plot")
        most = min(max(room(ax) // 10, 6), 12)
        locator = dates.AutoDateLocator(minticks=most // 2 - 1, maxticks=most)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    else:
        whole_numbers(ax)


def whole_numbers(ax: Axes, most: int | str = "auto") -> None:
    ticker = require("matplotlib.ticker", "plot")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(most, integer=True, steps=[1, 2, 5, 10]))


def line(ax: Axes, series: pd.Series, **style: Any) -> None:
    """Draw a series against its dates; by default as data, thin and grey."""
    values = series.to_numpy(dtype=float)
    style = {"color": GREY, "linewidth": 0.8, **style}
    ax.plot(times(series.index), np.where(np.isfinite(values), values, np.nan), **style)
    time_axis(ax, series.index)


def finish(ax: Axes, title: str, ylabel: str = "", xlabel: str = "", pad: float = 8) -> Axes:
    """Add the titles, and a legend below the axes, where it hides no data."""
    width = room(ax)
    ax.set_title(literal(title, width * 4 // 5), loc="left", fontsize="medium", pad=pad)
    ax.set_xlabel(literal(xlabel))
    ax.set_ylabel(literal(ylabel, 36))
    handles, labels = ax.get_legend_handles_labels()
    if labels:
        widest = max(len(row) for label in labels for row in label.splitlines())
        one_row = sum(len(label) + 8 for label in labels) <= width
        ax.legend(
            handles,
            labels,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=4.2 if xlabel else 2.4,
            ncols=len(labels) if one_row else max(1, width // (widest + 8)),
            fontsize="small",
            frameon=False,
        )
    return ax
