"""Tests whose null hypothesis is stationarity: the KPSS family.

    y(t) = d(t)'β + r(t) + u(t),    r a random walk, u stationary.

H0 is that the steps of r have no variance. With S the running sums of the least-squares residuals,
and ω² their long-run variance, large values of

    ξ = Σ S(t)² / (T² ω²)

reject (Nyblom and Mäkeläinen 1983; Kwiatkowski, Phillips, Schmidt and Shin 1992, whose equation 11
is ξω²). d may hold breaks, at known dates (Busetti and Harvey 2001) or estimated ones (Kurozumi
2002). With integrated regressors, and leads and lags of their changes, H0 is cointegration
(Shin 1994).

The null distribution is a weighted sum of χ² variables, computed for these very terms. It is
simulated if there are regressors, a search or a spline, and for the robust test.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from tsbreaks.advice import Call, Phrase, say
from tsbreaks.errors import TsbreaksError, check_between
from tsbreaks.estimation.break_dates import date_breaks, dates_of
from tsbreaks.estimation.estimate import check_noise
from tsbreaks.estimation.regressors import (
    choose_leads_lags,
    regressor_rows,
    relation_notes,
    relation_of,
)
from tsbreaks.estimation.trimming import fit_trim_notes
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import CurvedTrend
from tsbreaks.hypotheses.options import KernelOptions, KpssOptions, RobustOptions
from tsbreaks.hypotheses.procedure import REBUILD_COST, Description, Outcome, Procedure, builds
from tsbreaks.hypotheses.pvalues import Reference
from tsbreaks.hypotheses.searches import describe_search, in_batches, plan_search
from tsbreaks.nulls.cointegration import ShinNull
from tsbreaks.nulls.experiment import SEED
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.nulls.sieve import stationary_sieve
from tsbreaks.nulls.stationarity import RobustDistributions, exact_distribution, regime_distribution
from tsbreaks.nulls.tails import Tail
from tsbreaks.numerics.breaks.scan import Breaking
from tsbreaks.numerics.cointegration import least_kpss, suits_running_sums
from tsbreaks.numerics.correlations import autocorrelations
from tsbreaks.numerics.deterministics import BREAK_KINDS, Deterministics
from tsbreaks.numerics.linalg import Array, dot, unless_rounding
from tsbreaks.numerics.long_run import IID, choose_estimator, schwert
from tsbreaks.numerics.robust import default_boundary, noise_model, robust_statistic
from tsbreaks.numerics.stationarity import kpss
from tsbreaks.report import words

# From about this autocorrelation on, KPSS rejects twice as often as it should.
_PERSISTENT = 0.4
# Past this length, a kernel's bandwidth is too short a share of the sample to matter.
_KERNEL_SETTLES = 2000
# The residual degrees of freedom that the robust test's autoregression needs.
_ROBUST_DF_RESID = 15
_KPSS = Call("stationarity_test", "kpss")


class StationarityTest(Procedure):
    """What the family shares: the residuals, with leads and lags of any integrated regressors."""

    statistic = "kpss"
    tail: Tail = "upper"
    sieve_lags: int | None = None
    undefined = (
        "The long-run variance is not positive for these data. Use the Bartlett kernel, without "
        "prewhitening."
    )

    def __init__(self, design: Design, options: KpssOptions | RobustOptions) -> None:
        super().__init__(design, options)
        self.terms = (design.known if self.trims else design).deterministics
        self.null_terms = self.terms if self.trims else _with_kink_dates(design)
        self.relation = relation_of(design, searching=self.trims)
        self.x = regressor_rows(design)
        around = words.deterministic_part(design)
        if design.regressors:
            leads_lags = choose_leads_lags(design, options.leads_lags)
            self.relation = replace(self.relation, leads_lags=leads_lags)
            self.family = "cointegration test"
            self.null = f"{words.relation(design)} are cointegrated, around {around}"
            self.alternative = f"{words.relation(design)} are not cointegrated"
        else:
            options.refuse("a formula without regressors", "leads_lags")
            self.family = "stationarity test"
            self.null = f"{design.response} is stationary around {around}"
            self.alternative = f"{design.response} has a random-walk component"
        rows = self.relation.rows(design.nobs)
        self.nobs = rows.stop - rows.start
        self.boundary = default_boundary(design.nobs)
        if design.regressors:  # The rows that the leads and lags leave may be those of a peg.
            check_noise(design, self.residuals(design.y[None])[0])

    def residuals(self, y: Array) -> Array:
        """Shape (series, the rows that the leads and lags leave)."""
        return self.relation.residuals(y, self.x, self.terms)

    def resampler(self, y: Array) -> Resampler:
        """The fit, with its estimated breaks, plus noise no more persistent than the boundary."""
        design = self.design
        if design.formula.estimated:
            design = date_breaks(design.with_response(y))
        fitted = design.basis @ y @ design.basis
        sieve = stationary_sieve(y, design.basis, self.boundary, self.sieve_lags)
        return Resampler(sieve, fitted.__add__)

    def with_relation(self, described: Description) -> Description:
        design = self.design
        leads_lags = self.relation.leads_lags
        if design.rests_on_search:
            described.notes.append(
                "The stationarity test takes the terms that the search chose to be real. If they "
                "are not, it rejects too rarely."
            )
        if design.regressors:
            described.setting[:0] = words.cointegration_rows(design, leads_lags)
            described.details |= {"leads_lags": leads_lags, "response": design.response}
            described.notes[:0] = relation_notes(
                design, self.relation, self.tail, self.pvalues.bootstrap
            )
        return described


def _with_kink_dates(design: Design) -> Deterministics:
    """The terms that shape the null distribution.

    A jump is dated so closely that its date may count as known. A kink's date is one more
    coefficient, and to first order moving it adds a step (Perron and Zhu 2005).
    """
    kinks = set() if not design.cuts or len(design.moving[1].steps) else set(design.cuts)
    if design.search:
        kinks |= {event.start for event in design.search.dated if event.kind == "slope"}
        kinks -= {cut for c in design.columns if c.parts == ("level",) for cut in c.cuts}
    if not kinks:
        return design.deterministics
    steps = np.arange(design.nobs) >= np.array(sorted(kinks))[:, None]
    return design.deterministics.plus(1.0 * steps, "level")


class KpssTest(StationarityTest):
    """Nyblom-Mäkeläinen, KPSS, Busetti-Harvey, Kurozumi and Shin: one statistic for all designs."""

    # Where the statistic starts afresh, as it does in the simplified test.
    regimes: tuple[int, ...] = ()

    def __init__(self, design: Design, options: KpssOptions) -> None:
        super().__init__(design, options)
        self.lrv = choose_estimator(options.lags, options.lrv, self.nobs)
        if design.regressors:
            self.name = "Shin"
        elif design.formula.estimated or design.found_dates:
            self.name = "Kurozumi"
        elif design.break_cuts:
            self.name = "Busetti-Harvey"
        else:
            self.name = "Nyblom-Mäkeläinen" if self.lrv == IID else "KPSS"

    def run(self, y: Array) -> Outcome:
        fit = kpss(self.residuals(y), self.lrv, self.regimes)
        return Outcome.with_kernel(
            {"kpss": fit.statistic}, self.lrv, fit.bandwidth, variance=fit.variance
        )

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        if self.relation.count:
            return Reference(name, ShinNull(self.null_terms, self.relation, self.lrv))
        if self._simulated:
            return super().reference(name, outcome, item)
        return Reference(name, standard=exact_distribution(self.null_terms, self.lrv == IID))

    @property
    def _simulated(self) -> bool:
        """Around a spline the kernel understates the variance, which the limit leaves out."""
        curved = bool(self.design.formula.factors(CurvedTrend)) and not self.design.found_dates
        return curved and self.lrv != IID and self.nobs <= _KERNEL_SETTLES

    def describe(self, name: str) -> Description:
        described = self.with_relation(self.describe_kernel(self.nobs, self.lrv))
        assert self.outcome.bandwidth is not None
        first = float(autocorrelations(self.residuals(self.series)[0], 1)[0])
        trends = sum(kind not in ("seasonal", "outlier", "fixed") for kind in self.terms.kinds)
        if self.pvalues.bootstrap:
            return described
        limit = not (self.relation.count or self._simulated)
        if first > _PERSISTENT:
            note = (
                f"The residuals are persistent (autocorrelation {first:.2f}), and then this test "
                "rejects too often."
            )
        elif limit and (self.outcome.bandwidth[0] - 1) * trends > self.nobs / 4:
            note = (
                "The bandwidth is long for regimes of this length, which makes the test reject too "
                "often."
            )
        else:
            return described
        if self.nobs >= len(self.design.columns) + _ROBUST_DF_RESID:
            note += say(" {} keeps its size.", Call("stationarity_test", "robust"))
        described.notes.append(note)
        return described


class SimplifiedTest(KpssTest):
    """Busetti and Harvey's sum over regimes, whose distribution does not depend on the dates.

    Each regime has its own level, or level and slope, and its own running sums and T in ξ. With m
    breaks the limit is Cramér-von Mises with m + 1 degrees of freedom.
    """

    def __init__(self, design: Design, options: KernelOptions) -> None:
        terms = design.deterministics
        powers = terms.without(*BREAK_KINDS, "seasonal", "outlier").powers
        plain = all(len(column.parts) == 1 for column in design.columns if column.cuts)
        slopes_fit = powers == 2 or not terms.has("slope")
        if design.regressors or powers not in (1, 2) or not plain or not slopes_fit:
            raise TsbreaksError(
                "The simplified test is defined for a level or a linear trend, with breaks, "
                "seasonals and outliers. For this formula use {}.",
                _KPSS,
            )
        super().__init__(design, options.recast(KpssOptions))
        self.name = "Simplified Busetti-Harvey"
        self.regimes = design.break_cuts
        self.powers = powers
        shortest = int(np.diff([0, *self.regimes, design.nobs]).min())
        if shortest < 5:
            raise TsbreaksError(
                "The simplified test needs 5 observations in each regime; one has {}. Use {}.",
                shortest,
                _KPSS,
            )
        if any(stop - start > max(1, shortest / 20) for start, stop in terms.outliers):
            raise TsbreaksError(
                "The simplified test does not allow for a window this long. Use {}.", _KPSS
            )
        if self.regimes:
            whole = Breaking.trend(design.nobs, True, powers == 2).columns(np.array(self.regimes))
            self.terms = terms.without(*BREAK_KINDS).plus(np.vstack(list(whole)), "level")

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        return Reference(name, standard=regime_distribution(len(self.regimes) + 1, self.powers))

    def describe(self, name: str) -> Description:
        described = super().describe(name)
        if len(self.terms.kinds) > len(self.design.deterministics.kinds):
            described.notes.insert(0, "For this test, level and slope both change at each break.")
        return described


class RobustTest(StationarityTest):
    """KPSS with a median-unbiased autoregressive variance, and a distribution for that root.

    The method is our own. ω² = σ² / (1 - ρ)², where ρ is the sum of the autoregression's
    coefficients, capped at the ``boundary``. Without a cap, ω² would grow with a random walk and
    take the power away.
    """

    shared_null = False
    # The statistic allows for further lags itself. In the sieve they would absorb a random walk.
    sieve_lags = 1
    undefined = "The residuals follow an exact recursion, so nothing is left to test."

    def __init__(self, design: Design, options: RobustOptions) -> None:
        super().__init__(design, options)
        self.name = "Robust Shin" if design.regressors else "Robust"
        needed = len(design.columns) + _ROBUST_DF_RESID + design.nobs - self.nobs
        if design.nobs < needed:
            raise TsbreaksError(
                "The robust test needs at least {} observations for this formula; there are "
                "{}. Use {}.",
                needed,
                design.nobs,
                _KPSS,
            )
        if options.boundary is not None:
            self.boundary = check_between("boundary", options.boundary, 0, 1)

    @cached_property
    def simulation(self) -> RobustDistributions:
        seed = SEED if self.pvalues.bootstrap else self.pvalues.seed
        return RobustDistributions.of(
            self.null_terms, self.relation, self.boundary, self.pvalues.gaussian_draws, seed
        )

    def run(self, y: Array) -> Outcome:
        e = self.residuals(y)
        variance, fitted = noise_model(e)
        variance = unless_rounding(variance, dot(e, e) / self.nobs)
        persistence = self.simulation.unbiased(fitted)
        extras = {"persistence": persistence, "variance": variance / (1 - persistence) ** 2}
        return Outcome({"kpss": robust_statistic(e, variance, persistence)}, extras=extras)

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        return Reference(
            name, self.simulation.distribution(float(outcome.extras["persistence"][item]))
        )

    def describe(self, name: str) -> Description:
        persistence = float(self.outcome.extras["persistence"][0])
        binds = persistence >= self.boundary
        row = f"autoregressive; persistence {persistence:.2f}, capped at {self.boundary:.2f}"
        details = {
            "long_run_variance": float(self.outcome.extras["variance"][0]),
            "persistence": persistence,
            "boundary": self.boundary,
            "boundary_binds": binds,
        }
        described = self.with_relation(Description(self.nobs, [("Variance", row)], details))
        if binds:
            described.notes.append(
                f"The noise's root looks larger than {self.boundary:.2f}. The robust test counts "
                "that against stationarity, even if the root is below one. "
                + say("Move that limit with {}.", Phrase("boundary=", "--test robust,boundary=B"))
            )
        return described


class InfimumTest(StationarityTest):
    """The least statistic over all dates of a break; with regressors, Hao's (1996) test.

    The null distribution repeats the search on white noise without a break.
    """

    symbol = "Minimum"
    trims = True

    def __init__(self, design: Design, options: KpssOptions) -> None:
        if design.formula.estimated is None:
            raise TsbreaksError(
                "The 'inf' test searches over the date of a break. Add break(?) to the formula."
            )
        instead = say("For more, use {}, at the least-squares dates.", _KPSS)
        self.search = plan_search(design, options, max_breaks=1, instead=instead)
        super().__init__(design, options)
        self.name = "Hao" if design.regressors else "Busetti-Harvey infimum"
        self.null = self.null.replace("one break", "at most one break")
        self.lrv = choose_estimator(options.lags, options.lrv, self.nobs)

    @property
    def cost(self) -> float:
        width = len(self.design.columns) + 2 * (self.relation.leads_lags or 0) * self.relation.count
        if suits_running_sums(self.nobs, width, self.lrv):
            # Each lag takes a pass over every pair of columns.
            return 0.02 * self.nobs * schwert(self.nobs, 12) * (width + 2) ** 2
        return ShinNull(self.terms, self.relation, self.lrv, self.search).cost

    def run(self, y: Array) -> Outcome:
        setup = self.x, self.terms, self.relation, self.search, self.lrv
        found = in_batches(lambda part: least_kpss(part, *setup), y, self.nobs**2)
        outcome = Outcome.with_kernel(
            {"kpss": found.statistic}, self.lrv, found.lags, path=found.path
        )
        return replace(outcome, cuts=found.cuts)

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        return Reference(name, ShinNull(self.terms, self.relation, self.lrv, self.search))

    def describe(self, name: str) -> Description:
        dates = self.search.dates(self.design.nobs)
        described = describe_search(self.design, self.search, dates, self.outcome, "statistic")
        described.nobs = self.nobs
        described.setting += self.describe_kernel(self.nobs, self.lrv).setting
        if not self.pvalues.bootstrap:
            described.notes.append(
                say(
                    "The null distribution is that of no break. With a large break the test "
                    "rejects too often; {} is then the better one.",
                    _KPSS,
                )
            )
        return self.with_relation(described)


class AtEstimatedDates(Procedure):
    """A test of stationary residuals, set up by ``make`` at each series' least-squares dates.

    The standard p-value takes those dates as known, which is right in the limit if the breaks are
    real (Kurozumi 2002).
    """

    shared_null = False

    def __init__(self, design: Design, make: Callable[[Design], StationarityTest]) -> None:
        self.own = make(design)
        super().__init__(design, self.own.options)
        self.make = make
        self.name, self.symbol, self.null, self.alternative, self.tail = self.own.claim("kpss")
        self.family = self.own.family
        self.statistic = self.own.statistic
        self.undefined = self.own.undefined

    @property
    def cost(self) -> float:
        count = max(len(self.design.cuts), 1)
        return REBUILD_COST * count + (
            0.03 * self.design.nobs**2 if count > 1 else self.design.nobs
        )

    def resampler(self, y: Array) -> Resampler:
        return self.own.resampler(y)

    def statistics(self, y: Array) -> dict[str, Array]:
        """For a bootstrap. Its series are dated afresh, but need no distribution of their own."""
        groups = defaultdict(list)
        for item, cuts in enumerate(dates_of(self.design, y)):
            groups[cuts].append(item)
        values = np.empty(len(y))
        for cuts, items in groups.items():
            test = self.make(replace(self.design, cuts=cuts))
            if isinstance(test, RobustTest) and isinstance(self.own, RobustTest):
                test.simulation = self.own.simulation  # A near date hardly changes the root's bias.
            values[items] = test.statistics(y[items])[self.statistic]
        return {self.statistic: values}

    def run(self, y: Array) -> Outcome:
        runs = []
        for series in y:
            test = self.own
            try:
                if not np.array_equal(series, self.design.y):
                    test = self.make(date_breaks(self.design.with_response(series)))
                outcome = test.outcome
            except TsbreaksError:
                if len(y) == 1:
                    raise
                outcome = self.own.run(np.zeros_like(series)[None])  # Its statistic is NaN.
            runs.append((test, replace(outcome, cuts=np.array([test.design.cuts], dtype=int))))
        return replace(Outcome.joined([outcome for _, outcome in runs]), extras={"runs": runs})

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        test, own = outcome.extras["runs"][item]
        return test.reference(name, own, 0)

    def describe(self, name: str) -> Description:
        design = self.design
        described = self.own.describe(name)
        described.notes += [*design.notes, *fit_trim_notes(design)]
        if design.cuts:
            note = (
                "The stationarity test takes the least-squares dates, and assumes that the breaks "
                "are real. If they are not, it rejects too rarely."
            )
            if builds(lambda: InfimumTest(design, KpssOptions())):
                note += say(" {} does not assume a break.", Call("stationarity_test", "inf"))
            described.notes.append(note)
        return described
