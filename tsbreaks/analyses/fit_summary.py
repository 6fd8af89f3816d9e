"""The summary of a fit: its regimes, coefficients, fit statistics and residual checks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tsbreaks.estimation.components import regime_slopes, regimes
from tsbreaks.estimation.error_correction import ErrorCorrection
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.statistics import (
    all_notes,
    fit_statistics,
    p_values,
    residual_tests,
    shocks,
    t_ratios,
)
from tsbreaks.formula.columns import term_name
from tsbreaks.nulls import coverage
from tsbreaks.numerics import correlations
from tsbreaks.numerics.linalg import dot
from tsbreaks.report import words
from tsbreaks.report.blocks import (
    Block,
    Cell,
    Fields,
    Paragraph,
    Table,
    count,
    fixed,
    notes,
    number,
    percent,
    probability,
)
from tsbreaks.report.summary import Summary

# With more regressors, the table of regimes has only those whose coefficients change.
_SLOPES_SHOWN = 3


def seasonal_terms(estimate: Estimate) -> dict[str, str]:
    """The term of each seasonal coefficient."""
    return {c.name: term_name(c) for c in estimate.design.columns if "seasonal" in c.parts}


def summarise(estimate: Estimate, seasonals: bool) -> Summary:
    design, model = estimate.design, estimate.short_run
    about = [*words.heading(design), *words.break_rows(design, design.cuts), *estimate.rows]
    if model:
        estimate = replace(estimate, dated_root=estimate.dated_root * model.widening[1:, None])
        if design.nobs <= coverage.LONG:
            again = ", which repeats the choice of the orders" if model.plan.rule else ""
            about.append(("Std. errors", f"widened by a bootstrap{again}"))
    blocks: list[Block] = [Fields(about)]
    if design.break_cuts or design.formula.has_trend:
        blocks.append(_regime_table(estimate))
    if estimate.names:
        blocks.append(_coefficient_table(estimate, seasonals))
    blocks += _short_run_tables(model) if model else []
    blocks += [*estimate.tables, _statistics_table(estimate), _residual_table(estimate)]
    return Summary(f"{estimate.title}: {design.response}", [*blocks, *notes(all_notes(estimate))])


def _regime_table(estimate: Estimate) -> Table:
    design, table = estimate.design, regimes(estimate)
    edges = [0, *design.break_cuts, design.nobs]
    slopes = regime_slopes(estimate)
    headers = ["Regime", "Obs.", "Intercept at start" if slopes else "Level at start"]
    rows: list[list[Cell]] = [
        [design.calendar.span(start, stop), count(stop - start), number(level)]
        for start, stop, level in zip(edges, edges[1:], table["level"], strict=False)
    ]
    if design.deterministics.has("trend", "slope", "smooth"):
        for name, header, show in (
            ("slope", "Trend" if slopes else "Slope", number),
            ("growth", "Trend a year" if slopes else "Growth a year", percent),
        ):
            if name in table:
                headers.append(header)
                for row, value in zip(rows, table[name], strict=True):
                    row.append(show(value))
    for name, values in slopes.items() if design.break_cuts else ():
        if len(slopes) <= _SLOPES_SHOWN or not np.allclose(values, values[0], atol=0):
            headers.append(name)
            for row, value in zip(rows, values, strict=True):
                row.append(number(value))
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


def _short_run_tables(model: ErrorCorrection) -> list[Block]:
    speed, error, half_life = model.adjustment
    error *= model.widening[0]
    text = f"{number(speed).text} (std. error {number(error).text})"
    if np.isfinite(half_life):
        text += f"; half-life {half_life:.1f} periods"
    seasonal = {c.name for c in model.design.columns if "seasonal" in c.parts}
    rows: list[list[Cell]] = [
        [name, number(value), number(se), fixed(t)]
        for name, value, se, t in model.table.itertuples()
        if name not in seasonal
    ]
    title = f"Short run: diff({model.design.response})"
    headers = [title, "Coefficient", "Std. error", "t"]
    legend = "These short-run errors are those of least squares, with the orders taken as known."
    return [Fields([("Adjustment", text)]), Table(headers, rows), Paragraph(legend)]


def _statistics_table(estimate: Estimate) -> Table:
    values = fit_statistics(estimate)
    rsquared, adjusted = values["rsquared"], values["rsquared_adj"]
    if estimate.short_run:  # The table stands under the equation in changes.
        rsquared, adjusted = estimate.short_run.rsquared
    cells: dict[str, Cell] = {
        "R-squared": fixed(rsquared, 4),
        "Adjusted": fixed(adjusted, 4),
        "Residual s.d.": number(values["sigma"]),
    }
    if np.isfinite(estimate.llf):
        titles = {"llf": "Log likelihood", "aic": "AIC", "bic": "BIC"}
        cells |= {title: fixed(values[name]) for name, title in titles.items()}
    title = f"Fit of diff({estimate.design.response})" if estimate.short_run else ""
    return Table(list(cells), [list(cells.values())], title, labels=0)


def _residual_table(estimate: Estimate) -> Table:
    e, tests = shocks(estimate), residual_tests(estimate)
    rows: list[list[Cell]] = [
        ["Autocorrelation at lag 1", fixed(correlations.autocorrelations(e, 1)[0], 3), ""],
        ["Durbin-Watson", fixed(float(dot(np.diff(e), np.diff(e)) / dot(e, e)), 3), ""],
    ]
    # The other two tests assume uncorrelated residuals.
    white = estimate.noise is not None or not tests["autocorrelation"][2] < 0.01
    for title, statistic, pvalue in list(tests.values())[: 3 if white else 1]:
        rows.append([title, fixed(statistic), probability(pvalue)])
    return Table(["Residuals", "Statistic", "p-value"], rows)
