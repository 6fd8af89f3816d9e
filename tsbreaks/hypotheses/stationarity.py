"""Tests whose null hypothesis is stationarity: the KPSS family."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from tsbreaks.errors import TsbreaksError, check_between, refuse_options
from tsbreaks.estimation.break_dates import date_breaks
from tsbreaks.estimation.regressors import (
    choose_leads_lags,
    drift_notes,
    regressor_cautions,
    regressor_rows,
    relation_of,
)
from tsbreaks.estimation.trimming import trim_notes
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.procedure import Description, Outcome, Procedure, kernel_lags
from tsbreaks.hypotheses.searches import (
    in_batches,
    path_details,
    plan_search,
    search_notes,
    search_row,
)
from tsbreaks.nulls.cointegration import StationaryNull
from tsbreaks.nulls.distribution import Distribution
from tsbreaks.nulls.simulated import check_draws, null_law
from tsbreaks.nulls.stationarity import RobustLaws, exact_law, regime_law
from tsbreaks.numerics.breaks.scan import Breaking
from tsbreaks.numerics.cointegration import least_kpss
from tsbreaks.numerics.deterministics import BREAK_KINDS, Deterministics
from tsbreaks.numerics.linalg import Array, dot
from tsbreaks.numerics.long_run import IID, choose_estimator
from tsbreaks.numerics.residual_checks import autocorrelations
from tsbreaks.numerics.robust import default_boundary, noise_model, robust_statistic
from tsbreaks.numerics.stationarity import kpss
from tsbreaks.report import words
from tsbreaks.report.blocks import Cell
from tsbreaks.report.words import cointegration_rows, variance_row

PERSISTENT = 0.4


class StationarityTest(Procedure):
    """What the family shares: the residuals, with leads and lags of any integrated regressors."""

    tail = "upper"
    undefined = (
        "The long-run variance is not positive for these data. Use the Bartlett kernel, without "
        "prewhitening."
    )

    def __init__(
        self, design: Design, leads_lags: Any, draws: Any, searching: bool = False
    ) -> None:
        self.design, self.draws = design, check_draws(draws)
        self.terms = (design.known if searching else design).deterministics
        self.relation, self.x = relation_of(design, searching=searching), regressor_rows(design)
        self.null_terms = self.terms if searching else _with_kink_dates(design)
        around = words.deterministic_part(design)
        if design.regressors:
            self.relation = replace(self.relation, leads_lags=choose_leads_lags(design, leads_lags))
            self.family = "cointegration test"
            self.null = f"{words.relation(design)} are cointegrated, around {around}"
            self.alternative = f"{words.relation(design)} are not cointegrated"
        else:
            refuse_options("a formula without regressors", leads_lags=leads_lags)
            self.family = "stationarity test"
            self.null = f"{design.response} is stationary around {around}"
            self.alternative = f"{design.response} has a random-walk component"
        rows = self.relation.rows(design.nobs)
        self.nobs = rows.stop - rows.start

    def residuals(self, y: Array) -> Array:
        return self.relation.residuals(y, self.x, self.terms)

    def described(self, setting: list[tuple[str, Cell]], details: dict[str, Any]) -> Description:
        notes = []
        if self.design.regressors:
            setting = [*cointegration_rows(self.design, self.relation.leads_lags), *setting]
            details |= {"leads_lags": self.relation.leads_lags, "response": self.design.response}
            notes = regressor_cautions(self.design, "test")
            notes += drift_notes(self.design, self.relation, self.tail)
        return Description(self.nobs, setting, details, notes)


def _with_kink_dates(design: Design) -> Deterministics:
    """The terms that shape the null distribution.

    A jump is dated so closely that its date may count as known. A kink's date is one more
    coefficient, and to first order moving it adds a step (Perron and Zhu 2005).
    """
    if not design.cuts or len(design.moving[1].steps):
        return design.deterministics
    steps = np.arange(design.nobs) >= np.array(design.cuts)[:, None]
    return design.deterministics.plus(1.0 * steps, "level")


class KpssTest(StationarityTest):
    """Nyblom-Mäkeläinen, KPSS, Busetti-Harvey and Shin: one statistic, each design's own law."""

    cuts: tuple[int, ...] = ()

    def __init__(
        self,
        design: Design,
        *,
        lags: Any = None,
        lrv: Any = None,
        leads_lags: Any = None,
        draws: Any = None,
    ) -> None:
        super().__init__(design, leads_lags, draws)
        self.lrv = choose_estimator(lags, lrv, self.nobs)
        if design.regressors:
            self.name = "Shin"
        else:
            refuse_options("a test whose null distribution is exact", draws=draws)
            plain = "Nyblom-Mäkeläinen" if self.lrv == IID else "KPSS"
            self.name = "Busetti-Harvey" if design.break_cuts else plain

    def run(self, y: Array) -> Outcome:
        fit = kpss(self.residuals(y), self.lrv, self.cuts)
        lags = kernel_lags(self.lrv, fit.bandwidth)
        return Outcome(fit.statistic, lags, fit.bandwidth, extras={"variance": fit.variance})

    def law(self, outcome: Outcome, item: int) -> Distribution:
        if self.relation.count:
            return null_law(
                StationaryNull(self.null_terms, self.relation, self.lrv), "kpss", self.draws
            )
        return exact_law(self.null_terms, self.lrv == IID)

    def describe(self, outcome: Outcome) -> Description:
        assert outcome.bandwidth is not None
        bandwidth = float(outcome.bandwidth[0])
        details = {"long_run_variance": float(outcome.extras["variance"][0])}
        described = self.described([variance_row(self.lrv, bandwidth)], details)
        e = self.residuals(self.series)[0]
        described.notes += persistence_notes(e)
        slow = sum(kind not in ("seasonal", "outlier", "fixed") for kind in self.terms.kinds)
        if (
            not described.notes
            and not self.relation.count
            and (bandwidth - 1) * slow > self.nobs / 4
        ):
            described.notes.append(
                "The bandwidth is long for regimes of this length, which makes the test reject "
                "too often. stationarity_test('robust') keeps its size."
            )
        return described


def persistence_notes(e: Array) -> list[str]:
    first = float(autocorrelations(e, 1)[0])
    if not first > PERSISTENT:
        return []
    return [
        f"The residuals are persistent (autocorrelation {first:.2f}), and then this test rejects "
        "too often. stationarity_test('robust') keeps its size."
    ]


class SimplifiedTest(KpssTest):
    """Busetti and Harvey's sum over regimes, whose law does not depend on the dates."""

    def __init__(self, design: Design, *, lags: Any, lrv: Any) -> None:
        terms, self.freed = design.deterministics, False
        powers = terms.without(*BREAK_KINDS, "seasonal", "outlier").powers
        plain = all(len(column.parts) == 1 for column in design.columns if column.cuts)
        slopes_fit = powers == 2 or not terms.has("slope")
        if design.regressors or powers not in (1, 2) or not plain or not slopes_fit:
            raise TsbreaksError(
                "The simplified test is defined for a level or a linear trend, with breaks, "
                "seasonals and outliers. For this formula use stationarity_test('kpss')."
            )
        super().__init__(design, lags=lags, lrv=lrv)
        self.name, self.cuts, self.level = "Simplified Busetti-Harvey", design.break_cuts, powers
        shortest = int(np.diff([0, *self.cuts, design.nobs]).min())
        if shortest < 5:
            raise TsbreaksError(
                f"The simplified test needs 5 observations in each regime; one has {shortest}. "
                "Use stationarity_test('kpss')."
            )
        if any(stop - start > max(1, shortest / 20) for start, stop in terms.outliers):
            raise TsbreaksError(
                "The simplified test's law does not allow for a window this long. Use "
                "stationarity_test('kpss')."
            )
        if self.cuts:
            whole = Breaking.trend(design.nobs, True, powers == 2).columns(np.array(self.cuts))
            self.terms = terms.without(*BREAK_KINDS).plus(np.vstack(list(whole)), "level")
            self.freed = len(self.terms.kinds) > len(terms.kinds)

    def law(self, outcome: Outcome, item: int) -> Distribution:
        return regime_law(len(self.cuts) + 1, self.level)

    def describe(self, outcome: Outcome) -> Description:
        described = super().describe(outcome)
        if self.freed:
            described.notes.insert(0, "For this test, level and slope both change at each break.")
        return described


class RobustTest(StationarityTest):
    """KPSS with a median-unbiased autoregressive variance, and a law for that persistence."""

    shared_law = False
    undefined = "The residuals follow an exact recursion, so nothing is left to test."

    def __init__(
        self, design: Design, *, boundary: Any = None, leads_lags: Any = None, draws: Any = None
    ) -> None:
        super().__init__(design, leads_lags, draws)
        self.name = "Robust Shin" if design.regressors else "Robust"
        needed = len(design.columns) + 15 + design.nobs - self.nobs
        if design.nobs < needed:
            raise TsbreaksError(
                f"The robust test needs at least {needed} observations for this formula; there "
                f"are {design.nobs}. Use stationarity_test('kpss')."
            )
        self.boundary = default_boundary(design.nobs)
        if boundary is not None:
            self.boundary = check_between("boundary", boundary, 0, 1)
        self.laws = RobustLaws.of(self.null_terms, self.relation, self.boundary, self.draws)

    def run(self, y: Array) -> Outcome:
        e = self.residuals(y)
        variance, fitted = noise_model(e)
        variance = np.where(variance > 1e-12 * dot(e, e) / self.nobs, variance, np.nan)
        persistence = self.laws.unbiased(fitted)
        extras = {"persistence": persistence, "variance": variance / (1 - persistence) ** 2}
        return Outcome(robust_statistic(e, variance, persistence), extras=extras)

    def law(self, outcome: Outcome, item: int) -> Distribution:
        return self.laws.law(float(outcome.extras["persistence"][item]))

    def describe(self, outcome: Outcome) -> Description:
        persistence = float(outcome.extras["persistence"][0])
        binds = persistence >= self.boundary
        row = f"autoregressive; persistence {persistence:.2f}, capped at {self.boundary:.2f}"
        details = {
            "long_run_variance": float(outcome.extras["variance"][0]),
            "persistence": persistence,
            "boundary": self.boundary,
            "boundary_binds": binds,
        }
        described = self.described([("Variance", row)], details)
        if binds:
            described.notes.append(
                f"The cap binds: the noise looks more persistent than {self.boundary:.2f}, and "
                "the test counts that against H0 even if it is stationary. Move the cap with "
                "boundary=."
            )
        return described


class InfimumTest(StationarityTest):
    """The least statistic over all dates of a break; with regressors, Hao's test."""

    symbol = "Minimum"

    def __init__(
        self, design: Design, *, lags: Any, lrv: Any, leads_lags: Any, trim: Any, draws: Any
    ) -> None:
        if design.formula.estimated is None:
            raise TsbreaksError(
                "The 'inf' test searches over the date of a break. Add break(?) to the formula."
            )
        instead = "For more, use stationarity_test('kpss'), at the least-squares dates."
        self.search = plan_search(design, trim, most=1, instead=instead)
        super().__init__(design, leads_lags, draws, searching=True)
        self.name = "Hao" if design.regressors else "Busetti-Harvey infimum"
        self.null = self.null.replace("one break", "at most one break")
        self.lrv = choose_estimator(lags, lrv, self.nobs)

    def run(self, y: Array) -> Outcome:
        found = in_batches(
            lambda part: least_kpss(part, self.x, self.terms, self.relation, self.search, self.lrv),
            y,
            self.nobs**2,
        )
        lags = kernel_lags(self.lrv, found.lags)
        return Outcome(found.statistic, lags, found.lags, found.cuts, {"path": found.path})

    def law(self, outcome: Outcome, item: int) -> Distribution:
        experiment = StationaryNull(self.terms, self.relation, self.lrv, self.search)
        return null_law(experiment, "kpss", self.draws)

    def describe(self, outcome: Outcome) -> Description:
        assert outcome.bandwidth is not None
        dates = self.search.dates(self.design.nobs)
        setting = [search_row(self.design, dates), variance_row(self.lrv, outcome.bandwidth[0])]
        path = path_details(self.design, dates, outcome.extras["path"][0], "statistic")
        described = self.described(setting, path)
        described.notes += search_notes(self.design, self.search, outcome)
        described.notes.append(
            "The null distribution is that of no break. With a large break the test rejects too "
            "often; stationarity_test('kpss') is then the better one."
        )
        return described


class AtEstimatedDates(Procedure):
    """A test of stationary residuals at each series' least-squares dates.

    Under that null a real break is dated so precisely that the law for known dates holds.
    """

    shared_law = False

    def __init__(self, design: Design, make: Callable[[Design], Procedure]) -> None:
        self.design, self.make = design, make
        self.own = own = make(design)
        classical = own.name in ("Busetti-Harvey", "KPSS", "Nyblom-Mäkeläinen")
        self.name = "Kurozumi" if classical else own.name
        self.family, self.symbol, self.tail = own.family, own.symbol, own.tail
        self.null, self.alternative, self.undefined = own.null, own.alternative, own.undefined

    def run(self, y: Array) -> Outcome:
        runs: list[tuple[Procedure, Outcome]] = []
        for series in y:
            procedure = self.own
            try:
                if not np.array_equal(series, self.design.y):
                    procedure = self.make(date_breaks(self.design.with_response(series)))
                runs.append((procedure, procedure.run(series[None])))
            except TsbreaksError:
                if len(y) == 1:
                    raise
                runs.append((self.own, self.own.run(np.zeros_like(series)[None])))

        def gathered(name: str) -> Any:
            values = [getattr(outcome, name) for _, outcome in runs]
            return None if values[0] is None else np.concatenate(values)

        cuts = np.empty(len(y), dtype=object)  # The number of breaks may differ by series.
        for i, (procedure, _) in enumerate(runs):
            cuts[i] = np.array(procedure.design.cuts, dtype=int)
        fields = map(gathered, ("statistic", "lags", "bandwidth"))
        return Outcome(*fields, cuts=cuts, extras={"runs": runs})  # type: ignore[misc]

    def law(self, outcome: Outcome, item: int) -> Distribution:
        procedure, own = outcome.extras["runs"][item]
        return procedure.law(own, 0)

    def describe(self, outcome: Outcome) -> Description:
        procedure, own = outcome.extras["runs"][0]
        described = procedure.describe(own)
        described.notes += self.design.notes
        if self.design.cuts:
            design = self.design
            described.notes += trim_notes(design, design.moving[1], design.cuts, design.trim)
            described.notes.append(
                "The dates are least-squares estimates, and the p-value assumes that the breaks "
                "are real. If they are not, the test rejects too rarely; stationarity_test('inf') "
                "does not assume a break."
            )
        return described
