"""Tests whose null hypothesis is no cointegration.

    y(t) = d(t)'β + x(t)'θ + u(t),    Δe(t) = γ e(t-1) + lagged changes + ε(t),

where x is integrated and e holds the least-squares residuals. H0 is a unit root in u; H1 is that u
is stationary. Small values reject. The statistic is γ's t ratio (Engle and Granger 1987), or,
without lags, that ratio or Tγ corrected by a long-run variance: Zt and Za
(Phillips and Ouliaris 1990). Gregory and Hansen (1996) take the least of each over the dates of a
shift in β or θ.

Least squares makes e look stationary, so the laws depend on the number of regressors. Engle and
Granger's on a plain trend is MacKinnon's (1994) surface. The others are simulated or tabulated,
from independent random walks.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tsbreaks.advice import NewFormula, Option, say
from tsbreaks.estimation.regressors import regressor_rows, relation_notes, relation_of
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import EstimatedBreaks
from tsbreaks.hypotheses.cointegration.no_relation import unrelated
from tsbreaks.hypotheses.options import ResidualOptions
from tsbreaks.hypotheses.procedure import Description, Outcome
from tsbreaks.hypotheses.pvalues import Reference
from tsbreaks.hypotheses.regressions import check_room, describe_regression, plan_lags
from tsbreaks.hypotheses.searches import (
    add_search_lags,
    check_search_cost,
    describe_search,
    in_batches,
    plan_search,
)
from tsbreaks.hypotheses.unit_root import UnitRootTest
from tsbreaks.nulls.cointegration import EngleGrangerNull, GregoryHansenNull
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.numerics.cointegration import gregory_hansen, residual_controls
from tsbreaks.numerics.dickey_fuller import Lags, dickey_fuller
from tsbreaks.numerics.linalg import Array
from tsbreaks.numerics.long_run import LongRunVariance, choose_estimator
from tsbreaks.numerics.unit_root import phillips_perron
from tsbreaks.report import words

_SYMBOLS = {"adf": "tau", "zt": "Zt", "za": "Za"}


class EngleGrangerTest(UnitRootTest):
    """A unit-root test on the residuals: Engle and Granger's, or Phillips and Ouliaris's.

    ``correction`` allows for serial correlation: lagged differences, or a long-run variance.
    """

    family = "cointegration test"
    usual_lrv = LongRunVariance("bartlett", bandwidth="newey-west")

    def __init__(self, design: Design, options: ResidualOptions) -> None:
        super().__init__(design, options)
        self.statistic = self.choose_statistic(options, list(_SYMBOLS))
        self.symbol = _SYMBOLS[self.statistic]
        self.name = "Engle-Granger" if self.statistic == "adf" else "Phillips-Ouliaris"
        self.null = f"{words.relation(design)} are not cointegrated"
        around = words.deterministic_part(design)
        self.alternative = f"{words.relation(design)} are cointegrated, around {around}"
        self.relation = relation_of(design, searching=self.trims)
        # A drift moves these distributions little from the published ones.
        if self.pvalues.standard:
            self.relation = replace(self.relation, drift=0.0)
        self.x = regressor_rows(design)
        self.controls = residual_controls(self.terms, self.relation)

        def df_resid(lags: int) -> int:
            return self.controls.df_resid(lags) - len(design.columns)

        self.correction: Lags | LongRunVariance
        if self.statistic == "adf":
            options.refuse("a test with lagged differences", "lrv")
            self.correction = plan_lags(options, design.nobs, df_resid)
        else:
            options.refuse("Zt and Za", "max_lags", "sample", "lag_search")
            check_room(0, design.nobs, df_resid)
            self.correction = choose_estimator(
                options.lags, options.lrv, design.nobs - 1, self.usual_lrv
            )

    @property
    def null_basis(self) -> Array:
        """The regressors stay as they are, so their drift and their variance are kept too."""
        own, added = self.relation.bases(self.x, self.terms.masked)
        return np.vstack([own, added[0]])

    def resampler(self, y: Array) -> Resampler:
        return unrelated(y, self.null_basis)

    def residuals(self, y: Array) -> Array:
        """Those of the relation, shape (series, T), and zero at pulses and in windows."""
        return self.relation.residuals(y, self.x, self.terms.masked)

    def run(self, y: Array) -> Outcome:
        if isinstance(self.correction, Lags):
            fit = dickey_fuller(self.residuals(y), self.controls, self.correction)
            return Outcome({"adf": fit.tau}, fit.lags, extras={"gamma": fit.gamma})
        z = phillips_perron(self.residuals(y), self.controls, self.correction)
        statistics = {"zt": z.tau, "za": z.rho}
        return Outcome.with_kernel(statistics, self.correction, z.bandwidth, variance=z.variance)

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        plain = name == "adf" and not self.relation.shifts
        surface = self.surface(self.relation.count + 1) if plain else None
        return Reference(
            name, EngleGrangerNull(self.terms, self.relation, self.correction), surface
        )

    def describe(self, name: str) -> Description:
        if isinstance(self.correction, LongRunVariance):
            return self.with_relation(self.describe_kernel(self.design.nobs - 1, self.correction))
        e = self.residuals(self.series)[0]
        return self.with_relation(
            describe_regression(e, self.controls, self.correction, self.outcome)
        )

    def with_relation(self, described: Description) -> Description:
        described.setting[:0] = words.cointegration_rows(self.design)
        described.details["response"] = self.design.response
        described.notes += relation_notes(
            self.design, self.relation, self.tail, self.pvalues.bootstrap
        )
        return described


class GregoryHansenTest(EngleGrangerTest):
    """The same statistics, minimised over the date of a shift."""

    trims = True
    usual_lrv = LongRunVariance("qs", bandwidth="andrews")

    def __init__(self, design: Design, options: ResidualOptions) -> None:
        instead = "Use break(?), or give the other dates."
        self.search = plan_search(design, options, max_breaks=1, instead=instead)
        super().__init__(design, options)
        self.name = "Gregory-Hansen"
        self.symbol = f"min {self.symbol}"
        self.lags = self.correction if isinstance(self.correction, Lags) else Lags()
        check_search_cost(design, self.search, self.lags, len(design.known.columns) + 2)

    @property
    def cost(self) -> float:
        kernels = 0 if isinstance(self.correction, Lags) else 0.1 * self.design.nobs**2
        return (
            kernels
            + GregoryHansenNull(self.terms, self.relation, self.search, self.lags, False).cost
        )

    def run(self, y: Array) -> Outcome:
        setup = self.x, self.terms, self.relation, self.search, self.statistic, self.correction
        nobs = self.design.nobs
        cells = nobs * (self.lags.max_lags + 20 if self.statistic == "adf" else nobs)
        found = in_batches(lambda part: gregory_hansen(part, *setup), y, cells)
        outcome = Outcome(
            {self.statistic: found.statistic}, found.lags, extras={"path": found.path}
        )
        if isinstance(self.correction, LongRunVariance):  # The search gave bandwidths for lags.
            outcome = Outcome.with_kernel(
                outcome.statistics, self.correction, found.lags, path=found.path
            )
        return replace(outcome, cuts=found.cuts)

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        experiment = GregoryHansenNull(
            self.terms, self.relation, self.search, self.lags, name == "za"
        )
        return Reference("minimum", experiment)

    def describe(self, name: str) -> Description:
        dates = self.search.dates(self.design.nobs, nearest=True)
        described = describe_search(self.design, self.search, dates, self.outcome, name)
        if isinstance(self.correction, LongRunVariance):
            described.nobs -= 1
            described.setting += self.describe_kernel(described.nobs, self.correction).setting
        else:
            add_search_lags(described, self.lags, self.search, self.outcome.chosen_lags)
        described.notes.append(
            say(
                "A rejection shows cointegration, not that there was a shift. For that, fit {} "
                "with {}, and test its stability.",
                NewFormula.whole(self.design.formula.without(EstimatedBreaks).text),
                Option("method", "fmols"),
            )
        )
        return self.with_relation(described)
