"""The summary of a fit: its regimes, coefficients, fit statistics and residual checks."""

from __future__ import annotations

import numpy as np
import scipy

from tsbreaks.formula.columns import term_name
from tsbreaks.inference.decomposition import regimes
from tsbreaks.inference.estimation import Estimate
from tsbreaks.inference.integrated import regressor_cautions
from tsbreaks.inference.procedure import design_notes
from tsbreaks.inference.trimming import trim_notes
from tsbreaks.numerics import residual_checks
from tsbreaks.numerics.linalg import Array, dot
from tsbreaks.report import words
from tsbreaks.report.blocks import (
    Block,
    Cell,
    Fields,
    Table,
    count,
    fixed,
    notes,
    number,
    percent,
    probability,
)
from tsbreaks.report.summary import Summary

NOISE_MISSES = (
    "The residuals are still autocorrelated, so standard errors and intervals may mislead. See "
    "correlogram(), and add seasonal() or raise the orders in errors=."
)


def shocks(estimate: Estimate) -> Array:
    """The residuals on one scale: the first one-step errors of ARIMA noise vary more."""
    return estimate.noise._shocks if estimate.noise else estimate.resid


def t_ratios(estimate: Estimate) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return estimate.params / estimate.bse


def p_values(estimate: Estimate) -> Array:
    """Two-sided; NaN for an estimated break, whose t ratio has no standard law."""
    size, df = -np.abs(t_ratios(estimate)), estimate.df_resid
    values = 2 * (scipy.special.ndtr(size) if df is None else scipy.special.stdtr(df, size))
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
    spare = max(nobs - len(estimate.names), 1)
    return {
        "rsquared": rsquared,
        "rsquared_adj": 1 - (1 - rsquared) * (nobs - constant) / spare,
        "sigma": float(np.sqrt(dot(shocks(estimate), shocks(estimate)) / spare)),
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
    ac = residual_checks.autocorrelations(e, lags)
    q, pvalues = residual_checks.ljung_box(ac, len(e), fitted)
    arch_lags = max(1, min(4, len(e) // 8))
    return {
        "autocorrelation": (f"Ljung-Box, {lags} lags", q[-1], pvalues[-1]),
        "normality": ("Normality (Jarque-Bera)", *residual_checks.jarque_bera(e)),
        "arch": (f"ARCH, {arch_lags} lags", *residual_checks.arch_test(e, arch_lags)),
    }


def cautions(estimate: Estimate) -> list[str]:
    """Why the t ratios of this fit may mislead."""
    found = regressor_cautions(estimate.design, estimate.method)
    classical = estimate.method == "ols" and estimate.df_resid is not None
    if classical and not found and residual_tests(estimate)["autocorrelation"][2] < 0.01:
        found.append(
            "The residuals are autocorrelated, so classical standard errors mislead. Use "
            'cov="hac" if they are stationary, or model them with errors=.'
        )
    if estimate.noise and residual_tests(estimate)["autocorrelation"][2] < 0.01:
        found.append(NOISE_MISSES)
    return found


def all_notes(estimate: Estimate) -> list[str]:
    design = estimate.design
    found = [*design_notes(design), *design.notes]
    if design.cuts:
        found.append(
            "Estimated breaks have no p-values or intervals, since the search inflates them; the "
            "other terms' errors allow for the dates. find_breaks() tests the breaks, and gives "
            "intervals for the dates."
        )
        found += trim_notes(design, design.moving[1], design.cuts, design.trim)
    return [*found, *estimate.notes, *cautions(estimate)]


def seasonal_terms(estimate: Estimate) -> dict[str, str]:
    """The term of each seasonal coefficient."""
    return {c.name: term_name(c) for c in estimate.design.columns if "seasonal" in c.parts}


def summarise(estimate: Estimate, seasonals: bool) -> Summary:
    design = estimate.design
    about = [*words.heading(design), *words.break_rows(design, design.cuts), *estimate.setting]
    blocks: list[Block] = [Fields(about)]
    if design.break_cuts or design.formula.has_trend:
        blocks.append(_regime_table(estimate))
    if estimate.names:
        blocks.append(_coefficient_table(estimate, seasonals))
    blocks += [*estimate.tables, _statistics_table(estimate), _residual_table(estimate)]
    return Summary(f"{estimate.title}: {design.response}", [*blocks, *notes(all_notes(estimate))])


def _regime_table(estimate: Estimate) -> Table:
    design, table = estimate.design, regimes(estimate)
    edges = [0, *design.break_cuts, design.nobs]
    headers = ["Regime", "Obs.", "Level at start"]
    rows: list[list[Cell]] = [
        [design.calendar.span(start, stop), count(stop - start), number(level)]
        for start, stop, level in zip(edges, edges[1:], table["level"], strict=False)
    ]
    if design.deterministics.has("trend", "slope", "smooth"):
        for name, header, show in (
            ("slope", "Slope", number),
            ("growth", "Growth a year", percent),
        ):
            if name in table:
                headers.append(header)
                for row, value in zip(rows, table[name], strict=True):
                    row.append(show(value))
    if table["level"].isna().all():  # Differencing removed it.
        headers, rows = [*headers[:2], *headers[3:]], [[*row[:2], *row[3:]] for row in rows]
    return Table(headers, rows)


def _coefficient_table(estimate: Estimate, seasonals: bool) -> Table:
    folded = {} if seasonals else seasonal_terms(estimate)
    values = zip(estimate.params, estimate.bse, t_ratios(estimate), p_values(estimate), strict=True)
    rows: dict[str, list[Cell]] = {}
    for name, (value, error, t, p) in zip(estimate.names, values, strict=True):
        if name in folded:
            size = list(folded.values()).count(folded[name])
            rows[folded[name]] = [folded[name], f"{size} not shown", "", "", ""]
        else:
            rows[name] = [name, number(value), number(error), fixed(t), probability(p)]
    ratio = "z" if estimate.df_resid is None else "t"
    return Table(["Term", "Coefficient", "Std. error", ratio, "p-value"], list(rows.values()))


def _statistics_table(estimate: Estimate) -> Table:
    values = fit_statistics(estimate)
    cells: dict[str, Cell] = {
        "R-squared": fixed(values["rsquared"], 4),
        "Adjusted": fixed(values["rsquared_adj"], 4),
        "Residual s.d.": number(values["sigma"]),
    }
    if np.isfinite(estimate.llf):
        titles = {"llf": "Log likelihood", "aic": "AIC", "bic": "BIC"}
        cells |= {title: fixed(values[name]) for name, title in titles.items()}
    return Table(list(cells), [list(cells.values())], labels=0)


def _residual_table(estimate: Estimate) -> Table:
    e, tests = shocks(estimate), residual_tests(estimate)
    rows: list[list[Cell]] = [
        ["Autocorrelation at lag 1", fixed(residual_checks.autocorrelations(e, 1)[0], 3), ""],
        ["Durbin-Watson", fixed(float(dot(np.diff(e), np.diff(e)) / dot(e, e)), 3), ""],
    ]
    # The other two tests assume uncorrelated residuals.
    white = estimate.noise is not None or not tests["autocorrelation"][2] < 0.01
    for title, statistic, pvalue in list(tests.values())[: 3 if white else 1]:
        rows.append([title, fixed(statistic), probability(pvalue)])
    return Table(["Residuals", "Statistic", "p-value"], rows)
