"""Rejection rates from a simulation, as curves."""

from __future__ import annotations

from numbers import Real
from typing import TYPE_CHECKING

import pandas as pd

from tsbreaks.errors import TsbreaksError, check_choice, listing
from tsbreaks.report.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RESULTS = ("test", "rejection_rate", "se", "replications")
_MOST_CURVES = 28  # as many as colours and dashes can tell apart


def plot_power(table: pd.DataFrame, *, x: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw the rejection rates of `simulate`, with bands of two standard errors.

    Parameters
    ----------
    table : DataFrame
        The result of `simulate`, or some of its rows.
    x : str, optional
        The setting along the bottom; by default the one with the most values. Each test gets a
        curve for each value of the other settings.
    ax : matplotlib Axes, optional
        By default those of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> table = tsb.simulate("y ~ 1", nobs=50, tests="unit_root", ar=[0.5, 0.9], replications=99)
    >>> tsb.plot_power(table).get_xlabel()
    'ar'
    """
    if not isinstance(table, pd.DataFrame) or table.empty or set(_RESULTS[:3]) - set(table):
        raise TsbreaksError(
            f"plot_power takes the table of simulate(), with the columns {listing(_RESULTS[:3])}."
        )
    sizes = {name: table[name].nunique() for name in table if name not in _RESULTS}
    varying = [name for name, size in sizes.items() if size > 1]
    if x is None and not varying:
        raise TsbreaksError("No setting varies. Give simulate() a list, as in ar=[0.5, 0.7, 0.9].")
    x = max(varying, key=sizes.__getitem__) if x is None else check_choice("x", x, sizes)
    others = [name for name in varying if name != x]
    curves = table.groupby(["test", *others], sort=False)
    if curves.ngroups > _MOST_CURVES:
        raise TsbreaksError(f"That would be {curves.ngroups} curves. Select some of the rows.")

    ax = canvas.axes(ax)
    numeric = all(isinstance(value, Real) for value in table[x])
    for number, ((test, *values), rows) in enumerate(curves):
        rows = rows.sort_values(x) if numeric else rows
        at = rows[x].to_numpy(dtype=float) if numeric else [str(value) for value in rows[x]]
        rate, reach = rows["rejection_rate"].to_numpy(), 2 * rows["se"].to_numpy()
        settings = [f"{name} = {value}" for name, value in zip(others, values, strict=True)]
        label, stroke = canvas.literal(", ".join([str(test), *settings])), canvas.stroke(number)
        ax.plot(at, rate, marker="o", markersize=3.5, label=label, **stroke)
        ax.fill_between(at, rate - reach, rate + reach, color=stroke["color"], alpha=0.15, lw=0)
    if alpha := table.attrs.get("alpha"):
        label = f"Level, {100 * alpha:g}%"
        ax.axhline(alpha, color=canvas.GREY, linestyle=":", linewidth=1, label=label)
    ax.set_ylim(0, 1.03)
    return canvas.finish(ax, table.attrs.get("formula", ""), "Rejection rate", x)
