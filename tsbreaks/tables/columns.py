"""The columns of a table of estimates: fits, and the equations of a system."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tsbreaks.analyses.fit_summary import seasonal_terms
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation import statistics as measures
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.fitted import Fit
from tsbreaks.fitted.estimates import estimate_of
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.rows import by_method
from tsbreaks.report.blocks import shown
from tsbreaks.report.result import TestResult
from tsbreaks.systems.rows import TESTS
from tsbreaks.systems.vecm import Vecm

_ESTIMATORS = {
    "ols": "OLS",
    "auto": "GLS",
    "fmols": "FM-OLS",
    "dols": "DOLS",
    "local-level": "Local level",
}


def rsquared(fit: Fit) -> tuple[float, float]:
    """As its summary has them: after ARDL, those of the equation in changes."""
    short_run = estimate_of(fit).short_run
    return short_run.rsquared if short_run else (fit.rsquared, fit.rsquared_adj)


@dataclass(frozen=True, eq=False)
class Column:
    """A fit, and the estimate whose errors hold for it, if there is one."""

    fit: Fit
    best: Estimate | None

    @property
    def shown(self) -> Estimate:
        return self.best or estimate_of(self.fit)

    def coefficients(self) -> dict[str, tuple[float, float, float]]:
        """Estimate, error and p-value. The noise has its own only if its orders were stated."""
        estimate = self.shown
        rest = [estimate.bse, measures.p_values(estimate)] * np.array(1.0 if self.best else np.nan)
        found = zip(estimate.names, zip(estimate.params, *rest, strict=True), strict=True)
        chosen = estimate.method in ("auto", "local-level")
        return {name: row for name, row in found if not chosen or name in estimate.design.names}

    @property
    def series(self) -> list[str]:
        """The response and the regressors, as the formula spells them."""
        design = self.shown.design
        return [design.response, *(factor.text for factor in design.regressors)]

    @property
    def estimator(self) -> str:
        estimate = self.shown
        if estimate.short_run:
            return f"ARDL{self.fit.order}"
        return _ESTIMATORS.get(estimate.method) or str(estimate.noise._order)

    @property
    def errors(self) -> str:
        """Where its errors, and so its stars, come from."""
        estimate = self.best
        if estimate is None:
            return "none, since those of least squares do not hold"
        if estimate.method == "auto":
            return "averaged over noises from white to integrated"
        if estimate.short_run:
            return "those of the long-run coefficients, widened by a bootstrap"
        if estimate.long_run:
            return "from the long-run variance, and valid if the series are cointegrated"
        kind = shown(dict(estimate.setting).get("Std. errors", "from the likelihood"))
        kind = "averaged over local levels" if estimate.method == "local-level" else kind
        return kind + ", allowing for the estimated dates" * bool(estimate.design.found_dates)

    @property
    def seasons(self) -> dict[str, str]:
        """The term of each seasonal coefficient, unless differencing has removed it."""
        estimate = self.shown
        terms = seasonal_terms(estimate).items()
        return {name: term for name, term in terms if name in estimate.names or estimate.short_run}


class InSystem(NamedTuple):
    model: Vecm
    series: str


def named_fits(fits: Any) -> tuple[dict[str, Fit], dict[str, InSystem]]:
    """Each column's fit by its heading; and for the equations of systems, which they are."""
    if isinstance(fits, (Fit, Vecm)):
        fits = [fits]
    listed = isinstance(fits, (list, tuple))
    if listed:
        fits = {f"({number})": fit for number, fit in enumerate(fits, 1)}
    given = list(fits.values()) if isinstance(fits, Mapping) else []
    if not given or not all(isinstance(fit, (Fit, Vecm)) for fit in given):
        raise TsbreaksError(
            "estimates_table() takes a list or a dict of fits, from tsb.fit() or a system's vecm()."
        )
    columns: list[tuple[str, Fit]] = []
    systems = {}
    for label, fit in fits.items():
        if isinstance(fit, Fit):
            columns.append((str(label), fit))
            continue
        for series in fit.resid:
            heading = series if listed and len(given) == 1 else f"{label} {series}"
            columns.append((heading, fit.ecm(series)))
            systems[heading] = InSystem(fit, series)
    if len(dict(columns)) < len(columns):
        raise TsbreaksError("Two columns of the table would have the same heading.")
    return dict(columns), systems


def causality_rows(
    headings: list[str], systems: Mapping[str, InSystem], given: Mapping[str, Any], shared: Options
) -> dict[str, dict[str, TestResult | None]]:
    """For each series, its tests as a cause of every other column's."""
    if not systems:
        raise TsbreaksError("The test 'causality' is for the equations of a system's vecm().")
    options = dict(given)
    row = by_method(TESTS, "causality", options.pop("method", "toda-yamamoto"))
    rows: dict[str, dict[str, TestResult | None]] = defaultdict(lambda: dict.fromkeys(headings))
    for heading, (model, effect) in systems.items():
        for cause in model.resid:
            own = rows[f"{cause} helps to predict"]
            if cause != effect:
                sides = {"cause": cause, "effect": effect}
                own[heading] = row.prepare(model._model, options | sides, shared).result()
    return dict(rows)
