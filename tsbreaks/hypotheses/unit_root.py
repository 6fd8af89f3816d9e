"""Unit-root tests around deterministic terms whose dates are known."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

from tsbreaks import limits
from tsbreaks.errors import TsbreaksError, check_choice, check_flag, refuse_options
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.lags import lag_notes, lag_row, plan_lags
from tsbreaks.hypotheses.procedure import Description, Outcome, Procedure, kernel_lags
from tsbreaks.hypotheses.regressions import (
    describe_regression,
    regression_table,
)
from tsbreaks.nulls import unit_root as nulls
from tsbreaks.nulls.distribution import Distribution
from tsbreaks.nulls.mackinnon import mackinnon
from tsbreaks.nulls.simulated import check_draws, null_law
from tsbreaks.nulls.tails import tail_probability
from tsbreaks.numerics import unit_root
from tsbreaks.numerics.deterministics import BREAK_KINDS, Deterministics
from tsbreaks.numerics.dickey_fuller import (
    Lags,
    dickey_fuller,
)
from tsbreaks.numerics.linalg import Array
from tsbreaks.numerics.long_run import LongRunVariance, choose_estimator, schwert
from tsbreaks.report import words
from tsbreaks.report.blocks import Cell, Table, number, probability
from tsbreaks.report.result import TestResult
from tsbreaks.report.words import variance_row

# Below this length MacKinnon's asymptotic surface is too far off, and the law is simulated.
SURFACE_NOBS = 40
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
    family = "unit-root test"
    symbol = "tau"
    tail = "lower"

    def __init__(self, design: Design, draws: Any, terms: Deterministics | None = None) -> None:
        self.design, self.draws = design, check_draws(draws)
        self.terms = design.known.deterministics if terms is None else terms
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

    def result(self) -> TestResult:
        try:
            result = super().result()
        except TsbreaksError as error:
            if str(error) == self.undefined and explosive_notes(self.design):
                raise TsbreaksError(f"The statistic is undefined. {EXPLOSIVE}") from None
            raise
        if result.pvalue < 0.5 and self.tail == "lower":
            return result
        return replace(result, notes=(*result.notes, *explosive_notes(self.design)))

    def choose_form(self, outlier: Any) -> str:
        self.broken = self.terms.has(*BREAK_KINDS)
        if not self.broken:
            refuse_options("a formula without breaks", outlier=outlier)
            return "io"
        return check_choice("outlier", "ao" if outlier is None else outlier, FORMS)

    def surface(self) -> Distribution | None:
        """MacKinnon's surface, if this is one of his designs and no simulation was asked for."""
        plain = self.draws is None and self.terms.nobs >= SURFACE_NOBS
        return mackinnon(self.terms.powers) if plain else None

    def surface_notes(self, statistic: float) -> list[str]:
        law = self.surface()
        if law is None or self.terms.nobs >= 150 or not 0.01 < law.cdf(statistic) < 0.1:
            return []
        return [
            "This p-value is asymptotic, and somewhat too small in a short sample. For the "
            "finite-sample one, pass draws=20000."
        ]


class AugmentedTest(UnitRootTest):
    """ADF; with breaks Perron's test, and with pulses Franses and Haldrup's.

    A difference of the response is tested by giving its ``series``, ``terms`` and ``least`` lags.
    """

    def __init__(
        self,
        design: Design,
        *,
        lags: Any = None,
        max_lags: Any = None,
        sample: Any = None,
        outlier: Any = None,
        draws: Any = None,
        terms: Deterministics | None = None,
        least: int = 0,
        series: Array | None = None,
    ) -> None:
        super().__init__(design, draws, terms)
        self._series = design.y if series is None else series
        self.form = self.choose_form(outlier)
        self.name = "Perron" if self.broken else "Franses-Haldrup" if self.terms.outliers else "ADF"
        self.controls = unit_root.controls_for(self.terms, self.form)
        # In the two-step form, the terms that were removed first cost observations too.
        spare = unit_root.controls_for(self.terms, "io").spare
        self.lags = plan_lags(
            lags,
            max_lags,
            sample,
            self.terms.nobs,
            lambda k: min(spare(k), self.controls.spare(k)),
            least=least,
        )

    @property
    def series(self) -> Array:
        return self._series[None]

    def run(self, y: Array) -> Outcome:
        fit = unit_root.adf(y, self.terms, self.form, self.lags)
        return Outcome(fit.tau, fit.lags, extras={"gamma": fit.gamma})

    def law(self, outcome: Outcome, item: int) -> Distribution:
        experiment = nulls.DickeyFullerNull(self.terms, self.lags, self.form)
        return self.surface() or null_law(experiment, "tau", self.draws)

    def describe(self, outcome: Outcome) -> Description:
        e = unit_root.detrend(self.series, self.terms, self.form)[0]
        described = describe_regression(e, self.controls, self.lags, outcome)
        if self.broken:
            described.setting.insert(0, ("Form", FORMS[self.form]))
        described.notes += self.surface_notes(outcome.statistic[0])
        return described


class DeterministicTest(AugmentedTest):
    """Dickey and Fuller's (1981) tests on the intercept and the trend, under a unit root."""

    def __init__(self, design: Design, statistic: str, **options: Any) -> None:
        refuse_options(f"statistic={statistic!r}", outlier=options.get("outlier"))
        super().__init__(design, **options)
        self.statistic = self.symbol = statistic
        powers = self.terms.only("intercept", "trend").powers
        needed = {"phi1": [1], "t-intercept": [1, 2]}.get(statistic, [2])
        if powers not in needed:
            shape = " or ".join(["'y ~ 1'", "'y ~ trend'"][n - 1] for n in needed)
            raise TsbreaksError(
                f"statistic={statistic!r} is for the intercept and trend of {shape}. With an "
                "intercept alone use 'phi1'; with a linear trend 'phi2' or 'phi3'."
            )
        self.name, self.family = "Dickey-Fuller", f"{statistic} test"
        self.tail = "both" if statistic[0] == "t" else "upper"
        y = design.response
        self.null, self.alternative = {
            "phi1": (f"{y} has a unit root and no drift", f"{y} is stationary or drifts"),
            "phi2": (f"{y} has a unit root and no drift", f"{y} drifts or is trend-stationary"),
            "phi3": (
                f"{y} has a unit root and at most a constant drift",
                f"{y} is trend-stationary or its drift changes",
            ),
            "t-intercept": (f"{y} has a unit root and no drift", "the intercept is needed"),
            "t-trend": (f"{y} has a unit root and no drift", "the trend is needed"),
        }[statistic]

    def run(self, y: Array) -> Outcome:
        return Outcome(*unit_root.deterministic_test(y, self.terms, self.statistic, self.lags))

    def law(self, outcome: Outcome, item: int) -> Distribution:
        experiment = nulls.DeterministicNull(self.terms, self.lags, self.statistic)
        return null_law(experiment, self.statistic, self.draws)

    def describe(self, outcome: Outcome) -> Description:
        assert outcome.lags is not None
        chosen = int(outcome.lags[0])
        nobs = self.terms.nobs - 1 - (self.lags.most if self.lags.common else chosen)
        return Description(nobs, [lag_row(self.lags, chosen)], notes=lag_notes(self.lags, chosen))


def correction_estimator(lags: Any, lrv: Any, nobs: int) -> LongRunVariance:
    """The long-run variance of Phillips's corrections: by default Bartlett with Schwert's lags."""
    default = LongRunVariance(bandwidth=min(math.ceil(schwert(nobs, 12)), nobs // 2) + 1)
    return choose_estimator(lags, lrv, nobs - 1, default)


class PhillipsPerronTest(UnitRootTest):
    name = "Phillips-Perron"

    def __init__(
        self, design: Design, *, statistic: Any, lags: Any, lrv: Any, outlier: Any, draws: Any
    ) -> None:
        super().__init__(design, draws)
        self.statistic = check_choice("statistic", statistic or "tau", ["tau", "rho"])
        self.symbol = f"Z({self.statistic})"
        self.form = self.choose_form(outlier)
        self.controls = unit_root.controls_for(self.terms, self.form)
        plan_lags(0, None, None, design.nobs, unit_root.controls_for(self.terms, "io").spare)
        self.lrv = correction_estimator(lags, lrv, design.nobs)

    def surface(self) -> Distribution | None:
        return super().surface() if self.statistic == "tau" else None

    def run(self, y: Array) -> Outcome:
        e = unit_root.detrend(y, self.terms, self.form)
        fit = unit_root.phillips_perron(e, self.controls, self.lrv)
        lags = kernel_lags(self.lrv, fit.bandwidth)
        return Outcome(getattr(fit, self.statistic), lags, fit.bandwidth, extras=fit._asdict())

    def law(self, outcome: Outcome, item: int) -> Distribution:
        experiment = nulls.PhillipsPerronNull(self.terms, self.form, self.lrv)
        return self.surface() or null_law(experiment, self.statistic, self.draws)

    def describe(self, outcome: Outcome) -> Description:
        e = unit_root.detrend(self.series, self.terms, self.form)[0]
        setting = [("Form", FORMS[self.form])] * self.broken
        details = {
            "long_run_variance": float(outcome.extras["variance"][0]),
            "regression": partial(regression_table, e, self.controls, Lags(), 0),
        }
        return Description(
            self.design.nobs - 1,
            [*setting, variance_row(self.lrv, outcome.extras["bandwidth"][0])],
            details,
            self.surface_notes(outcome.statistic[0]),
        )


class EfficientTest(UnitRootTest):
    """DF-GLS, the point-optimal test, and the M tests."""

    SYMBOLS = {"tau": "tau", "pt": "P_T", "mza": "MZa", "mzt": "MZt", "msb": "MSB", "mpt": "MPT"}  # noqa: RUF012
    METHODS = {  # noqa: RUF012
        "dfgls": ("DF-GLS", ["tau"]),
        "ers": ("Elliott-Rothenberg-Stock", ["pt"]),
        "ng-perron": ("Ng-Perron", ["mza", "mzt", "msb", "mpt"]),
    }

    def __init__(
        self,
        design: Design,
        method: str,
        *,
        statistic: Any = None,
        lags: Any = None,
        max_lags: Any = None,
        sample: Any = None,
        perron_qu: Any = None,
        draws: Any = None,
    ) -> None:
        super().__init__(design, draws)
        self.name, self.statistics = self.METHODS[method]
        self.statistic = check_choice("statistic", statistic or self.statistics[0], self.statistics)
        self.symbol = self.SYMBOLS[self.statistic]
        self.controls = unit_root.controls_for(self.terms, "ao")
        self.lags = plan_lags(
            lags,
            max_lags,
            sample,
            design.nobs,
            lambda k: self.controls.spare(k) - len(self.terms.kinds),
            default="maic",
            round_down=True,
        )
        self.perron_qu = perron_qu is not None and check_flag("perron_qu", perron_qu)
        if self.perron_qu and not self.lags.rule:
            raise TsbreaksError("perron_qu= changes how lags are chosen, so lags= must be a rule.")
        self.c = nulls.local_alternative(self.terms)

    def run(self, y: Array) -> Outcome:
        fit = unit_root.efficient_tests(y, self.terms, self.c, self.lags, self.perron_qu)
        return Outcome(getattr(fit, self.statistic), fit.lags, extras=fit._asdict())

    def law(self, outcome: Outcome, item: int, statistic: str | None = None) -> Distribution:
        experiment = nulls.EfficientNull(self.terms, self.lags, self.c, self.perron_qu)
        return null_law(experiment, statistic or self.statistic, self.draws)

    def describe(self, outcome: Outcome) -> Description:
        x = unit_root.gls_detrend(self.series, self.terms, self.c)[0][0]
        described = describe_regression(x, self.controls, self.lags, outcome)
        rule = "; lags chosen on OLS residuals (Perron-Qu)" * self.perron_qu
        described.setting.insert(0, ("Detrending", f"GLS at c = {self.c:g}{rule}"))
        described.details["c"] = self.c
        if len(self.statistics) > 1:
            rows: list[list[Cell]] = []
            for name in self.statistics:
                law, value = self.law(outcome, 0, name), float(outcome.extras[name][0])
                pvalue = float(tail_probability(law, value, "lower"))
                described.details[name] = {"statistic": value, "pvalue": pvalue}
                cells = number(value), probability(pvalue, law._resolution), number(law.ppf(0.05))
                rows.append([self.SYMBOLS[name], *cells])
            described.tables.append(Table(["All four", "Statistic", "p-value", "5%"], rows))
        return described


class ScoreTest(UnitRootTest):
    """The LM test of Schmidt and Phillips, and of Amsler and Lee with known breaks."""

    def __init__(
        self, design: Design, *, lags: Any, max_lags: Any, sample: Any, draws: Any
    ) -> None:
        super().__init__(design, draws)
        require_trend(design)
        self.name = "Amsler-Lee LM" if self.terms.has(*BREAK_KINDS) else "Schmidt-Phillips LM"
        self.controls = unit_root.score_detrend(design.y[None], self.terms)[1]
        self.lags = plan_lags(lags, max_lags, sample, design.nobs, self.controls.spare)

    def run(self, y: Array) -> Outcome:
        fit = dickey_fuller(*unit_root.score_detrend(y, self.terms), self.lags)
        return Outcome(fit.tau, fit.lags, extras={"gamma": fit.gamma})

    def law(self, outcome: Outcome, item: int) -> Distribution:
        return null_law(nulls.ScoreNull(self.terms, self.lags), "tau", self.draws)

    def describe(self, outcome: Outcome) -> Description:
        series = unit_root.score_detrend(self.series, self.terms)[0][0]
        return describe_regression(series, self.controls, self.lags, outcome)


def require_trend(design: Design) -> None:
    if not (design.formula.has_trend and design.has_constant):
        raise TsbreaksError(
            "The LM test is defined around an intercept and a trend. Add trend to the formula, "
            "or use unit_root_test('adf')."
        )
