"""The test for a change between I(0) and I(1), in either direction and at an unknown date.

H0 is that persistence stays the same, whichever it is. The statistic is simulated for both kinds of
series, and each quantile of the null distribution is the larger of the two. So the test keeps its
size at any level, and not only at the 5% for which its constant is set.

A change in variance moves the ratio as one in persistence does. The bootstrap, which is the
default, allows for that (Cavaliere and Taylor 2008).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from tsbreaks.advice import Call, Option
from tsbreaks.errors import TsbreaksError, check_between
from tsbreaks.estimation.feedback import refuse_own_lags
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.procedure import Description, Outcome, Procedure
from tsbreaks.hypotheses.pvalues import PValueMethod, Reference, WholeProcedure
from tsbreaks.hypotheses.searches import search_row
from tsbreaks.hypotheses.testable import require_known_terms
from tsbreaks.nulls.cache import NULLS
from tsbreaks.nulls.distribution import Distribution, Empirical
from tsbreaks.nulls.experiment import Draws
from tsbreaks.nulls.resampling import Resampler, Resamples
from tsbreaks.nulls.sieve import integrated_sieve, stationary_sieve
from tsbreaks.nulls.simulated import check_cost, null_distribution
from tsbreaks.nulls.tails import Tail
from tsbreaks.numerics.exact import no_noise
from tsbreaks.numerics.linalg import Array, batches
from tsbreaks.numerics.persistence_change import Splits
from tsbreaks.numerics.robust import default_boundary
from tsbreaks.report import words
from tsbreaks.report.blocks import Cell

_TRIM = 0.2
# The residual degrees of freedom on the shortest side.
_FEWEST = 8
# Every date is tried up to about 250 observations, and beyond that at least so many, evenly spaced.
_DATE_CELLS, _FEWEST_DATES = 40_000, 25
# They set the constant c, which is part of the statistic, so no option changes them.
_CALIBRATION_DRAWS = 2000
_STANDARD_DRAWS = 2000


@dataclass(frozen=True, eq=False)
class _Either(Resampler):
    """Stationary series, with a source of ``integrated`` ones beside them."""

    integrated: Resampler | None = None


class PersistenceChangeTest(Procedure):
    name = "Harvey-Leybourne-Taylor"
    family = "ratio test"
    symbol = "Modified ratio"
    tail: Tail = "upper"
    trims = True
    undefined = (
        "The statistic is undefined: beside the rest of the series, one end has no noise, as under "
        "a peg or before explosive growth. Test the other periods alone, or take logarithms."
    )

    def __init__(self, design: Design, options: Options) -> None:
        super().__init__(design, replace(options, pvalue=options.pvalue or "bootstrap"))
        refuse_own_lags(design)
        require_known_terms(design, Call("persistence_change_test"))
        if not design.has_constant:
            raise TsbreaksError("This test fits a level to each side. Add an intercept.")
        self.terms, nobs = design.deterministics, design.nobs
        trim = _TRIM if options.trim is None else check_between("trim", options.trim, 0, 0.5)
        first, needed = int(trim * nobs + 1e-9), len(self.terms.masked.kinds) + _FEWEST
        if first < needed:
            raise TsbreaksError(
                "Each side of a date needs {} observations with this formula, but {} leaves {}. "
                "Use a longer sample, fewer terms, or a larger share.",
                needed,
                Option("trim", trim),
                first,
            )
        count = min(nobs - 2 * first + 1, max(_DATE_CELLS // nobs, _FEWEST_DATES))
        self.splits = Splits(
            self.terms, np.linspace(first, nobs - first, count).round().astype(int)
        )
        if no_noise(design.y, self.splits.least_rss(design.y), design.sample.rounding):
            raise TsbreaksError(self.undefined)
        around = words.deterministic_part(design)
        self.null = f"{design.response} is I(0) throughout, or I(1) throughout, around {around}"
        self.alternative = f"{design.response} changes between I(0) and I(1)"

    @property
    def cost(self) -> float:
        return len(self.splits.cuts) * self.design.nobs * (0.008 + 0.0003 * len(self.terms.kinds))

    def _parts(self, y: Array) -> Draws:
        found = [self.splits.ratios(y[part]) for part in batches(len(y), 4 * y.shape[1])]
        return {
            "ratio": np.concatenate([ratios.means.max(axis=0) for ratios in found]),
            "trending": np.concatenate([ratios.trending for ratios in found]),
            "places": np.concatenate([ratios.places for ratios in found]),
        }

    def _experiment(self, integrated: bool, whole: bool) -> WholeProcedure:
        identity = self.name, self.terms.key, self.splits.cuts.tobytes(), integrated, whole
        generate = partial(np.cumsum, axis=-1) if integrated else np.asarray
        measure = self.statistics if whole else self._parts
        return WholeProcedure(self.terms, identity, generate, measure, self.cost)

    @cached_property
    def constant(self) -> float:
        """c, at which white noise and a random walk have the same 5% critical value."""

        def calibrated() -> float:
            check_cost(self.cost, 2 * _CALIBRATION_DRAWS)
            trials = np.append(0, np.geomspace(0.1, 1000, 200))[:, None]
            drawn = (
                self._experiment(kind, False).run(_CALIBRATION_DRAWS) for kind in (False, True)
            )
            white, walk = (
                np.nanquantile(np.log(each["ratio"]) - trials * each["trending"], 0.95, axis=1)
                for each in drawn
            )
            return float(np.interp(0, np.maximum.accumulate(white - walk), trials[:, 0]))

        return NULLS.get(self._experiment(False, False).key, calibrated)

    def run(self, y: Array) -> Outcome:
        parts = self._parts(y)
        values = parts["ratio"] * np.exp(-self.constant * parts["trending"])
        return Outcome({self.statistic: values}, cuts=self.splits.cuts[parts["places"], None])

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        draws, seed = self.pvalues.draws or _STANDARD_DRAWS, self.pvalues.seed
        white, walk = (
            null_distribution(self._experiment(kind, True), name, draws, seed)
            for kind in (False, True)
        )
        return Reference(name, _larger(white, walk))

    def resampler(self, y: Array) -> Resampler:
        basis = self.terms.masked.basis
        stationary = stationary_sieve(y, basis, default_boundary(len(y)))
        return _Either(stationary, integrated=Resampler(integrated_sieve(y, basis)))

    def resampled(self, method: PValueMethod, resampler: Resamples) -> dict[str, Empirical]:
        assert isinstance(resampler, _Either)
        assert resampler.integrated is not None
        stationary, integrated = (
            method.resampled(each, self.statistics, 2 * self.cost)[self.statistic]
            for each in (resampler, resampler.integrated)
        )
        return {self.statistic: _larger(stationary, integrated)}

    def heading(self, estimated: Sequence[int]) -> list[tuple[str, Cell]]:
        """The date is of no break in the terms."""
        return super().heading(())

    def describe(self, name: str) -> Description:
        design, cuts = self.design, self.splits.cuts
        ratios = self.splits.ratios(self.series)
        direction = "I(0) to I(1)" if ratios.rises[0] else "I(1) to I(0)"
        cut = int(cuts[ratios.places[0]])
        date = design.calendar.boundary(cut)
        described = Description(design.nobs, [search_row(design, cuts)], cuts=[cut])
        described.setting.append(("Change, if any", f"{direction}, at {date}"))
        described.details = {
            "direction": direction,
            "date": design.dates([cut])[0],
            "ratio": float(ratios.means.max()),
            "ratios": partial(pd.Series, ratios.path[0], design.calendar.index[cuts - 1], name="K"),
        }
        pvalue = self.pvalue(name)
        if pvalue < 0.05:
            described.conclusion = (
                f"H0 is rejected at the {'1%' if pvalue < 0.01 else '5%'} level. The evidence is "
                f"that {design.response} turns from {direction}, near {date}."
            )
            described.notes.append(
                "A shift in level or trend that the formula leaves out also makes one side look "
                "I(1). The date is rough, and tends to lie within the I(1) stretch."
            )
        return described


def _larger(first: Distribution, second: Distribution) -> Empirical:
    assert isinstance(first, Empirical)
    return first.or_larger(second, f"{first.source} each of I(0) and I(1) series")
