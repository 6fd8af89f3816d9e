"""What follows from an estimate: p-values, fit statistics, residual checks and cautions."""

from __future__ import annotations

import numpy as np
import scipy

from tsbreaks.advice import Call, Option, say
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.regressors import (
    integrated_notes,
    spurious_notes,
    stationary_notes,
    suits_term_tests,
)
from tsbreaks.estimation.trimming import fit_trim_notes
from tsbreaks.nulls import checks, coverage
from tsbreaks.numerics import correlations
from tsbreaks.numerics.linalg import Array, dot
from tsbreaks.report.words import design_notes

NOISE_MISSES = say(
    "The residuals are still autocorrelated, so standard errors and intervals may mislead. See "
    "correlogram(), and add seasonal() or raise the orders in {}.",
    Option("errors"),
)


ARDL_MISSES = say(
    "The residuals are autocorrelated, so the errors and the bounds test may mislead. Raise {} or "
    "{}, or add seasonal() to the formula.",
    Option("order"),
    Option("max_order"),
)


def shocks(estimate: Estimate) -> Array:
    """The residuals on one scale: the first one-step errors of ARIMA noise vary more."""
    return estimate.noise._shocks if estimate.noise else estimate.resid


def t_ratios(estimate: Estimate) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return estimate.params / estimate.bse


def p_values(estimate: Estimate) -> Array:
    """Two-sided; NaN for an estimated break, whose t ratio has no standard distribution."""
    values = checks.two_sided(t_ratios(estimate), estimate.df_resid)
    return np.where(estimate.searched, np.nan, values)


def quantile(estimate: Estimate, alpha: float) -> float:
    """How many standard errors a two-sided interval reaches."""
    df = estimate.df_resid
    return float(
        -scipy.special.ndtri(alpha / 2) if df is None else -scipy.special.stdtrit(df, alpha / 2)
    )


def fit_statistics(estimate: Estimate) -> dict[str, float]:
    design, e = estimate.design, estimate.resid
    nobs = len(e)
    constant = design.has_constant or bool(estimate.noise and estimate.noise.differencing)
    total = design.y[-nobs:] - design.y[-nobs:].mean() * constant
    rsquared = float(1 - dot(e, e) / dot(total, total))
    df_resid = max(nobs - estimate.coefficients, 1)
    return {
        "rsquared": rsquared,
        "rsquared_adj": 1 - (1 - rsquared) * (nobs - constant) / df_resid,
        "sigma": float(np.sqrt(dot(shocks(estimate), shocks(estimate)) / df_resid)),
        "llf": float(estimate.llf),
        "aic": float(-2 * estimate.llf + 2 * estimate.parameters),
        "bic": float(-2 * estimate.llf + np.log(nobs) * estimate.parameters),
    }


def residual_tests(estimate: Estimate) -> dict[str, tuple[str, float, float]]:
    """Ljung-Box, normality and ARCH: each one's title, statistic and p-value."""
    e = shocks(estimate)
    fitted = estimate.noise.arma_parameters if estimate.noise else 0
    period = estimate.design.calendar.natural_period or 0
    lags = max(1, min(max(10, min(2 * period, 24), fitted + 3), len(e) // 4))
    ac = correlations.autocorrelations(e, lags)
    q, pvalues = checks.ljung_box(ac, len(e), fitted)
    arch_lags = max(1, min(4, len(e) // 8))
    return {
        "autocorrelation": (f"Ljung-Box, {lags} lags", q[-1], pvalues[-1]),
        "normality": ("Normality (Jarque-Bera)", *checks.jarque_bera(e)),
        "arch": (f"ARCH, {arch_lags} lags", *checks.arch_test(e, arch_lags)),
    }


def cautions(estimate: Estimate) -> list[str]:
    """Why the t ratios of this fit may mislead."""
    design = estimate.design
    found: list[str] = []
    if estimate.short_run:
        found += [ARDL_MISSES] if residual_tests(estimate)["autocorrelation"][2] < 0.01 else []
        return found + _widening_notes(estimate.short_run.widening)
    if estimate.long_run:
        found += stationary_notes(design) + spurious_notes(design)
    elif not estimate.noise:
        found += integrated_notes(design)
    if not found and not estimate.noise and not estimate.long_run:
        found += _persistence_notes(estimate)
    if estimate.noise and residual_tests(estimate)["autocorrelation"][2] < 0.01:
        found.append(NOISE_MISSES)
    return found


def _widening_notes(factors: Array) -> list[str]:
    if factors.max() < coverage.PLAIN:
        return []
    return [
        f"The textbook errors, which bse, adjustment and the Wald test use, are too small here. A "
        f"bootstrap multiplies the adjustment's by {factors[0]:.2f}, and the long-run ones by up "
        f"to {factors[1:].max():.2f}. The fit's summary shows them so."
    ]


def _persistence_notes(estimate: Estimate) -> list[str]:
    design = estimate.design
    slow = design.known.deterministics.has("trend", "smooth", "level", "slope")
    robust = slow and suits_term_tests(design)
    if estimate.hac is None:
        if not estimate.df_resid or not residual_tests(estimate)["autocorrelation"][2] < 0.01:
            return []
        note = "The residuals are autocorrelated, so classical standard errors mislead. "
        if robust:
            return [note + say("{} tests the terms, however persistent the noise.", Call("drop1"))]
        hac, errors = Option("cov", "hac"), Option("errors")
        return [note + say("Use {} if they are stationary, or model them with {}.", hac, errors)]
    if design.known.break_cuts:
        note = "HAC tests of a break reject too often, even for white noise: up to 20% at 5%."
    elif slow and correlations.autocorrelations(estimate.resid, 1)[0] > 0.5:
        note = "With residuals this persistent, HAC tests of a trend reject far too often."
    else:
        return []
    return [note + (say(" Those of {} do not.", Call("drop1")) if robust else "")]


def all_notes(estimate: Estimate) -> list[str]:
    design = estimate.design
    found = [*design_notes(design), *design.notes]
    if design.cuts:
        found.append(
            say(
                "Estimated breaks have no p-values or intervals, since the search inflates them; "
                "the other terms' errors allow for the dates. {} tests the breaks, and gives "
                "intervals for the dates.",
                Call("find_breaks"),
            )
        )
        found += fit_trim_notes(design)
    if estimate.long_run and not estimate.short_run and not spurious_notes(design):
        holds = "These estimates hold if the series are cointegrated: see {}."
        found.append(say(holds, Call("cointegration_test")))
    return [*found, *estimate.notes, *cautions(estimate)]
