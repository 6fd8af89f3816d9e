"""A formula's terms with ARIMA noise, by exact maximum likelihood."""

from __future__ import annotations

from typing import Any

import numpy as np

from tsbreaks import limits
from tsbreaks.advice import Option, Phrase, say
from tsbreaks.errors import TsbreaksError, check_integer, did_you_mean, listing
from tsbreaks.estimation.estimate import Estimate, check_noise
from tsbreaks.estimation.interventions import NOT_CONVERGED, Responses, decay_slopes
from tsbreaks.estimation.noise.process import Noise
from tsbreaks.formula.columns import term_name
from tsbreaks.formula.design import Design
from tsbreaks.numerics.arma import Order
from tsbreaks.numerics.likelihood import Maximum
from tsbreaks.report.blocks import Cell

NEAR_UNIT_ROOT = (
    "An AR root is close to the unit circle, where standard errors and forecast intervals are too "
    "narrow. The noise may need another difference."
)


def read_order(errors: Any) -> Order:
    if not isinstance(errors, (tuple, list)) or len(errors) not in (3, 7):
        raise TsbreaksError(
            "{} takes {}, not {!r}.{}",
            Option("errors"),
            Phrase(
                '(p, d, q), (p, d, q, P, D, Q, s), "auto" or "local-level"',
                "p,d,q or p,d,q,P,D,Q,s or auto or local-level",
            ),
            errors,
            did_you_mean(errors, ["auto", "local-level"]),
        )
    order = Order(
        *(
            check_integer(say("In {}, {}", Option("errors"), name), value, 0, most)
            for name, value, most in zip(Order._fields, errors, limits.ARIMA_ORDERS, strict=False)
        )
    )
    if not order.P + order.D + order.Q:
        order = order._replace(s=0)
    elif order.s < 2:
        raise TsbreaksError(
            "Seasonal orders need a period s of at least 2, as in {}.",
            Option("errors", (0, 1, 1, 0, 1, 1, 12)),
        )
    if (order.P and order.p >= order.s) or (order.Q and order.q >= order.s):
        raise TsbreaksError(
            f"Lag {order.s} is in both the seasonal and the other part of {order}. Keep p and q "
            "below s."
        )
    if order.size > limits.ARMA_COEFFICIENTS or order.reach > limits.ARMA_LAG:
        raise TsbreaksError(
            f"The noise may have {limits.ARMA_COEFFICIENTS} coefficients and lags up to "
            f"{limits.ARMA_LAG}, the limits. For a long season, put seasonal(s, harmonics=3) in "
            "the formula."
        )
    return order


def responses_of(design: Design, order: Order) -> Responses:
    """Refuse noise that this design cannot bear."""
    if order.lost and design.formula.estimated:
        raise design.formula.estimated.source.error(
            f"Break dates are estimated by least squares, which is not valid under {order} noise. "
            + say(
                "Give the date, or fit with {}.",
                Option("errors", "auto"),
            )
        )
    if order.s:
        design.calendar.check_cycle(order.s, f"{order} noise")
    responses = Responses(design, order)
    width = len(responses.kept) if design.nobs > order.lost else 0
    needed = order.lost + order.reach + order.size + width + len(responses.free) + 3
    if design.nobs < needed:
        raise TsbreaksError(
            f"This formula with {order} noise needs at least {needed} observations; there are "
            f"{design.nobs}. " + say("Lower the orders in {}.", Option("errors"))
        )
    if design.nobs * order.reach**2 > limits.ARMA_WORK:
        raise TsbreaksError(
            f"With lags up to {order.reach} the noise takes at most "
            f"{limits.ARMA_WORK // order.reach**2:,} observations, the limit; there are "
            f"{design.nobs:,}. Put seasonal() in the formula in place of seasonal orders, or "
            "shorten the sample."
        )
    return responses


def arima(responses: Responses, best: Maximum | None = None) -> Estimate:
    """Box and Jenkins (1970), and Box and Tiao (1975). ``best`` is a maximum already found."""
    order, (likelihood, offset, scale) = responses.order, responses.standardised
    best = best or likelihood.maximise()
    design, fit = responses.at(best.shape), likelihood.regression(best.shape)
    if fit is None:
        raise TsbreaksError(
            f"Under the estimated {order} noise the terms are collinear. Remove an innovational "
            "pulse or a decay=?, or the term that has the same date."
        )
    check_noise(design, fit.shocks * scale)
    coefficients, shocks = offset + scale * fit.coefficients, scale * fit.shocks
    if responses.free:
        decay_slopes(responses, best.shape, coefficients)
    root, concave = likelihood.covariance_root(best.shape, fit)
    root[: len(coefficients)] *= scale
    sigma = float(np.sqrt(np.mean(shocks**2)))
    noise = Noise(sigma, best.converged, order, best.shape[: order.size], shocks)
    names = [*(design.names[i] for i in responses.kept), *responses.shape_names]
    setting: list[tuple[str, Cell]] = [("Errors", f"{order}, by exact likelihood")]
    if order.lost:
        setting.append(("Likelihood", f"of the {len(shocks):,} differences"))
    setting.append(("Std. errors", "observed information" if concave else "Gauss-Newton"))
    return Estimate(
        method="arima",
        title=f"Regression with {order} errors",
        design=design,
        names=names,
        params=np.append(coefficients, best.shape),
        dated_root=root,
        resid=shocks * np.sqrt(fit.variances),
        df_resid=None,
        llf=best.llf - len(shocks) * np.log(scale),
        parameters=len(names) + len(design.cuts),
        setting=setting,
        tables=noise._blocks(),
        notes=[*_search_cautions(noise, concave), *term_notes(responses)],
        noise=noise,
    )


def _search_cautions(noise: Noise, concave: bool) -> list[str]:
    found = [] if noise.converged else [NOT_CONVERGED]
    ar, ma = noise._order.largest_roots(noise._coefficients)
    if not concave:
        found.append(
            "The likelihood has no clear peak, so the standard errors are unreliable. Fit a "
            "smaller model."
        )
    if ar > 1 - min(0.03, 5 / len(noise._shocks)):
        found.append(NEAR_UNIT_ROOT)
    if ma > 0.99:
        found.append(
            "An MA root is on or close to the unit circle, where its standard error is not "
            "valid. The noise may be differenced once too often, or have too many coefficients."
        )
    gaps = np.abs(1 / noise.ar_roots[:, None] - 1 / noise.ma_roots)
    if not noise._order.s and (gaps < 0.1).any():
        found.append(
            "An AR and an MA root nearly cancel, so their coefficients are poorly determined. "
            "Try lowering p and q by one each."
        )
    return found


def term_notes(responses: Responses, weighed: bool = False) -> list[str]:
    design, found = responses.design, []
    left = {design.columns[i].term for i in responses.kept}
    removed = [
        column.name if column.term in left else term_name(column)
        for i, column in enumerate(design.columns)
        if i not in responses.kept
    ]
    if removed == ["Intercept"] and weighed:
        found.append("A noise with a unit root has no mean, so no Intercept is estimated.")
    elif removed:
        found.append(
            f"Differencing removes {listing(dict.fromkeys(removed))}: no coefficient is estimated, "
            "and any effect passes to the noise, or to a term that has the same differences."
        )
    if (
        responses.order.lost
        and not weighed
        and "trend" in (design.names[i] for i in responses.kept)
    ):
        found.append("The coefficient of trend is the drift, a period.")
    if design.cuts and not design.gls_trim:
        found.append("The break dates are those of least squares, which ignores the noise model.")
    return found
