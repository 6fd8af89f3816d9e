"""``errors="auto"``: d from unit-root tests, and then p and q by BIC."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np

from tsbreaks.errors import TsbreaksError
from tsbreaks.extras import require
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import Break, Factor, Pulse, Variable
from tsbreaks.inference import choice
from tsbreaks.inference.arima import arima, responses_of
from tsbreaks.inference.estimation import Estimate
from tsbreaks.inference.interventions import feeds_back, free_decays, with_decays
from tsbreaks.inference.sequential import integration_order
from tsbreaks.numerics.arma import Order

MOST_AUTO = 3
MOST_AUTO_COEFFICIENTS = 4
MOST_AUTO_DIFFERENCES = 2
FEWEST_OBSERVATIONS = 20
_GIVE = "Give the orders, as in errors=(1, 0, 0)."


def _as_given(design: Design) -> Design:
    """The design with its regressors and decays fixed, as the likelihood conditions on them."""
    if free_decays(design):
        design = with_decays(design)[0]

    def fixed(factor: Factor) -> Factor:
        if isinstance(factor, Variable) and factor.role == "regressor":
            return replace(factor, role="fixed")
        if isinstance(factor, (Break, Pulse)) and factor in design.decays:
            return replace(factor, decay=round(design.decays[factor], 3))
        return factor

    terms = tuple(tuple(map(fixed, term)) for term in design.formula.terms)
    values = {fixed(factor): numbers for factor, numbers in design.sample.values.items()}
    return replace(
        design,
        formula=replace(design.formula, terms=terms),
        sample=replace(design.sample, values=values),  # type: ignore[arg-type]
        decays={},
    )


def differences(design: Design) -> tuple[int, str]:
    """The order of integration of the noise, and how it was found."""
    if feeds_back(design):
        raise TsbreaksError(
            'errors="auto" cannot choose d when the response also enters the right-hand side. '
            f"Leave that term out and let the noise model the dynamics. Or: {_GIVE}"
        )
    given = _as_given(design)
    try:
        if not design.formula.estimated:
            found = integration_order(given, 3, None, None, 0.05).order
            how = "the Dickey-Pantula tests" + " with the regressors as given" * bool(
                design.regressors
            )
            return min(found, MOST_AUTO_DIFFERENCES), how
        test = choice.unit_root(given).result()
    except TsbreaksError as error:
        raise TsbreaksError(f'errors="auto" cannot choose d. {_GIVE} The cause: {error}') from None
    if not test.reject(0.05):
        raise TsbreaksError(
            f"The {test.name} test does not reject a unit root, under which least-squares break "
            'dates are not valid. Give the date, or leave the term out of errors="auto". If you '
            "take the noise to be stationary, give its orders, as in errors=(1, 0, 0)."
        )
    return 0, f"the {test.name} test"


def automatic(design: Design) -> Estimate:
    """The candidate with the lowest BIC, among those clear of the unit circle."""
    require("statsmodels", "arima")
    needed = FEWEST_OBSERVATIONS + len(design.columns)
    if design.nobs < needed:
        raise TsbreaksError(
            f'errors="auto" needs at least {needed} observations with this formula; there are '
            f"{design.nobs}. {_GIVE}"
        )
    d, how = differences(design)
    candidates = []
    for p, q in product(range(MOST_AUTO + 1), repeat=2):
        if p + q > MOST_AUTO_COEFFICIENTS:
            continue
        responses = responses_of(design, Order(p, d, q))
        likelihood = responses.standardised[0]
        best = likelihood.maximise(polish=False)
        ar, ma = responses.order.largest_roots(best.shape)
        # A mixed model at the edge has fitted one frequency of the sample, not the process.
        if not (p and q and ma > 0.99) and ar < 0.9999:
            candidates.append((-2 * best.llf + (p + q) * np.log(likelihood.nobs), responses, best))
    _, responses, best = min(candidates, key=lambda candidate: candidate[0])
    estimate = arima(responses, responses.standardised[0].maximise([best.point]))
    chosen = f"d by {how} at the 5% level; p and q by BIC, each up to {MOST_AUTO}"
    return replace(
        estimate, setting=[estimate.setting[0], ("Orders", chosen), *estimate.setting[1:]]
    )
