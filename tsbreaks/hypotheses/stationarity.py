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
simulated if there are regressors or a wide bandwidth, and for the robust test.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from tsbreaks.advice import Call, Phrase, say
from tsbreaks.errors import TsbreaksError, check_between
from tsbreaks.estimation.break_dates import date_breaks
from tsbreaks.estimation.estimate import check_noise
from tsbreaks.estimation.regressors import (
    choose_leads_lags,
    regressor_rows,
    relation_notes,
    relation_of,
)
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import CurvedTrend
from tsbreaks.hypotheses.options import KernelOptions, KpssOptions, RobustOptions
from tsbreaks.hypotheses.procedure import Description, Outcome, Procedure
from tsbreaks.hypotheses.pvalues import Reference
from tsbreaks.nulls.cointegration import ShinNull
from tsbreaks.nulls.distribution import Distribution
from tsbreaks.nulls.experiment import SEED
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.nulls.sieve import stationary_sieve
from tsbreaks.nulls.stationarity import (
    FixedBandwidthNull,
    RobustDistributions,
    exact_distribution,
    regime_distribution,
)
from tsbreaks.nulls.tails import Tail
from tsbreaks.numerics.breaks.scan import Breaking
from tsbreaks.numerics.correlations import autocorrelations
from tsbreaks.numerics.deterministics import BREAK_KINDS, Deterministics
from tsbreaks.numerics.linalg import Array, dot, unless_rounding
from tsbreaks.numerics.long_run import IID, choose_estimator
from tsbreaks.numerics.robust import default_boundary, noise_model, robust_statistic
from tsbreaks.numerics.stationarity import kpss
from tsbreaks.report import words

# From about this autocorrelation on, KPSS rejects twice as often as it should.
_PERSISTENT = 0.4
# Below this share of the sample in bandwidths, one for each slow term after the first, the limit
# of the published tables rejects 4 to 9% of white noises.
_NARROW = 0.25
# The ratio of neighbouring bandwidths that are simulated, where a rule gives no whole number.
_STEP = 1.02
# Past this length, a kernel's bandwidth is too short a share of the sample to matter.
_KERNEL_SETTLES = 2000
# The residual degrees of freedom that the robust test's autoregression needs.
_ROBUST_DF_RESID = 15
KPSS_CALL = Call("stationarity_test", "kpss")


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
        (bandwidth,) = self._simulated_widths(outcome, np.array([item]))
        if not bandwidth:
            return Reference(name, standard=self._limit)
        lrv = replace(self.lrv, bandwidth=float(bandwidth))
        shares = tuple(cut / self.nobs for cut in self.regimes)
        return Reference(name, FixedBandwidthNull(self.null_terms, lrv, shares))

    @property
    def _limit(self) -> Distribution:
        return exact_distribution(self.null_terms, self.lrv == IID)

    def _simulated_widths(self, outcome: Outcome, items: Array) -> Array:
        """The bandwidth at which each series' null is simulated; zero where none is needed."""
        assert outcome.bandwidth is not None
        widths = outcome.bandwidth[items]
        slow = sum(kind not in ("seasonal", "outlier", "fixed") for kind in self.terms.kinds)
        curved = bool(self.design.formula.factors(CurvedTrend)) and self.nobs <= _KERNEL_SETTLES
        wide = curved | (widths * (slow - 1) >= _NARROW * self.nobs)
        if isinstance(self.lrv.bandwidth, str):  # Rounded, so that many series share a simulation.
            rounded = _STEP ** np.round(np.log(widths) / np.log(_STEP))
            widths = np.where(widths % 1 == 0, widths, rounded)
        return np.where(wide & (self.lrv != IID) & (not self.relation.count), widths, 0)

    def null_groups(self, outcome: Outcome, items: Array) -> list[Array]:
        widths = self._simulated_widths(outcome, items)
        return [items[widths == width] for width in np.unique(widths)]

    def describe(self, name: str) -> Description:
        described = self.with_relation(self.describe_kernel(self.nobs, self.lrv))
        first = float(autocorrelations(self.residuals(self.series)[0], 1)[0])
        if first > _PERSISTENT and not self.pvalues.bootstrap:
            note = (
                f"The residuals are persistent (autocorrelation {first:.2f}), and then this test "
                "rejects too often."
            )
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
                KPSS_CALL,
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
                KPSS_CALL,
            )
        if any(stop - start > max(1, shortest / 20) for start, stop in terms.outliers):
            raise TsbreaksError(
                "The simplified test does not allow for a window this long. Use {}.", KPSS_CALL
            )
        if self.regimes:
            whole = Breaking.trend(design.nobs, True, powers == 2).columns(np.array(self.regimes))
            self.terms = terms.without(*BREAK_KINDS).plus(np.vstack(list(whole)), "level")
            self.null_terms = self.terms

    @property
    def _limit(self) -> Distribution:
        return regime_distribution(len(self.regimes) + 1, self.powers)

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
                KPSS_CALL,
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
