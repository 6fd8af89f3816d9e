"""What the noise model says of a fit that was made without one."""

from __future__ import annotations

from dataclasses import replace

from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.feedback import feeds_back, own_lags
from tsbreaks.estimation.interventions import with_effects
from tsbreaks.estimation.noise.auto import automatic
from tsbreaks.estimation.noise.ensemble import Ensemble
from tsbreaks.estimation.noise.weighing import NoiseModel, noise_model, residual_model
from tsbreaks.estimation.regressors import integrated_names
from tsbreaks.formula.design import Design
from tsbreaks.nulls import checks
from tsbreaks.nulls.checks import Check
from tsbreaks.numerics.correlations import autocorrelations
from tsbreaks.numerics.linalg import Array


def keeps_coefficients(estimate: Estimate) -> bool:
    """Whether its coefficients answer a question that those under a modelled noise do not."""
    design = estimate.design
    return bool(estimate.long_run or feeds_back(design) or integrated_names(design))


def model_of(estimate: Estimate) -> NoiseModel:
    """The model of the fit's noise; or why there is none."""
    design = estimate.design
    if not keeps_coefficients(estimate):
        return noise_model(design)
    return residual_model(design, design.y - estimate.params[: len(design.columns)] @ design.matrix)


def least_squares_model(design: Design) -> NoiseModel:
    """The same for a design that has no fit yet."""
    return residual_model(design, design.residuals) if feeds_back(design) else noise_model(design)


def ljung_box_lags(design: Design, nobs: int, fitted: int) -> int:
    """Ten, or two seasonal cycles up to 24; and more than the ``fitted`` ARMA coefficients."""
    period = design.calendar.natural_period or 0
    return max(1, min(max(10, min(2 * period, 24), fitted + 3), nobs // 4))


def autocorrelation(estimate: Estimate, e: Array) -> tuple[int, Check]:
    """The lags of Ljung and Box's test, and the test, less a degree for each fitted lag."""
    if estimate.noise:
        fitted = estimate.noise.arma_parameters
    elif estimate.short_run:
        fitted = estimate.short_run.orders.orders[0]
    else:
        fitted = len(own_lags(estimate.design))
    lags = ljung_box_lags(estimate.design, len(e), fitted)
    q, pvalues = checks.ljung_box(autocorrelations(e, lags), len(e), fitted)
    return lags, Check(q[-1], pvalues[-1])


def misleads(estimate: Estimate) -> bool:
    """Whether the noise is known to spoil the standard errors of least squares."""
    if estimate.method != "ols":
        return False
    if estimate.design.sample.correction:  # Its lags are its model, and it shows this test of them.
        return estimate.hac is None and autocorrelation(estimate, estimate.resid)[1].pvalue < 0.01
    try:
        model = model_of(estimate)
    except TsbreaksError:
        return False
    if estimate.hac:
        broken = bool(estimate.design.known.break_cuts)
        return not model.is_white and (broken or model.defeats_hac)
    # Beside lags of the response nothing replaces the textbook's errors, so it takes more.
    if keeps_coefficients(estimate):
        return model.is_correlated
    return not (model.is_uncorrelated if estimate.hc1 else model.is_white)


def trusted(estimate: Estimate) -> Estimate | None:
    """The estimate whose errors and p-values hold: this one, one with a modelled noise, or none."""
    if estimate.method == "ols" and integrated_names(estimate.design):
        return None
    if not misleads(estimate):
        return estimate
    try:
        return None if keeps_coefficients(estimate) else with_effects(automatic(estimate.design))
    except TsbreaksError:
        return None


def around(estimate: Estimate, model: NoiseModel) -> Ensemble:
    """The noises of the fit's residuals, each with the fit's own coefficients."""
    ensemble, width = model.ensemble(), len(estimate.design.columns)
    params, root = estimate.params[:width], estimate.dated_root[:width]
    members = [replace(each, coefficients=params, root=root) for each in ensemble.members]
    return ensemble._replace(members=members)
