"""The dates at which the variance changes, by Inclán and Tiao's (1994) iterated search."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tsbreaks.errors import check_between
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.variance import FEWEST, VarianceTest, peak_of
from tsbreaks.nulls.classical import KOLMOGOROV
from tsbreaks.numerics.linalg import Array
from tsbreaks.numerics.long_run import LongRunVariance
from tsbreaks.numerics.stability import centred_squares
from tsbreaks.report import words
from tsbreaks.report.blocks import (
    Block,
    Cell,
    Fields,
    Paragraph,
    Table,
    count,
    notes,
    number,
    plural,
)
from tsbreaks.report.contract import Result
from tsbreaks.report.plots import canvas
from tsbreaks.report.plots import series as plots
from tsbreaks.report.result import TestResult, bootstrap_legend, results_table
from tsbreaks.report.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The refinement has settled when no date moves by more rows than this. It can cycle for ever.
_SETTLED, _ROUNDS = 2, 30
# Where the whole sample shows no break, a part of it must pass a level this many times lower.
_STRICTER = 4
# The position of the break in rows ``start`` to ``stop``, if they have one.
Finder = Callable[[int, int], int | None]


@dataclass(frozen=True, eq=False, repr=False)
class VarianceBreaks(Result):
    """What `Fit.find_variance_breaks` returns.

    Attributes
    ----------
    test : TestResult
        That of a constant variance in the whole sample.
    notes : tuple of str

    Examples
    --------
    >>> import numpy as np, tsbreaks as tsb
    >>> y = np.random.default_rng(0).normal(size=300) * np.repeat([1, 3], [200, 100])
    >>> tsb.fit("y ~ 1", y).find_variance_breaks().to_frame()["sd"].round().tolist()
    [1.0, 3.0]
    """

    _answer = ("break_dates",)

    test: TestResult
    notes: tuple[str, ...]
    _design: Design
    _cuts: tuple[int, ...]
    _alpha: float

    @property
    def break_dates(self) -> tuple[Any, ...]:
        """The last period of each old regime."""
        return self._design.dates(self._cuts)

    def to_frame(self) -> pd.DataFrame:
        """A row for each regime: ``start``, ``end``, ``nobs``, and the residuals' ``sd``."""
        e, index = self._design.residuals, self._design.calendar.index
        rows = [
            (index[a], index[b - 1], b - a, np.sqrt(np.mean(e[a:b] ** 2)))
            for a, b in pairwise([0, *self._cuts, len(e)])
        ]
        regimes = pd.RangeIndex(1, len(rows) + 1, name="regime")
        return pd.DataFrame(rows, regimes, ["start", "end", "nobs", "sd"])

    def plot(self, *, ax: Axes | None = None, notes: bool = True) -> Axes:
        """Draw the residuals, in each regime's band. Needs the ``plot`` extra.

        The ``notes`` are printed beneath, unless that is False.
        """
        design, table = self._design, self.to_frame()
        sd = np.repeat(table["sd"].to_numpy(), table["nobs"])
        title, e = design.formula.text, design.residuals
        return canvas.noted(
            plots.spread(ax, plots.Fitted(title, "Residual", design.calendar, e, sd, self._cuts)),
            self.notes,
            notes,
        )

    def summary(self) -> Summary:
        """The test, and the regimes."""
        design, cuts = self._design, self._cuts
        rows: list[list[Cell]] = [
            [str(i), words.date(start), words.date(end), count(nobs), number(sd)]
            for i, start, end, nobs, sd in self.to_frame().itertuples()
        ]
        verdict = "no break in the variance is found."
        if cuts:
            dates = words.joined(map(design.calendar.boundary, cuts))
            verdict = f"the variance has {plural(len(cuts), 'break')}: {dates}."
        blocks: list[Block] = [
            Fields(words.heading(design)),
            results_table({self.test.name: self.test}),
            *bootstrap_legend([self.test]),
            Table(["Regime", "From", "To", "Observations", "s.d."], rows, labels=3),
            Paragraph(f"At the {100 * self._alpha:g}% level {verdict}", "Conclusion"),
            *notes(self.notes),
        ]
        return Summary("Breaks in variance", blocks)


def _candidates(find: Finder, start: int, stop: int) -> list[int]:
    """The first and the last break, and then those between them."""
    cuts: set[int] = set()
    while (peak := find(start, stop)) is not None:
        first = last = peak
        while (earlier := find(start, first)) is not None:
            first = earlier
        while (later := find(last, stop)) is not None:
            last = later
        cuts |= {first, last}
        start, stop = first, last
    return sorted(cuts)


def _refined(find: Finder, cuts: list[int], nobs: int) -> tuple[list[int], bool]:
    """The breaks, each retested between its neighbours; and whether they settled."""
    for _ in range(_ROUNDS):
        edges = [0, *cuts, nobs]
        peaks = map(find, edges[:-2], edges[2:])
        before, cuts = cuts, sorted({peak for peak in peaks if peak is not None})
        if len(cuts) == len(before) and np.all(np.abs(np.subtract(cuts, before)) <= _SETTLED):
            return cuts, True
    return cuts, False


def _plain_regimes(e: Array, cuts: list[int]) -> bool:
    """Whether regimes that are more than a few outliers differ threefold in their typical size."""
    sizes = [np.median(part) for part in np.split(np.abs(e), cuts) if len(part) >= FEWEST]
    return len(sizes) > 1 and max(sizes) > 3 * min(sizes)


def find_variance_breaks(procedure: VarianceTest, alpha: float) -> VarianceBreaks:
    """Every stretch must pass the whole sample's critical value, which a shorter one's is below."""
    test, design = procedure.result(), procedure.design
    alpha, e, nobs = check_between("alpha", alpha, 0, 1), design.residuals, design.nobs

    def find(start: int, stop: int, lrv: LongRunVariance | None, critical: float) -> int | None:
        if stop - start < FEWEST:
            return None
        with np.errstate(all="ignore"):
            path, _ = centred_squares(e[None, start:stop], lrv)
        return start + peak_of(path.values[0]) if path.statistic[0] > critical else None

    level = alpha if test.reject(alpha) else alpha / _STRICTER
    retest = partial(find, lrv=procedure.lrv, critical=test.null_distribution.ppf(1 - level))
    # Breaks that offset each other inflate κ₂'s own denominator, but not Inclán and Tiao's.
    suggest = partial(find, lrv=None, critical=KOLMOGOROV.ppf(1 - alpha))
    starts = [_candidates(retest, 0, nobs)]
    if procedure.lrv is not None:
        starts.append(_refined(suggest, _candidates(suggest, 0, nobs), nobs)[0])
    cuts, settled = max((_refined(retest, s, nobs) for s in starts), key=lambda r: len(r[0]))
    found = list(test.notes)
    if not cuts and test.reject(alpha):  # The refinement dropped them all at once.
        cuts = [peak_of(procedure.outcome.extras["path"][0])]
    if cuts and not test.reject(alpha):
        found.append(
            "The test of the whole sample misses these breaks, since they offset each other."
        )
    if not cuts and len(starts[-1]) > 1 and _plain_regimes(e, starts[-1]):
        dates = words.joined(map(design.calendar.boundary, starts[-1][:6]))
        found.append(
            f"Inclán and Tiao's search for Gaussian shocks does find breaks, near {dates}. These "
            "spells are too short to tell from clusters of large shocks."
        )
    if not settled:
        found.append("The search did not settle, so some of these dates are loose.")
    if np.diff([0, *cuts, nobs]).min() < FEWEST:
        found.append(f"A regime of under {FEWEST} periods is more likely a few outliers.")
    return VarianceBreaks(test, tuple(found), design, tuple(cuts), alpha)
