"""What follows from an estimate: p-values, fit statistics, residual checks and cautions."""

from __future__ import annotations

import numpy as np
import scipy

from tsbreaks.advice import Call, Option, say
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.noise.of_fit import autocorrelation, keeps_coefficients, misleads, model_of
from tsbreaks.estimation.regressors import (
    integrated_notes,
    spurious_notes,
    stationary_notes,
    suits_term_tests,
)
from tsbreaks.estimation.trimming import fit_trim_notes
from tsbreaks.nulls import checks, coverage
from tsbreaks.numerics.arma import Order
from tsbreaks.numerics.linalg import Array, dot
from tsbreaks.report.words import design_notes

NOISE_MISSES = say(
    "The residuals are still autocorrelated, so standard errors and intervals may mislead. See "
    "correlogram(), and add seasonal() or raise the orders in {}.",
    Option("errors"),
)
NOISES_MISS = (
    "The modelled noise leaves some autocorrelation, so its intervals are rough. A missing "
    "seasonal() or break does that, and so does a long lag."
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


def even_shocks(estimate: Estimate) -> Array:
    """Those, with any modelled change of variance taken out: what checks of the model look at."""
    e, model = shocks(estimate), estimate.noise and estimate.noise._weighed
    return e / model.spells.scales(estimate.design.nobs)[-len(e) :] if model else e


def t_ratios(estimate: Estimate) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return estimate.params / estimate.bse


def p_values(estimate: Estimate) -> Array:
    """Two-sided; NaN for an estimated break or a lagged level, whose t ratios are not standard."""
    values = checks.two_sided(t_ratios(estimate), estimate.df_resid)
    if terms := estimate.mixture:
        values[: terms.centres.shape[1]] = terms.pvalues()
    return np.where(estimate.searched | estimate.lagged_levels, np.nan, values)


def quantile(estimate: Estimate, alpha: float) -> float:
    """How many standard errors a two-sided interval reaches."""
    df = estimate.df_resid
    return float(
        -scipy.special.ndtri(alpha / 2) if df is None else -scipy.special.stdtrit(df, alpha / 2)
    )


def intervals(estimate: Estimate, alpha: float) -> Array:
    """Lower and upper ends, shape (2, coefficients); NaN for an estimated break."""
    ends = estimate.params + np.outer([-1, 1], quantile(estimate, alpha) * estimate.bse)
    if terms := estimate.mixture:
        ends[:, : terms.centres.shape[1]] = terms.interval(alpha)
    return np.where(estimate.searched, np.nan, ends)


def fit_statistics(estimate: Estimate) -> dict[str, float]:
    design, e = estimate.design, estimate.resid
    nobs = len(e)
    constant = design.has_constant or bool(estimate.noise and estimate.noise.differencing)
    total = design.y[-nobs:] - design.y[-nobs:].mean() * constant
    rsquared = float(1 - dot(e, e) / dot(total, total))
    df_resid = max(nobs - estimate.coefficients, 1)
    return {
        "rsquared": rsquared,
        "rsquared_adj": 1 - (1 - rsquared) * max((nobs - constant) / df_resid, 1),
        "sigma": float(np.sqrt(dot(shocks(estimate), shocks(estimate)) / df_resid)),
        "llf": float(estimate.llf),
        "aic": float(-2 * estimate.llf + 2 * estimate.parameters),
        "bic": float(-2 * estimate.llf + np.log(nobs) * estimate.parameters),
    }


def arch_lags(nobs: int) -> int:
    return max(1, min(4, nobs // 8))


def residual_tests(estimate: Estimate) -> dict[str, tuple[str, float, float]]:
    """Ljung-Box, normality and ARCH: each one's title, statistic and p-value."""
    e = even_shocks(estimate)
    lags, check = autocorrelation(estimate, e)
    squares = arch_lags(len(e))
    return {
        "autocorrelation": (f"Ljung-Box, {lags} lags", *check),
        "normality": ("Normality (Jarque-Bera)", *checks.jarque_bera(e)),
        "arch": (f"ARCH, {squares} lags", *checks.arch_test(e, squares)),
    }


def cautions(estimate: Estimate) -> list[str]:
    """Why the t ratios of this fit may mislead."""
    design = estimate.design
    found: list[str] = []
    if estimate.short_run:
        return unexplained(estimate) + widening_notes(estimate)
    if estimate.long_run:
        found += stationary_notes(design) + spurious_notes(design)
    elif not estimate.noise:
        found += integrated_notes(design)
    if not found and not estimate.noise and not estimate.long_run:
        found += _persistence_notes(estimate)
    return found + unexplained(estimate)


def unexplained(estimate: Estimate) -> list[str]:
    """A note if the fit's own noise, or its lags, leave its shocks autocorrelated."""
    dynamic = estimate.noise or estimate.short_run
    if not (dynamic and residual_tests(estimate)["autocorrelation"][2] < 0.01):
        return []
    if estimate.short_run:
        return [ARDL_MISSES]
    return [NOISE_MISSES if estimate.method == "arima" else NOISES_MISS]


def widening_notes(estimate: Estimate) -> list[str]:
    factors = estimate.short_run.widening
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
    if not misleads(estimate):
        if not estimate.hac or not design.known.break_cuts:
            return []
        note = "HAC tests of a break reject too often, even for white noise: up to 20% at 5%."
        return [note + (say(" Those of {} do not.", Call("drop1")) if robust else "")]
    if design.sample.correction:
        return [
            "The residuals are autocorrelated, so the standard errors mislead. Add lags to the "
            "model, or seasonal() to its formula."
        ]
    model = model_of(estimate)
    fault = "are autocorrelated" if model.order != Order() else "may be autocorrelated"
    if model.order == Order() and model.spells.cuts and not estimate.hc1:
        fault = "change in variance"
    kind = "HAC" if estimate.hac else "HC1" if estimate.hc1 else "classical"
    note = f"The residuals {fault}, so {kind} standard errors "
    if keeps_coefficients(estimate):
        return [note + "mislead. Add further lags of the response, or seasonal()."]
    remedy = "mislead. Those of {} allow for the noise, and the summary leads with them."
    return [note + say(remedy, Option("errors", "auto"))]


def _unchecked(estimate: Estimate) -> list[str]:
    try:
        if estimate.method == "ols" and estimate.names:
            model_of(estimate)
    except TsbreaksError as error:
        return [say("The standard errors take the noise on trust. {}", error)]
    return []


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
    if design.search and design.search.terms:
        found.append(
            "Terms that the search chose have no p-values or intervals, since they were chosen "
            "for being large. Write a term beside ? if you would have kept it anyway."
        )
    if estimate.lagged_levels.any():
        found.append(
            say(
                "The errors hold if there is a relation in levels. Whether there is, no t ratio "
                "here can test, so the lagged levels have no p-values: use the relation's {}.",
                Call("cointegration_test"),
            )
        )
    if estimate.long_run and not estimate.short_run and not spurious_notes(design):
        holds = "These estimates hold if the series are cointegrated: see {}."
        found.append(say(holds, Call("cointegration_test")))
    return [*found, *estimate.notes, *cautions(estimate), *_unchecked(estimate)]
