"""Plots with several panels. They are children of one frameless Axes, and fit wherever it does."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from tsbreaks.numerics.linalg import Array
from tsbreaks.report.plots import canvas
from tsbreaks.report.plots.canvas import BLUE, GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In inches: a panel; and between panels, the room for their labels.
_WIDTH, _HEIGHT = 1.6, 1.45
_ACROSS, _DOWN = 0.55, 0.55


def _grid(ax: Axes | None, rows: int, columns: int, tight: bool = False) -> tuple[Axes, list[Axes]]:
    """The frame and its panels, row by row. ``tight`` panels have labels only at the edges."""
    ax = canvas.axes(ax)
    canvas.resize(ax, max(canvas.SIZE[0], _WIDTH * columns), max(3.2, 0.8 + _HEIGHT * rows))
    ax.set_axis_off()
    width, height = ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi
    across = min((0.12 if tight else _ACROSS) / width, 0.4 / columns)
    down = min((0.15 if tight else _DOWN) / height, 0.4 / rows)
    top = min(0.25 / height, 0.1)
    wide, high = (1 + across) / columns, (1 - top + down) / rows
    boxes = (
        (j * wide, (rows - 1 - i) * high, wide - across, high - down)
        for i in range(rows)
        for j in range(columns)
    )
    panels = [canvas.unboxed(ax.inset_axes(box)) for box in boxes]
    for panel in panels:
        panel.tick_params(labelsize="x-small")
    return ax, panels


def _listed(ax: Axes | None, names: list[str]) -> tuple[Axes, list[Axes]]:
    """A titled panel for each name."""
    columns = 1 if len(names) == 1 else 2 if len(names) <= 6 else 3
    ax, panels = _grid(ax, math.ceil(len(names) / columns), columns)
    for panel in panels[len(names) :]:
        panel.remove()
    for panel, name in zip(panels, names, strict=False):
        panel.set_title(canvas.literal(name, canvas.room(panel)), fontsize="small", pad=3)
    return ax, panels[: len(names)]


def _band(ax: Axes, x: Array, lower: Array, upper: Array) -> None:
    ax.fill_between(x, lower, upper, color=BLUE, alpha=0.2, linewidth=4 * (len(x) == 1))


def responses(
    ax: Axes | None,
    title: str,
    steps: Array,
    grid: Mapping[str, Mapping[str, Mapping[str, Array]]],
    shares: bool = False,
) -> Axes:
    """``grid[row][column]`` has a panel's lines, each (3, steps). The last shows its band."""
    columns = list(next(iter(grid.values())))
    several = len(grid) > 1
    ax, panels = _grid(ax, len(grid), len(columns), tight=several)
    for i, (response, row) in enumerate(grid.items()):
        own = panels[i * len(columns) :][: len(columns)]
        for panel in own[1:] if several else ():
            panel.sharey(own[0])
            panel.tick_params(labelleft=False)
        for panel, (shock, lines) in zip(own, row.items(), strict=True):
            *others, (label, (value, lower, upper)) = lines.items()
            for number, (name, other) in enumerate(others, 1):
                panel.plot(steps, other[0], label=canvas.literal(name), **canvas.stroke(number))
            marker = "o" if len(steps) == 1 else ""
            panel.plot(steps, value, color=BLUE, marker=marker, label=canvas.literal(label))
            _band(panel, steps, lower, upper)
            panel.axhline(0, color="black", linewidth=0.6)
            panel.set_xmargin(0.02)
            canvas.whole_numbers(panel, 4)
            if others:
                low, high = panel.get_ylim()
                panel.set_ylim(low, high + 0.3 * (high - low))  # Room for the legend.
                panel.legend(fontsize="x-small", frameon=False, loc="upper left")
            if i == 0:
                heading = f"Shock to {shock}" if several else shock
                panel.set_title(canvas.literal(heading, canvas.room(panel)), fontsize="small")
            if i == len(grid) - 1:
                panel.set_xlabel("Step", fontsize="small")
            else:
                panel.tick_params(labelbottom=False)
        own[0].set_ylabel(canvas.literal(response, 18), fontsize="small")
        if shares:
            own[0].set_ylim(0, 1.02)
    return canvas.finish(ax, title)


def forecasts(ax: Axes | None, title: str, observed: pd.DataFrame, ahead: pd.DataFrame) -> Axes:
    """``ahead`` has each series' ``mean``, ``lower`` and ``upper`` under its name."""
    ax, panels = _listed(ax, list(observed))
    for panel, name in zip(panels, observed, strict=True):
        canvas.line(panel, observed[name])
        marker = "o" if len(ahead) == 1 else ""
        canvas.line(panel, ahead[name]["mean"], color=BLUE, linewidth=1.5, marker=marker)
        _band(panel, canvas.times(ahead.index), *ahead[name][["lower", "upper"]].to_numpy().T)
    return canvas.finish(ax, title)


def recursive(ax: Axes | None, title: str, params: pd.DataFrame, reach: Array | None) -> Axes:
    """Each column of ``params``, with a band that has this ``reach`` on each side."""
    ax, panels = _listed(ax, list(params))
    for j, (panel, name) in enumerate(zip(panels, params, strict=True)):
        values = params[name].to_numpy()
        canvas.line(panel, params[name], color=BLUE, linewidth=1.3)
        panel.axhline(values[-1], color=GREY, linewidth=0.6, linestyle="--")
        if reach is not None:
            _band(panel, canvas.times(params.index), values - reach[:, j], values + reach[:, j])
    return canvas.finish(ax, title)
