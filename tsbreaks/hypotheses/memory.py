"""Long memory in the residuals: an estimate of d with its tests, and Qu's test that it is real.

Removing the terms biases an estimate of d, and so do short-run dynamics. So the estimate's own
distribution is simulated under each d, for this design and with the series' short run. That
gives the tests of d = 0, against more, and of d = 1, against less. The interval holds the values
that are not rejected.

Qu's H0 is long memory at the estimated d. It is simulated in the same way.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from tsbreaks.advice import Call, NewFormula, Option, say
from tsbreaks.errors import TsbreaksError, check_between, check_integer
from tsbreaks.estimation.feedback import refuse_own_lags
from tsbreaks.estimation.regressors import PLAIN_DRIFT, drift_ratios
from tsbreaks.estimation.seasons import missing_season
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import BandwidthOptions, MemoryOptions
from tsbreaks.hypotheses.procedure import Description, Outcome, Procedure
from tsbreaks.hypotheses.pvalues import Reference, WholeProcedure, quick_draws
from tsbreaks.hypotheses.testable import require_known_terms
from tsbreaks.hypotheses.unit_root import EXPLOSIVE
from tsbreaks.nulls.distribution import Distribution
from tsbreaks.nulls.fractional import KINDS, FractionalNoise
from tsbreaks.nulls.inversion import Family
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.nulls.simulated import null_distribution
from tsbreaks.nulls.tails import Tail
from tsbreaks.numerics import memory
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.linalg import Array, batches
from tsbreaks.numerics.unit_root import looks_explosive
from tsbreaks.report import words
from tsbreaks.report.blocks import Cell, Fields, Table, fixed, probability

ESTIMATORS: dict[str, tuple[str, Callable[[Array, Deterministics, int], Array]]] = {
    "exact-whittle": ("Exact local Whittle", memory.exact_local_whittle),
    "local-whittle": ("Local Whittle", memory.local_whittle),
}
# With fewer frequencies the estimate's standard error, 1 / (2√m), is above 0.18.
_FEWEST = 8
# The values of d that an interval may hold.
_BOUNDS = (-0.75, 2.0)
_BANDWIDTHS_DRAWN = 60
# Removing terms seldom moves an estimate this far.
_LARGE_BIAS = 0.3


class _Spectral(Procedure):
    """What uses the ``bandwidth`` lowest frequencies of the residuals, by default T^``power``."""

    power = 0.65
    shared_null = False
    short_sample = 0  # The simulation is at the sample's own length.

    def __init__(self, design: Design, options: BandwidthOptions) -> None:
        super().__init__(design, options)
        refuse_own_lags(design)
        require_known_terms(design, Call("memory_test"))
        if not design.has_constant:
            raise TsbreaksError("Without a level, the mean passes for memory. Add an intercept.")
        self.terms = design.deterministics
        most = (design.nobs - len(design.columns) - 2) // 2
        usual = int(design.nobs**self.power)
        if min(most, usual if options.bandwidth is None else most) < _FEWEST:
            raise TsbreaksError(
                f"An estimate of d needs at least {_FEWEST} frequencies, for which "
                f"{design.nobs} observations are too few."
            )
        self.bandwidth = min(usual, most)
        if options.bandwidth is not None:
            if check_integer("bandwidth", options.bandwidth, _FEWEST) > most:
                raise TsbreaksError(
                    "{} needs at least {:,} observations; there are {:,}, which allow {:,}.",
                    Option("bandwidth", options.bandwidth),
                    design.nobs + 2 * (options.bandwidth - most),
                    design.nobs,
                    most,
                )
            self.bandwidth = int(options.bandwidth)

    def noise(self, y: Array) -> FractionalNoise:
        """The model that null distributions are drawn from, if there is one for this series."""
        if looks_explosive(y[None], self.terms)[0]:
            raise TsbreaksError(EXPLOSIVE)
        if (
            not self.terms.has("trend")
            and drift_ratios(self.terms.residuals(y[None]))[0] > PLAIN_DRIFT
        ):
            raise TsbreaksError(
                "The series has a trend, which would pass for memory. Use {}.",
                NewFormula.adding("trend"),
            )
        return FractionalNoise(y, self.terms.masked.basis)

    @cached_property
    def own_noise(self) -> FractionalNoise:
        return self.noise(self.design.y)

    def simulated(self, noise: FractionalNoise, d: float) -> Distribution:
        """The statistic's law under this d, with Gaussian shocks."""
        source = noise.resampler(d)
        short_run = source.sieve.ar.round(9).tobytes(), source.sieve.ma
        identity = self.name, self.terms.key, self.bandwidth, round(d, 9), short_run
        experiment = WholeProcedure(
            self.terms, identity, source.rebuilt, self.statistics, self.cost
        )
        draws = self.pvalues.draws or quick_draws(self.all_cost)
        return null_distribution(experiment, self.statistic, draws, self.pvalues.seed)

    @property
    def all_cost(self) -> float:
        """That of one draw from each of the distributions that a report needs."""
        return self.cost

    def describe(self, name: str) -> Description:
        design = self.design
        period = design.nobs / self.bandwidth
        cycles = f"{self.bandwidth} frequencies, or cycles of at least {period:.1f} periods"
        short_run = f"{KINDS[self.own_noise.best.kind]}, by BIC"
        described = Description(design.nobs, [("Bandwidth", cycles), ("Short run", short_run)])
        if season := missing_season(design):
            fault = "The series has seasons that the formula leaves out, which lower d: {}."
            described.notes.append(say(fault, NewFormula.adding(season)))
        return described


class MemoryTest(_Spectral):
    """The statistic is the estimate of d."""

    family = "estimate of long memory"
    symbol = "d"

    def __init__(self, method: str, design: Design, options: MemoryOptions) -> None:
        super().__init__(design, options)
        self.method = method
        self.name, self.estimator = ESTIMATORS[method]
        self.d = 0 if options.d is None else check_integer("d", options.d, 0, 1)
        self.alpha = 0.05 if options.alpha is None else check_between("alpha", options.alpha, 0, 1)
        if self.alpha < 0.01 and self.pvalues.draws is None:  # Or no p-value could be below it.
            self.pvalues = replace(self.pvalues, draws=math.ceil(10 / self.alpha))
        # The plain estimate tends to 1 for every d from 1 on, so it cannot tell those apart.
        self.bounds = _BOUNDS if method == "exact-whittle" else (_BOUNDS[0], 1.0)
        self.integrated = bool(self.d)
        self.tail: Tail = "lower" if self.d else "upper"
        series, around = design.response, words.deterministic_part(design)
        self.null = f"{series} has short memory around {around} (d = 0)"
        self.alternative = f"{series} has long memory or a unit root (d > 0)"
        if self.d:
            self.null = f"{series} has a unit root (d = 1)"
            self.alternative = f"the shocks to {series} fade (d < 1)"

    @property
    def cost(self) -> float:
        return self.design.nobs * (0.5 if self.method == "exact-whittle" else 0.08)

    @property
    def all_cost(self) -> float:
        return 8 * self.cost

    def run(self, y: Array) -> Outcome:
        parts = batches(len(y), 16 * y.shape[1])
        d = np.concatenate([self.estimator(y[part], self.terms, self.bandwidth) for part in parts])
        bandwidth = np.full(len(y), self.bandwidth)
        return Outcome({self.statistic: d}, bandwidth=bandwidth, extras={"y": y})

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        return Reference(name, self.simulated(self.noise(outcome.extras["y"][item]), self.d))

    def resampler(self, y: Array) -> Resampler:
        return self.noise(y).resampler(self.d)

    def doubts(self) -> list[str]:
        found = self.own_noise.resampler(self.own_noise.best.d).oddities()
        return [reason for reason in found if "MA term" not in reason]

    def _family(self, standing: list[int]) -> Family:
        (estimate,) = self.outcome.statistics[self.statistic]
        method = replace(self.pvalues, draws=self.pvalues.draws or quick_draws(self.all_cost))

        def at(d: float) -> tuple[float, Distribution]:
            if not method.bootstrap:
                return estimate, self.simulated(self.own_noise, d)
            drawn = method.resampled(self.own_noise.resampler(d), self.statistics, self.cost)
            return estimate, drawn[self.statistic]

        return Family.around([estimate, *standing], 0.125, self.bounds, at, self.alpha)

    def _by_bandwidth(self) -> pd.Series:
        """From T^0.4 to T^0.8 frequencies, and as far as the number in use."""
        nobs = self.design.nobs
        ends = max(_FEWEST, min(nobs**0.4, self.bandwidth)), max(nobs**0.8, self.bandwidth)
        counts = np.geomspace(*ends, _BANDWIDTHS_DRAWN).round().clip(max=(nobs - 2) // 2)
        index = pd.Index(sorted({*counts.astype(int).tolist(), self.bandwidth}), name="bandwidth")
        estimates = [self.estimator(self.series, self.terms, count)[0] for count in index]
        return pd.Series(estimates, index, name="d")

    def describe(self, name: str) -> Description:
        described = super().describe(name)
        other = MemoryTest(
            self.method, self.design, self.options.recast(MemoryOptions, d=1 - self.d)
        )
        tests = {test.d: test for test in (self, other)}
        pvalues = {d: tests[d].pvalue(name) for d in (0, 1)}
        standing = [d for d, p in pvalues.items() if self.alpha / 2 < p < 1 - self.alpha / 2]
        family = self._family(standing)
        # The kind of short run changes along the grid, so the median may be crossed again.
        unbiased = family.median_near(self.own_noise.best.d)
        lower, upper = family.summary(self.alpha)[1]
        estimate = float(self.outcome.statistics[name][0])
        saturated = self.method == "local-whittle" and estimate > 0.75
        if saturated:  # Any larger d could give it.
            unbiased, upper = math.nan, self.bounds[1]
        described.details = {
            "d": estimate,
            "unbiased": unbiased,
            "interval": (lower, upper),
            "alpha": self.alpha,
            "pvalues": pvalues,
            "by_bandwidth": self._by_bandwidth,
        }
        interval = f"{fixed(lower).text} to {fixed(upper).text}"
        level = f"{100 * (1 - self.alpha):g}% interval"
        rows: list[list[Cell]] = [
            [f"d = {d}", against, probability(pvalues[d], tests[d].distribution(name)._resolution)]
            for d, against in enumerate(["d > 0", "d < 1"])
        ]
        corrected: list[tuple[str, Cell]] = [("Median-unbiased d", fixed(unbiased))]
        described.tables += [
            Fields([*([] if saturated else corrected), (level, interval)]),
            Table(["H0", "H1", "p-value"], rows, labels=2),
        ]
        described.conclusion = self._reading(pvalues[0] < self.alpha, pvalues[1] < self.alpha)
        for end in sorted({lower, upper} & set(self.bounds)):
            described.notes.append(f"The interval is cut at {end:g}, beyond which d was not tried.")
        if abs(unbiased - estimate) > _LARGE_BIAS:
            described.notes.append(
                "A persistent short run can stand in for much of d here. Report the interval, "
                "and neither estimate alone."
            )
        poor = say("Above ¾ this estimate is poor. Use {}.", Call("memory_test", "exact-whittle"))
        if saturated:
            described.conclusion = poor
        elif self.method == "local-whittle" and upper > 0.75:
            described.notes.append(poor)
        return described

    def _reading(self, above_zero: bool, below_one: bool) -> str:
        level = f"At the {100 * self.alpha:g}% level"
        if above_zero and below_one:
            return say(
                "{} both d = 0 and d = 1 are rejected: shocks fade, but more slowly than with "
                "short memory. Level shifts look the same, which {} tests.",
                level,
                Call("memory_test", "qu"),
            )
        if above_zero:
            return f"{level} short memory is rejected, and a unit root is not."
        if below_one:
            return f"{level} a unit root is rejected, and short memory is not."
        return f"{level} neither short memory nor a unit root is rejected."


class SpuriousMemoryTest(_Spectral):
    name = "Qu"
    family = "test of spurious long memory"
    symbol = "W"
    tail: Tail = "upper"
    power = 0.7

    def __init__(self, design: Design, options: BandwidthOptions) -> None:
        super().__init__(design, options)
        self.trim = 0.02 if design.nobs > 500 else 0.05  # Qu's advice.
        self.null = (
            f"the memory of {design.response}, long or short, is the same at all these cycles"
        )
        self.alternative = (
            f"level shifts or a smooth trend make {design.response} look as if it had long memory"
        )

    @property
    def cost(self) -> float:
        return 0.08 * self.design.nobs

    def run(self, y: Array) -> Outcome:
        values, d = memory.spurious_memory(self.terms.residuals(y), self.bandwidth, self.trim)
        bandwidth = np.full(len(y), self.bandwidth)
        return Outcome({self.statistic: values}, bandwidth=bandwidth, extras={"y": y, "d": d})

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        noise = self.noise(outcome.extras["y"][item])
        return Reference(name, self.simulated(noise, noise.best.d))

    def resampler(self, y: Array) -> Resampler:
        noise = self.noise(y)
        return noise.resampler(noise.best.d)

    def describe(self, name: str) -> Description:
        described = super().describe(name)
        described.details["d"] = d = float(self.outcome.extras["d"][0])
        described.setting.append(("Local Whittle d", fixed(d)))
        return described
