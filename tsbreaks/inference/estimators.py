"""Which estimator a call to ``fit`` gets."""

from __future__ import annotations

from typing import Any

from tsbreaks.errors import check_choice, check_flag, refuse_options
from tsbreaks.formula.design import Design
from tsbreaks.inference.arima import arima, read_order, responses_of
from tsbreaks.inference.estimation import Estimate, ols
from tsbreaks.inference.integrated import LongRunOptions
from tsbreaks.inference.interventions import (
    free_decays,
    innovational,
    nonlinear_least_squares,
    with_decays,
    with_effects,
)
from tsbreaks.inference.long_run_estimators import dols, fmols
from tsbreaks.inference.orders import automatic
from tsbreaks.numerics.long_run import ANDREWS_MONAHAN, choose_estimator


def estimate(
    design: Design,
    *,
    method: Any,
    cov: Any,
    lags: Any,
    lrv: Any,
    leads_lags: Any,
    errors: Any,
    drift: Any,
) -> Estimate:
    method = check_choice("method", method, ["ols", "fmols", "dols"])
    hac = check_choice("cov", cov, ["ols", "hac"]) == "hac"
    if not check_flag("drift", drift) and method == "ols":
        refuse_options('method="ols", only to "fmols" and "dols"', drift=drift)
    if method != "dols":
        refuse_options(f'method="{method}"', leads_lags=leads_lags)
    if errors is None and (pulses := innovational(design)):
        raise pulses[0].source.error(
            "An innovational pulse passes through the noise model, so it needs errors=, such as "
            'errors=(1, 0, 0) or errors="auto". For one period alone, leave out "innovational".'
        )
    if method != "ols":
        refuse_options(f'method="{method}"', errors=errors, cov=hac or None)
        if free := free_decays(design):
            raise free[0].source.error(
                f'method="{method}" cannot estimate a decay. State it, as in decay=0.7.'
            )
        options = LongRunOptions(
            choose_estimator(lags, lrv, design.nobs - 1, ANDREWS_MONAHAN), drift
        )
        return with_effects(
            fmols(design, options) if method == "fmols" else dols(design, options, leads_lags)
        )
    if errors is not None:
        refuse_options("a fit with errors=", cov=hac or None, lags=lags, lrv=lrv)
        return with_effects(_with_noise(design, errors))
    if not hac:
        refuse_options('classical standard errors, only to cov="hac"', lags=lags, lrv=lrv)
    least_squares = nonlinear_least_squares if free_decays(design) else ols
    variance = choose_estimator(lags, lrv, design.nobs) if hac else None
    return with_effects(least_squares(design, variance))


def _with_noise(design: Design, errors: Any) -> Estimate:
    if design.formula.estimated and free_decays(design):
        design = with_decays(design)[0]  # The dates were found at a provisional decay.
    if isinstance(errors, str) and errors == "auto":
        return automatic(design)
    return arima(responses_of(design, read_order(errors)))
