"""The summary of a fit: its regimes, coefficients, fit statistics and residual checks."""

from __future__ import annotations

import numpy as np

from tsbreaks.dynamics.components import regimes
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
from tsbreaks.numerics import residual_checks
from tsbreaks.numerics.linalg import dot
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
