"""Which estimator a call to ``fit`` gets."""

from __future__ import annotations

from typing import Any

from tsbreaks.errors import TsbreaksError, check_choice, refuse_options
from tsbreaks.formula.design import Design
from tsbreaks.inference.estimation import Estimate, ols
from tsbreaks.inference.long_run_estimators import dols, fmols
from tsbreaks.numerics.long_run import ANDREWS_MONAHAN, LongRunVariance, choose_estimator


def long_run_estimator(design: Design, lags: Any, lrv: Any) -> LongRunVariance:
    return choose_estimator(lags, lrv, design.nobs - 1, ANDREWS_MONAHAN)


def estimate(
    design: Design, *, method: Any, cov: Any, lags: Any, lrv: Any, leads_lags: Any, errors: Any
) -> Estimate:
    method = check_choice("method", method, ["ols", "fmols", "dols"])
    hac = check_choice("cov", cov, ["ols", "hac"]) == "hac"
    if method != "dols":
        refuse_options(f'method="{method}"', leads_lags=leads_lags)
    if method != "ols":
        refuse_options(f'method="{method}"', errors=errors, cov=hac or None)
        estimator = long_run_estimator(design, lags, lrv)
        return (
            fmols(design, estimator) if method == "fmols" else dols(design, estimator, leads_lags)
        )
    if errors is not None:
        refuse_options("a fit with errors=", cov=hac or None, lags=lags, lrv=lrv)
        raise TsbreaksError("ARIMA errors are not available.")
    if not hac:
        refuse_options('classical standard errors, only to cov="hac"', lags=lags, lrv=lrv)
    return ols(design, choose_estimator(lags, lrv, design.nobs) if hac else None)
