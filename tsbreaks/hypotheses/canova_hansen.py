"""Canova and Hansen's (1995) test of a fixed seasonal pattern.

    y(t) = x(t)'β + f(t)'γ(t) + u(t),

where f holds seasonal cosines and sines, or dummies. H0 is a constant γ; under H1 it is a random
walk. With F the running sums of f(t) e(t), for residuals e, and Ω their long-run variance,

    L = Σ F(t)' Ω⁻¹ F(t) / T²,

for one frequency, one season, or all. Large values reject. The limit is Cramér-von Mises, with a
degree of freedom for each column of f, and serves for long series. Otherwise the test is simulated
with the design's regressors. y must have no unit root at frequency zero.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from tsbreaks import limits
from tsbreaks.advice import Call, say
from tsbreaks.errors import TsbreaksError, check_choice, listing
from tsbreaks.estimation.regressors import exogeneity_notes
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.hegy import seasonal_period
from tsbreaks.hypotheses.least_squares import RegressionTest, persistence_notes
from tsbreaks.hypotheses.options import SeasonOptions
from tsbreaks.hypotheses.procedure import Claim, Description, Outcome
from tsbreaks.nulls.distribution import Distribution
from tsbreaks.nulls.quadratic import CramerVonMises
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.nulls.sieve import stable
from tsbreaks.numerics.linalg import Array, batches, nothing_left, residualize, spans
from tsbreaks.numerics.long_run import LongRunVariance, choose_estimator
from tsbreaks.numerics.seasonal import canova_hansen, frequencies, seasonal_waves

JOINT = "joint"
# A season is seen once a cycle, and fewer values than this cannot show that it drifts.
_FEWEST_CYCLES = 4
# Under H0, at most this share of a shock is left after a whole cycle.
_MAX_SEASONAL = 0.5


class CanovaHansenTest(RegressionTest):
    """``groups`` gives, for each frequency or season and then for all, its rows of ``columns``."""

    name = "Canova-Hansen"
    family = "seasonal stationarity test"
    undefined = say(
        "The statistic is undefined for these data: in some seasons the residuals do not vary. "
        "Test the others with {}.",
        Call("seasonal_stationarity_test", form="dummy"),
    )

    def __init__(self, design: Design, options: SeasonOptions) -> None:
        super().__init__(design, options)
        if design.formula.estimated is not None:
            raise TsbreaksError(
                "{} has no null distribution for an estimated break date. Give one that is known "
                "beforehand.",
                Call("seasonal_stationarity_test"),
            )
        self.period = period = seasonal_period(design, options.period)
        if period > limits.BREAKING_COLUMNS or design.nobs < _FEWEST_CYCLES * period:
            raise TsbreaksError(
                f"This test needs {_FEWEST_CYCLES} whole cycles, and a period of at most "
                f"{limits.BREAKING_COLUMNS}; this is {design.nobs} observations of period {period}."
            )
        self.holidays = design.calendar.check_cycle(period, "The Canova-Hansen test")
        self.form = check_choice("form", options.form or "trig", ["trig", "dummy"])
        self.columns, self.groups = self._tested()
        self.closed = self._closed_seasons()
        if self.form == "dummy":
            self.groups = {n: index for n, index in self.groups.items() if n not in self.closed}
        self.groups[JOINT] = [i for index in self.groups.values() for i in index]
        self.statistic = check_choice("statistic", str(options.statistic or JOINT), self.groups)
        lags = min(round(period * (design.nobs / 100) ** 0.25), design.nobs - 2)
        if period > 12:  # So many lags of so many columns would leave the joint test no power.
            lags = min(lags, design.nobs // (2 * period))
        usual = LongRunVariance(bandwidth=lags + 1)
        self.lrv = choose_estimator(options.lags, options.lrv, design.nobs, usual)

    def _tested(self) -> tuple[Array, dict[str, list[int]]]:
        """Only what the formula estimates can be tested: with harmonics, some frequencies."""
        period = self.period
        basis = self.design.basis
        season, names = self.design.calendar.seasons(period)
        if self.form == "dummy":
            columns = np.eye(period)[:, season]
            groups = {n: [i] for i, n in enumerate(names)}
        else:
            columns = seasonal_waves(season, period)
            found = frequencies(period)
            groups = {str(Fraction(int(j), period)): found[j] for j in found if j != "0"}
        groups = {name: index for name, index in groups.items() if spans(basis, columns[index])}
        if not groups or (self.form == "dummy" and len(groups) < period):
            raise TsbreaksError(
                f"H0 is a fixed seasonal pattern, which the formula lacks. Add seasonal({period})."
            )
        return columns, groups

    def _closed_seasons(self) -> list[str]:
        """Those that never vary, such as a month in which a market is shut."""
        season, names = self.design.calendar.seasons(self.period)
        y = self.design.y
        still = (nothing_left(y[season == i].var(), y.var()) for i in range(self.period))
        return [name for name, closed in zip(names, still, strict=True) if closed]

    @property
    def identity(self) -> tuple[object, ...]:
        return *super().identity, *self.groups

    @property
    def measure_cost(self) -> float:
        # The scores' cross-products at each lag, or by the FFT.
        return self.design.nobs * (0.05 + 0.035 * self.period + 0.002 * self.period**2)

    def resampler(self, y: Array) -> Resampler:
        """Its roots are kept off the unit circle, or it would rebuild the drift that is tested."""
        usual = super().resampler(y)
        ar = stable(-usual.sieve.ar[1:], self.max_persistence, _MAX_SEASONAL ** (1 / self.period))
        return replace(usual, sieve=usual.sieve._replace(ar=ar))

    def limit(self, name: str) -> Distribution:
        return CramerVonMises(len(self.groups[name]))

    def measure(self, y: Array, design: Design) -> Outcome:
        parts = []
        for part in batches(len(y), 2 * self.columns.size):
            e = residualize(y[part], design.basis)
            values, bandwidth = canova_hansen(e, self.columns, self.groups, self.lrv)
            parts.append(Outcome.with_kernel(values, self.lrv, bandwidth))
        return Outcome.joined(parts)

    def claim(self, name: str) -> Claim:
        what = f"the seasonal pattern of {self.design.response}"
        if name != JOINT:
            what += f" at frequency {name}" if self.form == "trig" else f" in season {name}"
        return Claim(self.name, "L", f"{what} is fixed", f"{what} drifts", "upper")

    def describe(self, name: str) -> Description:
        design = self.design
        described = self.describe_kernel(design.nobs, self.lrv)
        described.notes += [*self.holidays, *persistence_notes(design), *exogeneity_notes(design)]
        if self.closed:
            fate = "is left out" if self.form == "dummy" else "adds no evidence"
            described.notes.append(
                f"The series never varies in season {listing(self.closed)}, which {fate}."
            )
        if self.form == "dummy":
            described.notes.append("By season, the tests also react to a level that moves.")
        return described
