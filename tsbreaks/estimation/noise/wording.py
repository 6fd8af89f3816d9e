"""A weighed noise in plain words."""

from __future__ import annotations

import numpy as np

from tsbreaks.data.calendar import Calendar
from tsbreaks.estimation.noise.weighing import NoiseModel
from tsbreaks.report import words
from tsbreaks.report.blocks import Cell


def kind_of(model: NoiseModel) -> str:
    """The likeliest noise, such as "a random walk"."""
    order = model.order
    ar, ma, _, _ = order.split(model.shape)
    first = _first_autocorrelation(ar, ma)
    if order.d and not order.p + order.q:
        kind = "a random walk"
    elif order.d and first < 0:
        kind = "a random walk with passing noise"
    elif order.d:
        kind = f"a random walk whose changes have autocorrelation {first:.2f}"
    elif order.p == 2 and ar[0] > 0 and ar[0] ** 2 + 4 * ar[1] < 0:
        length = 2 * np.pi / np.arccos(ar[0] / (2 * np.sqrt(-ar[1])))
        kind = f"stationary, with cycles of about {length:.0f} periods"
    elif order.p + order.q:
        kind = f"stationary, with autocorrelation {first:.2f}"
    else:
        kind = "stationary" if order.P else "white"
    return kind + (f", and a seasonal AR term at lag {order.s}" if order.P else "")


def _first_autocorrelation(ar: np.ndarray, ma: np.ndarray) -> float:
    if len(ar) == 2:
        return float(ar[0] / (1 - ar[1]))
    phi, theta = ar.sum(), ma.sum()
    return float((phi + theta) * (1 + phi * theta) / (1 + 2 * phi * theta + theta**2))


def noise_rows(model: NoiseModel, calendar: Calendar) -> list[tuple[str, Cell]]:
    """For the head of a summary."""
    share = min(max(round(100 * model.integrated), 1), 99)
    bound = "under " if model.integrated < 0.005 else "over " if model.integrated > 0.995 else ""
    rows: list[tuple[str, Cell]] = [
        ("Likeliest noise", f"{kind_of(model)}: {model.order}"),
        ("Std. errors", f"averaged over noises; those with a unit root weigh {bound}{share}%"),
    ]
    cuts, sd = model.spells
    changes = [
        f"{'rises' if ratio > 1 else 'falls'} {max(ratio, 1 / ratio):.1f}-fold near "
        + calendar.label(cut)
        for cut, ratio in zip(cuts, sd[1:] / sd[:-1], strict=True)
    ]
    if changes:
        rows.insert(1, ("Shocks' s.d.", words.joined(changes)))
    return rows
