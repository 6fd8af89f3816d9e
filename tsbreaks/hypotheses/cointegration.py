"""Tests whose null hypothesis is no cointegration."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from tsbreaks.errors import check_choice, refuse_options
from tsbreaks.estimation.regressors import (
    drift_notes,
    regressor_cautions,
    regressor_rows,
    relation_of,
)
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.lags import lag_notes, plan_lags
from tsbreaks.hypotheses.procedure import Description, Outcome, kernel_lags
from tsbreaks.hypotheses.regressions import describe_regression
from tsbreaks.hypotheses.searches import (
    check_search_cost,
    in_batches,
    path_details,
    plan_search,
    search_lag_row,
    search_notes,
    search_row,
)
from tsbreaks.hypotheses.unit_root import SURFACE_NOBS, UnitRootTest
from tsbreaks.nulls.cointegration import ResidualNull, ShiftNull
from tsbreaks.nulls.distribution import Distribution
from tsbreaks.nulls.mackinnon import mackinnon
from tsbreaks.nulls.simulated import null_law
from tsbreaks.numerics.cointegration import gregory_hansen, residual_controls
from tsbreaks.numerics.dickey_fuller import Lags, dickey_fuller
from tsbreaks.numerics.linalg import Array
from tsbreaks.numerics.long_run import LongRunVariance, choose_estimator
from tsbreaks.numerics.unit_root import phillips_perron
from tsbreaks.report import words
from tsbreaks.report.words import cointegration_rows, variance_row

_SYMBOLS = {"adf": "tau", "zt": "Zt", "za": "Za"}


class ResidualTest(UnitRootTest):
    """A unit-root test on the residuals: Engle and Granger's, or Phillips and Ouliaris's."""

    family = "cointegration test"
    searching = False
    usual_lrv = LongRunVariance("bartlett", bandwidth="newey-west")

    def __init__(
        self,
        design: Design,
        statistic: str,
        *,
        lags: Any = None,
        max_lags: Any = None,
        sample: Any = None,
        lrv: Any = None,
        draws: Any = None,
    ) -> None:
        super().__init__(design, draws)
        self.statistic = check_choice("statistic", statistic, _SYMBOLS)
        self.symbol = _SYMBOLS[statistic]
        self.name = "Engle-Granger" if statistic == "adf" else "Phillips-Ouliaris"
        self.null = f"{words.relation(design)} are not cointegrated"
        around = words.deterministic_part(design)
        self.alternative = f"{words.relation(design)} are cointegrated, around {around}"
        self.relation = relation_of(design, searching=self.searching)
        if self.draws is None:  # A drift moves these distributions little from the published ones.
            self.relation = replace(self.relation, drift=0.0)
        self.x, self.controls = regressor_rows(design), residual_controls(self.terms, self.relation)

        def spare(k: int) -> int:
            return self.controls.spare(k) - len(design.columns)

        self.correction: Lags | LongRunVariance
        if statistic == "adf":
            refuse_options("a test with lagged differences", lrv=lrv)
            self.correction = plan_lags(lags, max_lags, sample, design.nobs, spare)
        else:
            refuse_options("Zt and Za", max_lags=max_lags, sample=sample)
            plan_lags(0, None, None, design.nobs, spare)
            self.correction = choose_estimator(lags, lrv, design.nobs - 1, self.usual_lrv)

    def residuals(self, y: Array) -> Array:
        return self.relation.residuals(y, self.x, self.terms.masked)

    def run(self, y: Array) -> Outcome:
        if isinstance(self.correction, Lags):
            fit = dickey_fuller(self.residuals(y), self.controls, self.correction)
            return Outcome(fit.tau, fit.lags, extras={"gamma": fit.gamma})
        z = phillips_perron(self.residuals(y), self.controls, self.correction)
        lags = kernel_lags(self.correction, z.bandwidth)
        value = z.tau if self.statistic == "zt" else z.rho
        return Outcome(value, lags, z.bandwidth, extras={"variance": z.variance})

    def surface(self) -> Distribution | None:
        plain = self.statistic == "adf" and self.draws is None and not self.relation.shifts
        if plain and not self.searching and self.terms.nobs >= SURFACE_NOBS:
            return mackinnon(self.terms.powers, self.relation.count + 1)
        return None

    def law(self, outcome: Outcome, item: int) -> Distribution:
        experiment = ResidualNull(self.terms, self.relation, self.correction)
        return self.surface() or null_law(experiment, self.statistic, self.draws)

    def describe(self, outcome: Outcome) -> Description:
        if isinstance(self.correction, Lags):
            e = self.residuals(self.series)[0]
            described = describe_regression(e, self.controls, self.correction, outcome)
            described.notes += self.surface_notes(outcome.statistic[0])
        else:
            assert outcome.bandwidth is not None
            row = variance_row(self.correction, outcome.bandwidth[0])
            details = {"long_run_variance": float(outcome.extras["variance"][0])}
            described = Description(self.design.nobs - 1, [row], details)
        return self.with_relation(described)

    def with_relation(self, described: Description) -> Description:
        described.setting[:0] = cointegration_rows(self.design)
        described.details["response"] = self.design.response
        described.notes += regressor_cautions(self.design, "test")
        described.notes += drift_notes(self.design, self.relation, self.tail)
        return described


class ShiftTest(ResidualTest):
    """Gregory and Hansen's tests: the same statistics, minimised over the date of a shift."""

    searching = True
    usual_lrv = LongRunVariance("qs", bandwidth="andrews")

    def __init__(
        self,
        design: Design,
        statistic: str,
        *,
        trim: Any = None,
        lag_search: Any = None,
        **options: Any,
    ) -> None:
        instead = "Use break(?), or give the other dates."
        self.search = plan_search(design, trim, lag_search, most=1, instead=instead)
        super().__init__(design, statistic, **options)
        self.name, self.symbol = "Gregory-Hansen", f"min {self.symbol}"
        self.lags = self.correction if isinstance(self.correction, Lags) else Lags()
        if statistic != "adf":
            refuse_options("Zt and Za", lag_search=lag_search)
        check_search_cost(design, self.search, self.lags, len(design.known.columns) + 2)

    def run(self, y: Array) -> Outcome:
        setup = self.x, self.terms, self.relation, self.search, self.statistic, self.correction
        nobs = self.design.nobs
        cells = nobs * (self.lags.most + 20 if self.statistic == "adf" else nobs)
        found = in_batches(lambda part: gregory_hansen(part, *setup), y, cells)
        outcome = Outcome(found.statistic, found.lags, cuts=found.cuts, extras={"path": found.path})
        if isinstance(self.correction, LongRunVariance):
            outcome.lags, outcome.bandwidth = kernel_lags(self.correction, found.lags), found.lags
        return outcome

    def law(self, outcome: Outcome, item: int) -> Distribution:
        coefficient = self.statistic == "za"
        experiment = ShiftNull(self.terms, self.relation, self.search, self.lags, coefficient)
        return null_law(experiment, "minimum", self.draws)

    def describe(self, outcome: Outcome) -> Description:
        design, dates = self.design, self.search.dates(self.design.nobs, nearest=True)
        path = path_details(design, dates, outcome.extras["path"][0], self.statistic)
        described = Description(design.nobs - 1, [search_row(design, dates)], path)
        if isinstance(self.correction, LongRunVariance):
            assert outcome.bandwidth is not None
            described.setting.append(variance_row(self.correction, outcome.bandwidth[0]))
        else:
            assert outcome.lags is not None
            chosen = int(outcome.lags[0])
            described.nobs -= self.lags.most if self.lags.common else chosen
            described.setting.append(search_lag_row(self.lags, self.search, chosen))
            described.notes += lag_notes(self.lags, chosen)
        described.notes += search_notes(design, self.search, outcome)
        described.notes.append(
            "A rejection shows cointegration, not that there was a shift. For that, run "
            'stability_test() on the formula without the break, fitted with method="fmols".'
        )
        return self.with_relation(described)
