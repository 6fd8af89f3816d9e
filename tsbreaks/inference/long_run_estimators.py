"""FM-OLS and DOLS: estimates of a long-run relation with valid standard errors."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from tsbreaks.errors import TsbreaksError
from tsbreaks.formula.design import Design
from tsbreaks.inference.estimation import Estimate, check_noise
from tsbreaks.inference.integrated import choose_leads_lags, regressor_rows, relation_of
from tsbreaks.inference.procedure import variance_row
from tsbreaks.inference.stationarity import cointegration_rows
from tsbreaks.numerics.cointegration import fully_modified
from tsbreaks.numerics.linalg import Array, collinear_rows, dot, least_squares, residualize
from tsbreaks.numerics.long_run import LongRunVariance, long_run_variance, not_positive


def _check(design: Design, method: str) -> None:
    if not design.regressors:
        raise TsbreaksError(
            f'method="{method}" estimates a relation with other series, as in y ~ x. For this '
            'formula use method="ols", with cov="hac" if the errors are autocorrelated.'
        )
    e = residualize(design.y[None], design.basis)[0]
    check_noise(design, float(dot(e, e)))


def _estimate(design: Design, method: str, columns: Array, y: Array, variance: float) -> Estimate:
    """Regress on the usable rows, and keep the design's own coefficients."""
    if len(y) < len(columns) + 3 or collinear_rows(columns):
        raise TsbreaksError(
            f"On the {len(y)} rows that {method.upper()} can use, the terms are collinear or too "
            "many. A break or pulse may lie too near an end, or a regressor may be a dummy or a "
            "trend, to be written fixed(x)."
        )
    fit, width = least_squares(columns, y), len(design.columns)
    params = fit.coefficients[:width]
    return Estimate(
        method=method,
        title={"fmols": "Fully modified least squares", "dols": "Dynamic least squares"}[method],
        design=design,
        names=design.names,
        params=params,
        root=fit.root[:width] * np.sqrt(variance),
        resid=design.y - params @ design.matrix,
        df_resid=None,
        llf=np.nan,
        parameters=width + len(design.cuts),
    )


def fmols(design: Design, lrv: LongRunVariance) -> Estimate:
    """Phillips and Hansen (1990)."""
    _check(design, "fmols")
    relation, x = relation_of(design), regressor_rows(design)
    if design.nobs < len(design.columns) + 3 * relation.count + 8:
        needed = len(design.columns) + 3 * relation.count + 8
        raise TsbreaksError(
            f"FM-OLS needs at least {needed} observations; there are {design.nobs}."
        )
    with np.errstate(all="ignore"):
        fit = fully_modified(design.y[None], x, design.deterministics, relation, lrv)
    if not np.isfinite(fit.variance[0]):
        raise TsbreaksError(
            f"{not_positive(lrv)} Or a regressor's changes do not vary: then write fixed(x)."
        )
    rows = design.nobs - 1
    variance = fit.variance[0] * rows / (rows - len(design.columns))
    fitted = (fit.response - fit.residuals)[0]
    estimate = _estimate(design, "fmols", design.matrix[:, 1:], fitted, variance)
    setting = [*cointegration_rows(design), variance_row(lrv, float(fit.bandwidth[0]))]
    return replace(estimate, setting=setting)


def dols(design: Design, lrv: LongRunVariance, leads_lags: Any) -> Estimate:
    """Saikkonen (1991), and Stock and Watson (1993)."""
    _check(design, "dols")
    relation = replace(relation_of(design), leads_lags=choose_leads_lags(design, leads_lags))
    x, rows = regressor_rows(design), relation.rows(design.nobs)
    columns = np.vstack([design.matrix[:, rows], relation.changes(x)[0]])
    e = relation.residuals(design.y[None], x, design.deterministics)
    with np.errstate(all="ignore"):
        (variance,), _, (bandwidth,) = long_run_variance(e, lrv)
    if not np.isfinite(variance):
        raise TsbreaksError(not_positive(lrv))
    variance *= e.size / max(e.size - len(columns), 1)
    estimate = _estimate(design, "dols", columns, design.y[rows], variance)
    setting = [*cointegration_rows(design, relation.leads_lags), variance_row(lrv, bandwidth)]
    return replace(estimate, setting=setting)
