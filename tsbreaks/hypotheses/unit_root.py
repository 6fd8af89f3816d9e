"""Unit-root tests around deterministic terms whose dates are known.

    y(t) = d(t)'β + u(t),    Δu(t) = γ u(t-1) + φ(1) Δu(t-1) + ... + φ(k) Δu(t-k) + ε(t).

H0 is γ = 0, a unit root; H1 is γ < 0, stationarity around d. The statistic τ is γ's t ratio, and
small values reject (Dickey and Fuller 1979). With breaks in d (Perron 1989) there are two forms:
"ao" removes d first, and "io" keeps it in the regression. Dummies take out the rows that a jump or
an outlier disturbs (Franses and Haldrup 1994).

On a plain polynomial trend, from 40 observations, ADF and Z(tau) take MacKinnon's (1994) surface.
All else is simulated on random walks, for these very terms and with the choice of lags.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from tsbreaks import limits
from tsbreaks.advice import Call, Option, say
from tsbreaks.errors import TsbreaksError, check_choice
from tsbreaks.estimation.feedback import refuse_own_lags
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import AdfOptions, LagOptions, Options, PhillipsOptions
from tsbreaks.hypotheses.procedure import Description, Outcome, Procedure
from tsbreaks.hypotheses.pvalues import Reference
from tsbreaks.hypotheses.regressions import (
    check_room,
    describe_regression,
    lag_notes,
    lag_row,
    plan_lags,
    regression_nobs,
    regression_table,
)
from tsbreaks.nulls import unit_root as nulls
from tsbreaks.nulls.distribution import Distribution
from tsbreaks.nulls.mackinnon import MacKinnon, mackinnon
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.nulls.sieve import integrated_sieve
from tsbreaks.nulls.tails import Tail
from tsbreaks.numerics import unit_root
from tsbreaks.numerics.deterministics import BREAK_KINDS, Deterministics
from tsbreaks.numerics.dickey_fuller import Lags, dickey_fuller
from tsbreaks.numerics.linalg import Array
from tsbreaks.numerics.long_run import LongRunVariance, choose_estimator, schwert
from tsbreaks.report import words

# Below the first length MacKinnon's asymptotic surface is too far off to use, and below the
# second it is off by enough for a note.
_SURFACE_NOBS = 40
_SURFACE_ACCURATE_NOBS = 150
FORMS = {"ao": "additive outlier (sudden change)", "io": "innovational outlier (gradual change)"}
EXPLOSIVE = (
    "The series looks explosive, with a root above one, which is neither a unit root nor "
    "stationarity. Exponential growth does that, and then its logarithm should be tested; so do a "
    "bubble, and a sharp rise in growth late in the sample."
)


def explosive_notes(design: Design) -> list[str]:
    explosive = unit_root.looks_explosive(design.y[None], design.deterministics)[0]
    return [EXPLOSIVE] if explosive and not design.regressors else []


class UnitRootTest(Procedure):
    """What the family shares. ``terms`` are the deterministic terms with known dates."""

    family = "unit-root test"
    statistic = "tau"
    symbol = "tau"
    tail: Tail = "lower"
    integrated = True

    def __init__(
        self, design: Design, options: Options, terms: Deterministics | None = None
    ) -> None:
        super().__init__(design, options)
        refuse_own_lags(design)
        self.terms = terms or (design.known if self.trims else design).deterministics
        self.broken = self.terms.has(*BREAK_KINDS)
        self.null = f"{design.response} has a unit root"
        self.alternative = (
            f"{design.response} is stationary around {words.deterministic_part(design)}"
        )
        inside = sum(stop - start for start, stop in self.terms.outliers)
        if inside > limits.COLUMNS:
            raise TsbreaksError(
                f"Windows may cover at most {limits.COLUMNS:,} observations in a unit-root test; "
                f"these cover {inside:,}. Write a long one as two level breaks."
            )

    @property
    def null_basis(self) -> Array:
        """The regressors under H0, which has no estimated break."""
        return self.terms.masked.basis

    def resampler(self, y: Array) -> Resampler:
        return Resampler(integrated_sieve(y, self.null_basis))

    def choose_statistic(self, options: LagOptions | PhillipsOptions, names: list[str]) -> str:
        return check_choice("statistic", options.statistic or names[0], names)

    def choose_form(self, options: AdfOptions | PhillipsOptions) -> str:
        """How breaks enter. Without any, the terms stay in the regression, as in the usual ADF."""
        if not self.broken:
            options.refuse("a formula without breaks", "outlier")
            return "io"
        return check_choice("outlier", "ao" if options.outlier is None else options.outlier, FORMS)

    def surface(self, series: int = 1) -> Distribution | None:
        """MacKinnon's surface for so many integrated series, if this is one of his designs."""
        return mackinnon(self.terms.powers, series) if self.terms.nobs >= _SURFACE_NOBS else None

    def cautions(self, pvalue: float) -> list[str]:
        if self.tail != "lower" or not pvalue < 0.5:
            return explosive_notes(self.design)
        short = self.terms.nobs < _SURFACE_ACCURATE_NOBS
        if (
            short
            and 0.01 < pvalue < 0.1
            and isinstance(self.distribution(self.statistic), MacKinnon)
        ):
            return [
                say(
                    "This p-value is asymptotic, and somewhat too small in a short sample. With {} "
                    "it is not.",
                    Option("pvalue", "bootstrap"),
                )
            ]
        return []


class AdfTest(UnitRootTest):
    """ADF; with breaks Perron's test, and with pulses Franses and Haldrup's.

    ``terms`` replaces the design's own, and ``min_lags`` is added to the fewest lags.
    """

    def __init__(
        self,
        design: Design,
        options: AdfOptions,
        terms: Deterministics | None = None,
        min_lags: int = 0,
    ) -> None:
        super().__init__(design, options, terms)
        self.form = self.choose_form(options)
        self.name = "Franses-Haldrup" if self.terms.outliers else "ADF"
        if self.broken:
            self.name = "Perron"
        controls = unit_root.controls_for(self.terms, self.form)
        # In the two-step form, the terms that were removed first cost observations too.
        one_step = unit_root.controls_for(self.terms, "io")

        def df_resid(lags: int) -> int:
            return min(one_step.df_resid(lags), controls.df_resid(lags))

        self.lags = plan_lags(options, self.terms.nobs, df_resid, min_lags=min_lags)

    def run(self, y: Array) -> Outcome:
        fit = unit_root.adf(y, self.terms, self.form, self.lags)
        return Outcome({"tau": fit.tau}, fit.lags, extras={"gamma": fit.gamma})

    @property
    def cost(self) -> float:
        return nulls.regression_cost(self.terms, self.lags)

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        return Reference(
            name, nulls.DickeyFullerNull(self.terms, self.lags, self.form), self.surface()
        )

    def describe(self, name: str) -> Description:
        e = unit_root.detrend(self.series, self.terms, self.form)[0]
        controls = unit_root.controls_for(self.terms, self.form)
        described = describe_regression(e, controls, self.lags, self.outcome)
        if self.broken:
            described.setting.insert(0, ("Form", FORMS[self.form]))
        return described


class PhiTest(AdfTest):
    """Dickey and Fuller's (1981) Φ and t tests on the intercept and trend, under a unit root.

    In Δy(t) = a + bt + γ y(t-1) + lagged changes, Φ1 is F for a = γ = 0 without the trend, Φ2 for
    a = b = γ = 0, and Φ3 for b = γ = 0. The t ratios of a and b are two-sided.
    """

    def __init__(self, design: Design, options: AdfOptions) -> None:
        options.refuse(f"statistic={options.statistic!r}", "outlier")
        super().__init__(design, options)
        self.statistic = self.symbol = statistic = str(options.statistic)
        needed = {"phi1": [1], "t-intercept": [1, 2]}.get(statistic, [2])
        if self.terms.only("intercept", "trend").powers not in needed:
            shape = " or ".join(["'y ~ 1'", "'y ~ trend'"][n - 1] for n in needed)
            raise TsbreaksError(
                f"statistic={statistic!r} is for the intercept and trend of {shape}. With an "
                "intercept alone use 'phi1'; with a linear trend 'phi2' or 'phi3'."
            )
        self.name = "Dickey-Fuller"
        self.family = f"{statistic} test"
        self.tail = "both" if len(unit_root.RESTRICTIONS[statistic]) == 1 else "upper"
        y = design.response
        self.null += " and at most a constant drift" if statistic == "phi3" else " and no drift"
        self.alternative = {
            "phi1": f"{y} is stationary or drifts",
            "phi2": f"{y} drifts or is trend-stationary",
            "phi3": f"{y} is trend-stationary or its drift changes",
            "t-intercept": "the intercept is needed",
            "t-trend": "the trend is needed",
        }[statistic]

    @property
    def null_basis(self) -> Array:
        """A drift is taken out, as otherwise the sieve would take it for persistent shocks."""
        time = np.linspace(-1, 1, self.terms.nobs)[None] ** (self.terms.kinds.count("trend") + 1)
        return self.terms.masked.plus(time, "smooth").basis

    def run(self, y: Array) -> Outcome:
        values, lags = unit_root.deterministic_test(y, self.terms, self.statistic, self.lags)
        return Outcome({self.statistic: values}, lags)

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        return Reference(name, nulls.PhiNull(self.terms, self.lags, name))

    def describe(self, name: str) -> Description:
        chosen = self.outcome.chosen_lags
        nobs = regression_nobs(self.terms.nobs, self.lags, chosen)
        return Description(nobs, [lag_row(self.lags, chosen)], notes=lag_notes(self.lags, chosen))


class PhillipsPerronTest(UnitRootTest):
    """Phillips and Perron's (1988) Z(tau) and Z(rho).

    They are τ and Tγ from the regression without lags, corrected by its residuals' long-run
    variance. By default that is Bartlett's, with Schwert's (1989) ⌈12 (T/100)^¼⌉ lags.
    """

    name = "Phillips-Perron"

    def __init__(self, design: Design, options: PhillipsOptions) -> None:
        super().__init__(design, options)
        nobs = design.nobs
        self.statistic = self.choose_statistic(options, ["tau", "rho"])
        self.symbol = f"Z({self.statistic})"
        self.form = self.choose_form(options)
        self.controls = unit_root.controls_for(self.terms, self.form)
        check_room(0, nobs, unit_root.controls_for(self.terms, "io").df_resid)
        schwerts = LongRunVariance(bandwidth=min(math.ceil(schwert(nobs, 12)), nobs // 2) + 1)
        self.lrv = choose_estimator(options.lags, options.lrv, nobs - 1, schwerts)

    def run(self, y: Array) -> Outcome:
        e = unit_root.detrend(y, self.terms, self.form)
        fit = unit_root.phillips_perron(e, self.controls, self.lrv)
        statistics = {"tau": fit.tau, "rho": fit.rho}
        return Outcome.with_kernel(statistics, self.lrv, fit.bandwidth, variance=fit.variance)

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        experiment = nulls.PhillipsPerronNull(self.terms, self.form, self.lrv)
        return Reference(name, experiment, self.surface() if name == "tau" else None)

    def describe(self, name: str) -> Description:
        e = unit_root.detrend(self.series, self.terms, self.form)[0]
        described = self.describe_kernel(self.design.nobs - 1, self.lrv)
        described.details["regression"] = partial(regression_table, e, self.controls, Lags(), 0)
        if self.broken:
            described.setting.insert(0, ("Form", FORMS[self.form]))
        return described


class LmTest(UnitRootTest):
    """The LM test of Schmidt and Phillips, and of Amsler and Lee with known breaks.

    β is estimated under H0, from Δy on Δd (Schmidt and Phillips 1992). τ is the t ratio of the
    lagged level of the series so detrended, in a regression that holds Δd too.
    """

    def __init__(self, design: Design, options: AdfOptions) -> None:
        super().__init__(design, options)
        require_trend(design)
        self.name = "Amsler-Lee LM" if self.broken else "Schmidt-Phillips LM"
        self.controls = unit_root.score_detrend(design.y[None], self.terms)[1]
        self.lags = plan_lags(options, design.nobs, self.controls.df_resid)

    def run(self, y: Array) -> Outcome:
        fit = dickey_fuller(*unit_root.score_detrend(y, self.terms), self.lags)
        return Outcome({"tau": fit.tau}, fit.lags, extras={"gamma": fit.gamma})

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        return Reference(name, nulls.LmNull(self.terms, self.lags))

    def describe(self, name: str) -> Description:
        series = unit_root.score_detrend(self.series, self.terms)[0][0]
        return describe_regression(series, self.controls, self.lags, self.outcome)


def require_trend(design: Design) -> None:
    if not (design.formula.has_trend and design.has_constant):
        raise TsbreaksError(
            "The LM test is defined around an intercept and a trend. Add trend to the formula, "
            "or use {}.",
            Call("unit_root_test", "adf"),
        )
