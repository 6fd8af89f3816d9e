"""Least squares."""

from __future__ import annotations

import numpy as np
import pandas as pd

from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.estimate import Estimate, check_noise
from tsbreaks.formula.design import Design
from tsbreaks.numerics.linalg import Array, dot, gram, inverse, triangle
from tsbreaks.numerics.long_run import LongRunVariance, long_run_matrix, not_positive
from tsbreaks.numerics.recursive import recursion
from tsbreaks.report.blocks import Cell, shown
from tsbreaks.report.words import variance_row

# An observation with this leverage has a dummy of its own.
_OWN_DUMMY = 1 - 1e-8


def ols(design: Design, hac: LongRunVariance | None = None, hc1: bool = False) -> Estimate:
    """Least squares, with classical errors, HAC ones, or those of MacKinnon and White (1985)."""
    nobs, width = design.nobs, len(design.columns)
    fit = design.factored.fit(design.y)
    rss = float(dot(fit.residuals, fit.residuals))
    check_noise(design, fit.residuals)
    errors: tuple[str, Cell] = ("Std. errors", "classical")
    root = fit.root * np.sqrt(rss / (nobs - width))
    if hac is not None and width:
        variance, _, bandwidth = long_run_matrix(fit.basis * fit.residuals, hac)
        values, vectors = np.linalg.eigh(nobs * variance)
        if values[0] < -1e-9 * values[-1]:
            raise TsbreaksError(not_positive(hac))
        root = fit.root @ (vectors * np.sqrt(np.maximum(values, 0)))
        errors = ("Std. errors", f"HAC, {variance_row(hac, float(bandwidth))[1]}")
    if hc1 and width:
        squares = fit.residuals**2 * nobs / (nobs - width)
        # A pulse leaves a residual of zero, which would give its coefficient next to no error.
        squares[(fit.basis**2).sum(axis=0) > _OWN_DUMMY] = rss / (nobs - width)
        root = fit.root @ triangle((fit.basis * np.sqrt(squares)).T).T
        errors = ("Std. errors", "HC1, which allows for a changing variance")
    if widening := design.sample.correction and design.sample.correction.widening:
        root = root * np.array([widening.get(name, 1) for name in design.names])[:, None]
        errors = (errors[0], f"{shown(errors[1])}, and for the adjustment widened by a bootstrap")
    return Estimate(
        method="ols",
        title="Least squares",
        design=design,
        names=design.names,
        params=fit.coefficients,
        dated_root=root,
        resid=fit.residuals,
        df_resid=nobs - width if hac is None else None,
        llf=-nobs / 2 * (np.log(2 * np.pi * rss / nobs) + 1),
        parameters=width + len(design.cuts),
        setting=[errors],
        hac=hac,
        hc1=hc1,
    )


def recursive_errors(design: Design, residuals: Array, rows: int) -> Array:
    """The classical errors of the last ``rows`` recursive estimates: shape (rows, columns).

    ``residuals`` are the recursive ones, whose squares sum to the RSS up to each date.
    """
    fit, width = design.factored.fit(design.y), len(design.columns)
    rss = np.cumsum(residuals**2)
    rss += dot(fit.residuals, fit.residuals) - rss[-1]
    variance = rss[-rows:] / (np.arange(design.nobs - rows, design.nobs) + 1 - width)
    x = fit.basis.T
    moments = gram(fit.basis[:, :-rows]) + np.cumsum(x[-rows:, :, None] * x[-rows:, None], axis=0)
    return np.sqrt(variance[:, None] * dot(fit.root @ inverse(moments), fit.root))


def recursive_fit(design: Design, params: Array) -> tuple[pd.Series, pd.DataFrame]:
    """Recursive residuals and estimates, given the full-sample least-squares ``params``."""
    e = design.y - params @ design.matrix
    start, residuals, distance = recursion(e[None], design.matrix, estimates=True)
    index = design.sample.index
    first = max(start, 1) - 1
    estimates = (params[:, None] + distance[0]).T[-(design.nobs - first) :]
    return (
        pd.Series(residuals[0], index[start:], name="recursive_residual"),
        pd.DataFrame(estimates, index[first:], design.names),
    )
