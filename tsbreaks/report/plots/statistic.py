"""Plots of a test: its path through the sample, or its statistic on the null density."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tsbreaks.errors import TsbreaksError, check_choice
from tsbreaks.nulls.distribution import TINY, Distribution
from tsbreaks.numerics.linalg import Array
from tsbreaks.report import words
from tsbreaks.report.blocks import number
from tsbreaks.report.plots import canvas
from tsbreaks.report.plots.canvas import BLUE, GREY, RED
from tsbreaks.report.result import TestResult, shown_pvalue

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CELLS = 240
_LEAST_SHOWN = 0.001
_SUMS = {"signed": "Cumulative sum", "moving": "Moving sum"}


def plot_test(result: TestResult, kind: str | None, ax: Axes | None) -> Axes:
    offered = [name for name, (key, _) in _KINDS.items() if key is None or key in result.details]
    kind = offered[0] if kind is None else check_choice("kind", kind, _KINDS)
    if kind not in offered:
        raise TsbreaksError(f"This {result.name} test has no {kind}. Use kind={offered[0]!r}.")
    return _KINDS[kind][1](canvas.axes(ax), result)


def _title(result: TestResult) -> str:
    figures = f"{number(result.statistic).text}, p-value {shown_pvalue(result).text}"
    return f"{result.name} {result._family}: {figures}"


def _path(ax: Axes, result: TestResult) -> Axes:
    path, critical = result.details["path"], result.critical_values[0.05]
    boundary = result.details.get("boundary")
    if boundary is None:
        boundary = pd.Series(critical, path.index)
    signed = result._path_kind in _SUMS
    canvas.line(ax, path, color=BLUE, linewidth=1.4, label="Path")

    label, values = f"{100 * result.details.get('level', 0.05):g}% boundary", path.to_numpy()
    peak = np.flatnonzero(
        np.isclose(np.abs(values) if signed else values, result.statistic, 1e-9, 0)
    )
    if result._path_kind == "average":
        label += " of sup F"  # The mean and exponential F tests have none of their own.
    elif result._path_kind == "mean":
        label += " for the mean"
        ax.axhline(result.statistic, color=BLUE, linestyle=":", label="Mean, the statistic")
    canvas.line(ax, boundary, color=RED, linestyle="--", linewidth=1.1, label=label)
    if signed:
        canvas.line(ax, -boundary, color=RED, linestyle="--", linewidth=1.1)
        ax.axhline(0, color="black", linewidth=0.6)
    if peak.size:
        date = words.date(path.index[peak[0]])
        x = canvas.times(path.index)[peak[:1]]
        ax.plot(x, values[peak[:1]], "o", color=BLUE, label=f"Statistic, at {date}")
    if (alarm := result.details.get("alarm")) is not None:
        x = canvas.times(path.index)[path.index.get_loc(alarm)]
        ax.axvline(x, color="black", linestyle=":", label=f"Alarm, {words.date(alarm)}")
    directions = result.details.get("directions", ())
    for i, dates in enumerate(result.details.get("episodes", ())):
        first, last = canvas.times(path.index)[path.index.get_indexer(list(dates))]
        name, color = ("Episode", RED) if directions[i] == "rise" else ("Fall", "grey")
        again = directions[i] in directions[:i]
        ax.axvspan(first, last, color=color, alpha=0.16, label=None if again else name)
    ylabel = _SUMS.get(result._path_kind, result._symbol.removeprefix("min ").removeprefix("sup "))
    return canvas.finish(
        ax, _title(result), ylabel, "Window's end" if "window" in result.details else ""
    )


def density(distribution: Distribution, low: float, high: float) -> tuple[Array, Array]:
    """The density on a grid, from the differences of the distribution function."""
    edges = np.linspace(low, high, _CELLS + 1)
    heights = np.diff(distribution.cdf(edges)) / np.diff(edges)
    # A simulated distribution is as rough as a histogram, and a response surface has a seam.
    share = 0.13 if distribution._resolution > TINY else 0.05
    quartiles, cells = distribution.ppf(np.array([0.25, 0.75])), np.arange(_CELLS)
    spread = max(share * np.diff(quartiles)[0] / (edges[1] - edges[0]), 0.3)
    weights = np.exp(-0.5 * ((cells[:, None] - cells) / spread) ** 2)
    return (edges[1:] + edges[:-1]) / 2, weights @ heights / weights.sum(axis=1)


def _density(ax: Axes, result: TestResult) -> Axes:
    distribution, statistic = result.null_distribution, result.statistic
    critical = result.critical_values[0.05]
    low, high = distribution.ppf(np.array([0.001, 0.999]))
    x, heights = density(distribution, low, high)
    ax.plot(x, heights, color=GREY, linewidth=1.4, label="Density under H0")
    tails = {"lower": [(low, critical)], "upper": [(critical, high)]}
    regions = tails.get(result.tail, [(low, -critical), (critical, high)])
    for index, (start, stop) in enumerate(regions):
        grid, label = np.linspace(start, stop, 60), None if index else "Rejects at 5%"
        area = np.interp(grid, x, heights)
        ax.fill_between(grid, area, color=RED, alpha=0.45, linewidth=0, label=label)
        ax.axvline(stop if start == low else start, color=RED, linestyle="--", linewidth=1)

    # A statistic far out would squeeze the density to a sliver, so an arrow points to it.
    reach = high - low
    if low - reach <= statistic <= high + reach:
        ax.axvline(statistic, color=BLUE, linewidth=1.7, label="Statistic")
    else:
        edge, arrow = (high, ">") if statistic > high else (low, "<")
        ax.plot(edge, heights.max() / 2, arrow, color=BLUE, label="Statistic, off the scale")
    ax.set_ylim(bottom=0)
    return canvas.finish(ax, _title(result), "Density", result._symbol)


def pvalues(ax: Axes | None, title: str, results: Mapping[str, TestResult]) -> Axes:
    """Several tests, one below another, on a logarithmic scale."""
    ax = canvas.axes(ax)
    canvas.resize(ax, canvas.SIZE[0], max(2.6, 1.4 + 0.25 * len(results)))
    values = np.maximum([result.pvalue for result in results.values()], _LEAST_SHOWN)
    places = np.arange(len(values))
    ax.scatter(values, places, color=np.where(values < 0.05, RED, BLUE), zorder=3)
    ax.axvline(0.05, color=RED, linestyle="--", linewidth=1, label="5% level")
    ax.set_yticks(places, [canvas.literal(label, 40) for label in results], fontsize="small")
    ax.set(xscale="log", xlim=(_LEAST_SHOWN / 1.5, 1.3), ylim=(len(values) - 0.5, -0.5))
    ax.set_xticks([_LEAST_SHOWN, 0.01, 0.05, 0.1, 1], ["≤0.001", "0.01", "0.05", "0.1", "1"])
    ax.grid(axis="y", color="0.9")
    return canvas.finish(ax, title, xlabel="p-value")


def _by_bandwidth(ax: Axes, result: TestResult) -> Axes:
    details, count = result.details, result.bandwidth or 0
    estimates = details["by_bandwidth"]
    ax.plot(estimates.index, estimates.to_numpy(), color=BLUE, linewidth=1.4, label="Estimate")
    label = f"Median-unbiased, with {100 * (1 - details['alpha']):g}% interval"
    ax.plot([count, count], details["interval"], color=RED, linewidth=1.4)
    ax.plot(count, details["unbiased"], "o", color=RED, label=label)
    for d in (0, 1):
        ax.axhline(d, color=GREY, linestyle=":", linewidth=0.8)
    canvas.whole_numbers(ax)
    return canvas.finish(ax, f"{result.name} estimate of d", "d", "Bandwidth")


def _ratios(ax: Axes, result: TestResult) -> Axes:
    ratios = result.details["ratios"]
    canvas.line(ax, ratios, color=BLUE, linewidth=1.4, label="After the date over before it")
    (date,) = canvas.times(ratios.index[ratios.index == result.details["date"]])
    ax.axvline(date, color=RED, linestyle="--", linewidth=1, label="Estimated date, if any")
    ax.axhline(1, color="black", linewidth=0.6)
    ax.set_yscale("log")
    return canvas.finish(ax, _title(result), "Ratio of persistence")


# Each kind of plot, in the order of preference, with the detail that it needs.
_KINDS: dict[str, tuple[str | None, Callable[[Axes, TestResult], Axes]]] = {
    "path": ("path", _path),
    "bandwidth": ("by_bandwidth", _by_bandwidth),
    "ratios": ("ratios", _ratios),
    "density": (None, _density),
}
