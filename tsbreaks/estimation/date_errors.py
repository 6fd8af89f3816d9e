"""What an estimated break date adds to the errors of the coefficients.

Each date is weighed by its likelihood. The coefficients' mean squared distance, over those dates,
from their estimates is added to their covariance. For a large jump that is nothing; for a kink it
is Gauss and Newton's correction for the date; and with no real break it spans the whole search.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from tsbreaks.estimation.trimming import stops
from tsbreaks.formula.design import Design
from tsbreaks.numerics.arma import delayed
from tsbreaks.numerics.breaks.bai_perron import date_profile
from tsbreaks.numerics.linalg import Array, collinear_rows, dot, least_squares
from tsbreaks.numerics.long_run import ANDREWS_MONAHAN, long_run_variance

# The weights are flattened by this power. Without it, 95% intervals cover 90% beside a jump that
# is barely significant.
_FLATTENING = 1.5
# Dates are grouped into about twice this many runs, each refitted once.
_RUNS = 12
_NEGLIGIBLE = 1e-4


def date_error_root(design: Design, classical: bool) -> Array:
    """A square root of the added covariance, shape (columns of the design, any)."""
    own = design.factored.fit(design.y)
    variance = dot(own.residuals, own.residuals) / design.nobs
    if not classical:
        variance = np.fmax(
            long_run_variance(own.residuals, ANDREWS_MONAHAN).variance, 0.1 * variance
        )
    variance *= design.nobs / max(design.nobs - len(design.columns) - len(design.cuts), 1)
    moves = [np.zeros(len(design.columns))]
    others = _other_dates(design, float(variance)) if design.cuts else ()
    matrices = ((replace(design, cuts=cuts).matrix, weight) for cuts, weight in others)
    for matrix, weight in chain(matrices, _moved_events(design)):
        if not collinear_rows(matrix):
            moves.append(
                np.sqrt(weight) * (least_squares(matrix, design.y).coefficients - own.coefficients)
            )
    return np.transpose(moves)


def _other_dates(design: Design, variance: float) -> Iterator[tuple[tuple[int, ...], float]]:
    """Each break moved in turn, with the weight of the dates that the move stands for."""
    cuts, breaking = design.cuts, design.moving[1]
    edges = [0, *design.break_cuts, design.nobs]
    held = [stop.cut for stop in stops(design, breaking, cuts, design.trim)]
    for which, cut in enumerate(cuts):
        gap = breaking.width + 1 if cut in held else int(design.trim * design.nobs + 1e-9)
        at = edges.index(cut)
        dates = np.arange(edges[at - 1] + gap, edges[at + 1] - gap + 1)
        rss = date_profile(design.y, design.known.basis, breaking, cuts, which, dates)
        weights = np.nan_to_num(np.exp((np.nanmin(rss) - rss) / (2 * _FLATTENING * variance)))
        weights /= weights.sum()
        # A run is short both in weight and in time, so that a distant second peak is not lost.
        runs = (_RUNS * (np.cumsum(weights) - weights / 2)).astype(int) + np.arange(
            len(dates)
        ) * _RUNS // len(dates)
        totals = np.bincount(runs, weights)
        for run in np.flatnonzero(totals > _NEGLIGIBLE):
            date = round(float(weights[runs == run] @ dates[runs == run] / totals[run]))
            if date != cut:
                yield (*cuts[:which], date, *cuts[which + 1 :]), float(totals[run])


def _moved_events(design: Design) -> Iterator[tuple[Array, float]]:
    """The matrix with each event of a search moved in turn, and the weight of that move."""
    for event in design.search.dated if design.search else ():
        for i in (i for i, column in enumerate(design.columns) if event.is_in(column)):
            start = int(design.matrix[i].astype(bool).argmax())
            shape = np.pad(design.matrix[i, start:], (0, start), "edge")
            if event.kind == "slope":
                shape = np.arange(1.0, design.nobs + 1)
            for move, count in Counter(filter(None, event.moves)).items():
                matrix = design.matrix.copy()
                matrix[i] = delayed(shape, np.array([start + move]))
                yield matrix, count / len(event.moves)
