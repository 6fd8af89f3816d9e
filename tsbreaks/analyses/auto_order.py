"""``errors="auto"``: d from unit-root tests, and then p and q by BIC."""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from tsbreaks.advice import Call, Option, say
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.feedback import feeds_back
from tsbreaks.estimation.interventions import free_decays, with_decays
from tsbreaks.estimation.noise.arima import arima, responses_of
from tsbreaks.extras import require
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import Break, Factor, Pulse, Variable
from tsbreaks.hypotheses import registry
from tsbreaks.hypotheses.integration import order_of_integration
from tsbreaks.hypotheses.options import AdfOptions
from tsbreaks.nulls.checks import ljung_box
from tsbreaks.numerics.arma import Order
from tsbreaks.numerics.correlations import autocorrelations
from tsbreaks.numerics.linalg import orthonormal, residualize
from tsbreaks.report.result import TestResult

MOST_AUTO = 3
MOST_AUTO_COEFFICIENTS = 4
MOST_AUTO_DIFFERENCES = 2
FEWEST_OBSERVATIONS = 20
_GIVE = say("Give the orders, as in {}.", Option("errors", (1, 0, 0)))


def _testable(design: Design, *, regressors: bool) -> Design:
    """The design with its decays stated, and its regressors either kept or fixed."""

    def stated(factor: Factor) -> Any:
        if isinstance(factor, Variable) and factor.role == "regressor" and not regressors:
            return replace(factor, role="fixed")
        if isinstance(factor, (Break, Pulse)) and factor in design.decays:
            return replace(factor, decay=round(design.decays[factor], 3))
        return factor

    terms = tuple(tuple(map(stated, term)) for term in design.formula.terms)
    values = {stated(factor): numbers for factor, numbers in design.sample.values.items()}
    formula, sample = replace(design.formula, terms=terms), replace(design.sample, values=values)
    return replace(design, formula=formula, sample=sample, decays={})


def _test_of_levels(design: Design) -> TestResult:
    """Each lag also costs a lag of every fixed regressor, so AIC's many lags leave no power."""
    try:
        return registry.prepare(
            _testable(design, regressors=True), "unit_root", lags="bic"
        ).result()
    except TsbreaksError:
        if not design.regressors:
            raise
    # Regressors such as x and lag(x) have no cointegration test, but can be conditioned on.
    return registry.prepare(_testable(design, regressors=False), "unit_root", lags="bic").result()


def _changes_wander(design: Design) -> bool:
    """Whether a unit root stands in the residuals of the regression in differences."""
    changes = np.vstack([np.ones(design.nobs - 1), np.diff(design.matrix)])
    e = residualize(np.diff(design.y)[None], orthonormal(changes))[0]
    sample = replace(design.sample, calendar=design.calendar[1:], y=e, values={})
    level = Design(design.formula.with_terms([], True), sample)
    return not registry.prepare(level, "unit_root", lags="bic").result().reject(0.05)


def _plainly_stationary(design: Design) -> bool:
    """Whether the residuals show no persistence at all, and a unit root is rejected without lags.

    Between breaks a few rows are left, in which the lags of the usual steps leave no power. Noise
    that is taken for integrated would be given forecast bands that widen without end.
    """
    e = design.residuals
    ac = autocorrelations(e, min(8, len(e) // 5))
    if ac[0] > 0 or ljung_box(ac, len(e), 0)[1][-1] < 0.01:
        return False
    return registry.prepare(_testable(design, regressors=True), "unit_root", lags=0).rejects(0.01)


def differences(design: Design) -> tuple[int, str]:
    """The order of integration of the noise, tested downward, and how it was found."""
    if feeds_back(design):
        raise TsbreaksError(
            "{} cannot choose d when the response also enters the right-hand side. {}",
            Option("errors", "auto"),
            _GIVE,
        )
    if free_decays(design):
        design = with_decays(design)[0]
    try:
        if not design.formula.estimated:
            if not any(column.kind in ("fixed", "regressor") for column in design.columns):
                found = order_of_integration(design, AdfOptions(), 3, 0.05)
                if found and _plainly_stationary(design):
                    return 0, "the ADF test of the levels"
                return min(found, MOST_AUTO_DIFFERENCES), "integration_order()"
            if _changes_wander(design):
                return 2, "the ADF test of the differenced regression"
        test = _test_of_levels(design)
    except TsbreaksError as error:
        raise TsbreaksError(
            "{} cannot choose d. {} The cause: {}", Option("errors", "auto"), _GIVE, error
        ) from None
    if design.formula.estimated and not test.reject(0.05):
        raise TsbreaksError(
            f"The {test.name} test does not reject a unit root, under which least-squares break "
            "dates are not valid. "
            + say(
                "Give the date, or leave the term out and use {}. If you take the noise to be "
                "stationary, give its orders, as in {}.",
                Call("find_outliers"),
                Option("errors", (1, 0, 0)),
            )
        )
    return int(not test.reject(0.05)), f"the {test.name} test"


def automatic(design: Design) -> Estimate:
    """The candidate with the lowest BIC, among those clear of the unit circle."""
    require("statsmodels", "arima")
    needed = FEWEST_OBSERVATIONS + len(design.columns)
    if design.nobs < needed:
        raise TsbreaksError(
            "{} needs at least {} observations with this formula; there are {}. {}",
            Option("errors", "auto"),
            needed,
            design.nobs,
            _GIVE,
        )
    d, how = differences(design)
    leader, lowest = None, np.inf
    for p, q in sorted(product(range(MOST_AUTO + 1), repeat=2), key=sum):
        # Large models with MA terms are slow, so they are tried only while size still pays.
        most = max(2, leader[0].order.size + 1) if leader else 2
        if q and p + q > min(most, MOST_AUTO_COEFFICIENTS):
            continue
        responses = responses_of(design, Order(p, d, q))
        likelihood, _, scale = responses.standardised
        best = likelihood.maximise(polish=False)
        ar, ma = responses.order.largest_roots(best.shape)
        # A mixed model at the edge has fitted one frequency of the sample, not the process.
        clear = not (p and q and ma > 0.99) and ar < 0.9999
        llf = best.llf - likelihood.nobs * np.log(scale)
        bic = -2 * llf + (p + q) * np.log(likelihood.nobs)
        if clear and bic < lowest:
            leader, lowest = (responses, best), bic
    assert leader is not None
    responses, best = leader
    estimate = arima(responses, responses.standardised[0].maximise([best.point]))
    chosen = f"d by {how} at the 5% level; p and q by BIC, each up to {MOST_AUTO}"
    return replace(
        estimate, setting=[estimate.setting[0], ("Orders", chosen), *estimate.setting[1:]]
    )
