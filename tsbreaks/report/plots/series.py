"""Plots of a fitted series: its trend and breaks, its parts, its residuals and its future."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import scipy

from tsbreaks.data.calendar import Calendar
from tsbreaks.errors import TsbreaksError, listing
from tsbreaks.numerics.linalg import Array
from tsbreaks.report.plots import canvas
from tsbreaks.report.plots.canvas import BLUE, GREY, RED

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Fitted:
    """A series and the line fitted to it. ``cuts`` count the observations before each break."""

    formula: str
    response: str
    calendar: Calendar
    observed: Array
    line: Array
    cuts: Sequence[int]

    def between(self, cuts: Sequence[int]) -> Array:
        """The moments halfway from each last old period to the first new one."""
        x, after = canvas.times(self.calendar.index), np.array(cuts, dtype=int)
        return x[after - 1] + (x[after] - x[after - 1]) / 2

    def draw_data(self, ax: Axes, **style: Any) -> None:
        canvas.line(ax, pd.Series(self.observed, self.calendar.index), **style)

    def draw_line(self, ax: Axes, **style: Any) -> None:
        """The line stops at each break, since no value lies between two regimes."""
        cuts = list(self.cuts)
        x = np.insert(canvas.times(self.calendar.index), cuts, self.between(cuts))
        ax.plot(x, np.insert(self.line, cuts, np.nan), linewidth=1.7, **style)

    def draw_breaks(self, ax: Axes, label: str = "") -> None:
        for number, x in enumerate(self.between(self.cuts)):
            name = None if number or not label else label
            ax.axvline(x, color=RED, linestyle="--", linewidth=1, label=name)

    def name_breaks(self, ax: Axes) -> float:
        """Write the dates above the axes where they fit. Returns the title's padding."""
        nobs, last = len(self.calendar), -np.inf
        characters = 0.75 * canvas.room(ax)  # Digits are wide.
        both = [self.calendar.boundary(tau) for tau in self.cuts]
        room = np.diff(self.cuts).min(initial=nobs) / nobs * characters
        for tau, x, text in zip(self.cuts, self.between(self.cuts), both, strict=True):
            text = text if len(text) < room else f"{self.calendar.label(tau - 1)} |"
            middle = tau / nobs * characters
            if middle - last < len(text):
                continue
            last, whole = middle, not text.endswith("|")
            ax.annotate(
                text,
                (x, 1),
                (0 if whole else 1.5, 3),
                xycoords=("data", "axes fraction"),
                textcoords="offset points",
                ha="center" if whole else "right",
                fontsize="small",
                color=RED,
            )
        return 18 if both else 8


def trend(
    ax: Axes | None,
    fitted: Fitted,
    labels: tuple[str, str],
    intervals: Sequence[tuple[int, int]],
    alpha: float,
    band: Array | None = None,
) -> Axes:
    """``band`` is how far the line's interval reaches on each side."""
    ax = canvas.axes(ax)
    fitted.draw_data(ax, label=labels[0])
    fitted.draw_line(ax, color=BLUE, label=labels[1])
    if band is not None:
        # Nothing is drawn across a gap, where the band would be wider than at either side.
        gaps = np.flatnonzero(np.diff(fitted.calendar.ticks) > 1) + 1
        x = canvas.times(fitted.calendar.index)
        for line in ax.lines[-2:]:
            times, values = map(np.asarray, line.get_data())
            after = np.searchsorted(times, x[gaps])
            line.set_data(np.insert(times, after, x[gaps]), np.insert(values, after, np.nan))
        low, high = (np.insert(fitted.line + side * band, gaps, np.nan) for side in (-1, 1))
        ends = np.insert(x, gaps, x[gaps]), low, high
        ax.fill_between(*ends, color=BLUE, alpha=0.2, linewidth=0, label=f"{_level(alpha)} band")
    fitted.draw_breaks(ax, "Break")
    for number, interval in enumerate(intervals):
        label = None if number else f"{_level(alpha)} interval for the date"
        ax.axvspan(*fitted.between(interval), color=RED, alpha=0.14, linewidth=0, label=label)
    return canvas.finish(ax, fitted.formula, fitted.response, pad=fitted.name_breaks(ax))


def components(ax: Axes | None, fitted: Fitted, parts: pd.DataFrame) -> Axes:
    """The panels are children of one frameless Axes, so that they fit wherever any plot does."""
    others = [name for name in parts if name != "trend" and parts[name].any()]
    ax = canvas.axes(ax, 2.4 + 1.2 * len(others))
    ax.set_axis_off()
    unit = 1 / (len(others) + 2)
    top = canvas.unboxed(ax.inset_axes((0, 1 - 1.88 * unit, 1, 1.88 * unit)))
    fitted.draw_data(top)
    fitted.draw_line(top, color=BLUE)
    top.set_ylabel("Series and trend")
    panels = [top]
    for number, name in enumerate(others, 1):
        box = (0, (len(others) - number) * unit, 1, 0.88 * unit)
        panel = canvas.unboxed(ax.inset_axes(box, sharex=top))
        canvas.line(panel, parts[name], color=GREY if name == "remainder" else BLUE)
        panel.set_ylabel(name.capitalize())
        panels.append(panel)
    for panel in panels:
        fitted.draw_breaks(panel)
        panel.tick_params(labelbottom=panel is panels[-1])
    return canvas.finish(ax, fitted.formula, pad=fitted.name_breaks(top))


def residuals(ax: Axes | None, fitted: Fitted, values: pd.Series) -> Axes:
    ax = canvas.axes(ax)
    canvas.line(ax, values, color=BLUE, label="Residuals")
    ax.axhline(0, color="black", linewidth=0.6)
    reach = 2 * values.std()
    band: dict[str, Any] = {
        "color": GREY,
        "alpha": 0.12,
        "linewidth": 0,
        "label": "±2 standard deviations",
    }
    ax.axhspan(values.mean() - reach, values.mean() + reach, **band)
    fitted.draw_breaks(ax, "Break")
    return canvas.finish(ax, fitted.formula, "Residual", pad=fitted.name_breaks(ax))


def spread(ax: Axes | None, fitted: Fitted) -> Axes:
    """Residuals, where the ``line`` is their standard deviation."""
    ax = canvas.axes(ax)
    fitted.draw_data(ax, color=BLUE, label="Residuals")
    band: dict[str, Any] = {"color": GREY, "alpha": 0.2, "linewidth": 0, "step": "mid"}
    x, reach = canvas.times(fitted.calendar.index), 2 * fitted.line
    ax.fill_between(x, -reach, reach, label="±2 standard deviations", **band)
    fitted.draw_breaks(ax, "Break in variance")
    return canvas.finish(ax, fitted.formula, fitted.response, pad=fitted.name_breaks(ax))


def correlogram(ax: Axes | None, table: pd.DataFrame, nobs: int, alpha: float, title: str) -> Axes:
    ax = canvas.axes(ax)
    lags, reach = table.index.to_numpy(dtype=float), -scipy.special.ndtri(alpha / 2) / np.sqrt(nobs)
    ax.bar(lags - 0.18, table["ac"], 0.36, color=BLUE, label="Autocorrelation")
    ax.bar(lags + 0.18, table["pac"], 0.36, color=canvas.COLOURS[4], label="Partial")
    label = f"{_level(alpha)} band for white noise"
    ax.axhspan(-reach, reach, color=GREY, alpha=0.15, linewidth=0, zorder=0, label=label)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.set_xlim(lags[0] - 0.7, lags[-1] + 0.7)
    canvas.whole_numbers(ax)
    return canvas.finish(ax, title, "Correlation of residuals", "Lag")


def forecast(ax: Axes | None, fitted: Fitted, ahead: pd.DataFrame, alpha: float) -> Axes:
    ax = canvas.axes(ax)
    fitted.draw_data(ax, label="Observed")
    x, label = canvas.times(ahead.index), f"{_level(alpha)} interval"
    lone = len(ahead) == 1  # One point makes neither a line nor a band.
    canvas.line(
        ax, ahead["mean"], color=BLUE, linewidth=1.5, marker="o" if lone else "", label="Forecast"
    )
    band: dict[str, Any] = {"color": BLUE, "alpha": 0.2, "linewidth": 4 * lone, "label": label}
    ax.fill_between(x, ahead["lower"].to_numpy(), ahead["upper"].to_numpy(), **band)
    return canvas.finish(ax, fitted.formula, fitted.response)


def decay(ax: Axes | None, title: str, response: Array, alpha: float) -> Axes:
    """``response`` has the path from step 0 above the ends of its band."""
    ax = canvas.axes(ax)
    steps = np.arange(response.shape[1])
    ax.plot(steps, response[0], color=BLUE, linewidth=1.7, label="Median-unbiased response")
    band: dict[str, Any] = {"color": BLUE, "alpha": 0.2, "linewidth": 0}
    ax.fill_between(steps, *response[1:], label=f"{_level(alpha)} band", **band)
    ax.axhline(0.5, color=RED, linestyle="--", linewidth=1, label="Half")
    ax.axhline(0, color="black", linewidth=0.6)
    ax.set_xmargin(0.01)
    canvas.whole_numbers(ax)
    return canvas.finish(ax, title, "Share of the shock left", "Periods after a shock")


def comparison(ax: Axes | None, fits: Mapping[str, Fitted]) -> Axes:
    responses = list(dict.fromkeys(fitted.response for fitted in fits.values()))
    if len(responses) > 1:
        raise TsbreaksError(
            f"The responses differ ({listing(responses)}), so they share no axis. Plot each "
            "formula alone."
        )
    if len({canvas.dated(fitted.calendar.index) for fitted in fits.values()}) > 1:
        raise TsbreaksError("Only some of the fits have dates. Plot each formula alone.")
    ax = canvas.axes(ax)
    drawn: list[Array] = []
    for fitted in fits.values():
        if not any(np.array_equal(fitted.observed, other) for other in drawn):
            fitted.draw_data(ax, color="0.6", label=None if drawn else "Observed")
            drawn.append(fitted.observed)
    for number, (label, fitted) in enumerate(fits.items()):
        name = canvas.literal(f"{label} {fitted.formula}", canvas.room(ax) - 8)
        fitted.draw_line(ax, label=name, **canvas.stroke(number))
    return canvas.finish(ax, "Comparison of specifications", responses[0])


def _level(alpha: float) -> str:
    return f"{100 * (1 - alpha):g}%"


def relations(
    ax: Axes | None,
    title: str,
    calendar: Calendar,
    cuts: Sequence[int],
    lines: Mapping[str, Array],
    ylabel: str = "Disequilibrium",
) -> Axes:
    ax = canvas.axes(ax)
    for number, (label, values) in enumerate(lines.items()):
        style = {"linewidth": 1.3, "label": canvas.literal(label), **canvas.stroke(number)}
        canvas.line(ax, pd.Series(values, calendar.index), **style)
    ax.axhline(0, color="black", linewidth=0.6)
    breaks = Fitted(title, ylabel, calendar, np.empty(0), np.empty(0), cuts)
    breaks.draw_breaks(ax)
    return canvas.finish(ax, title, ylabel, pad=breaks.name_breaks(ax))


def units(ax: Axes | None, title: str, residuals: pd.DataFrame, most: int) -> Axes:
    """``residuals`` has a column for each unit."""
    ax = canvas.axes(ax)
    for number, (_, values) in enumerate(residuals.iloc[:, :most].items()):
        canvas.line(ax, values, color="0.65", linewidth=0.6, label=None if number else "Units")
    canvas.line(ax, residuals.mean(axis=1), color=BLUE, linewidth=1.8, label="Their mean")
    return canvas.finish(ax, title, "Residual")
