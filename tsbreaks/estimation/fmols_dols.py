"""FM-OLS and DOLS: estimates of a long-run relation with valid standard errors."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from tsbreaks.advice import Option
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.estimate import Estimate, check_noise
from tsbreaks.estimation.regressors import (
    LongRunOptions,
    choose_leads_lags,
    fmols_length,
    regressor_rows,
    relation_of,
)
from tsbreaks.formula.design import Design
from tsbreaks.numerics.cointegration import fully_modified, mean_changes
from tsbreaks.numerics.linalg import (
    Array,
    collinear_rows,
    extend,
    least_squares,
    orthonormal,
    residualize,
)
from tsbreaks.numerics.long_run import long_run_variance, not_positive
from tsbreaks.report.words import cointegration_rows, variance_row


def _check(design: Design, method: str) -> None:
    if not design.regressors:
        raise TsbreaksError(
            "{} estimates a relation with other series, as in y ~ x. For this formula use {}, "
            "with {} if the errors are autocorrelated.",
            Option("method", method),
            Option("method", "ols"),
            Option("cov", "hac"),
        )
    check_noise(design, design.residuals)


def _estimate(
    design: Design, method: str, columns: Array, y: Array, variance: float, mean_errors: Array
) -> Estimate:
    """Regress on the usable rows, and keep the design's own coefficients.

    ``mean_errors`` has a row for each estimated mean of the regressors' changes: what an error of
    one standard deviation in it adds to ``y``. That is of the same order as the intercept's error.
    """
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
        dated_root=np.hstack([fit.root * np.sqrt(variance), fit.root @ fit.basis @ mean_errors.T])[
            :width
        ],
        resid=design.y - params @ design.matrix,
        df_resid=None,
        llf=np.nan,
        parameters=width + len(design.cuts),
    )


def fmols(design: Design, options: LongRunOptions) -> Estimate:
    """Phillips and Hansen (1990)."""
    _check(design, "fmols")
    relation = replace(relation_of(design), demeaned=options.drift)
    terms, lrv = design.deterministics, options.lrv
    needed = fmols_length(design)
    if design.nobs < needed:
        raise TsbreaksError(
            f"FM-OLS needs at least {needed} observations; there are {design.nobs}."
        )
    with np.errstate(all="ignore"):
        fit = fully_modified(design.y[None], regressor_rows(design), terms, relation, lrv)
    if not np.isfinite(fit.variance[0]):
        raise TsbreaksError(
            f"{not_positive(lrv)} Or a regressor's changes do not vary: then write fixed(x)."
        )
    rows = design.nobs - 1
    variance = fit.variance[0] * rows / (rows - len(design.columns))
    fitted = (fit.response - fit.residuals)[0]
    means = mean_changes(terms) if options.drift else np.empty((0, rows))
    mean_errors = means * np.sqrt(fit.explained[0])
    estimate = _estimate(design, "fmols", design.matrix[:, 1:], fitted, variance, mean_errors)
    setting = [*cointegration_rows(design), variance_row(lrv, float(fit.bandwidth[0]))]
    return replace(estimate, setting=setting, long_run=options)


def dols(design: Design, options: LongRunOptions, leads_lags: Any) -> Estimate:
    """Saikkonen (1991), and Stock and Watson (1993)."""
    _check(design, "dols")
    relation = replace(relation_of(design), leads_lags=choose_leads_lags(design, leads_lags))
    x, rows, lrv = regressor_rows(design), relation.rows(design.nobs), options.lrv
    y, own = design.y[rows], design.matrix[:, rows]
    means = np.empty((0, len(y)))
    if options.drift:
        means = orthonormal(mean_changes(design.deterministics)[:, rows.start - 1 : rows.stop - 1])
    changes = residualize(relation.changes(x)[0], means)
    columns = np.vstack([own, changes])
    basis = orthonormal(own)
    added = extend(basis, changes)
    with np.errstate(all="ignore"):
        (variance,), _, (bandwidth,) = long_run_variance(residualize(y[None], basis, added), lrv)
        # What the regressors' changes explain of the errors, in the long run.
        slopes = np.linalg.lstsq(
            residualize(changes, basis).T, residualize(y[None], basis)[0], rcond=None
        )[0]
        explained = np.nan_to_num(long_run_variance(slopes @ changes, lrv).variance)
    if not np.isfinite(variance):
        raise TsbreaksError(not_positive(lrv))
    variance *= len(y) / max(len(y) - len(columns), 1)
    estimate = _estimate(design, "dols", columns, y, variance, means * np.sqrt(explained))
    setting = [*cointegration_rows(design, relation.leads_lags), variance_row(lrv, bandwidth)]
    return replace(estimate, setting=setting, long_run=options)
