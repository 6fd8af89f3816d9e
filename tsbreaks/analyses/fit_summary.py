"""The summary of a fit: its regimes, coefficients, fit statistics and residual checks."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tsbreaks.advice import Call, Option, say
from tsbreaks.analyses.search import search_of
from tsbreaks.estimation.components import regime_slopes, regimes
from tsbreaks.estimation.error_correction import ErrorCorrection
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.feedback import feeds_back
from tsbreaks.estimation.noise.of_fit import trusted
from tsbreaks.estimation.regressors import integrated_names, suits_term_tests
from tsbreaks.estimation.statistics import (
    all_notes,
    cautions,
    even_shocks,
    fit_statistics,
    intervals,
    p_values,
    residual_tests,
    t_ratios,
    unexplained,
)
from tsbreaks.estimation.trimming import fit_trim_notes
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
# The tests of terms all but always confirm a p-value this small.
_BEYOND_DOUBT = 1e-6
_SHORT_RUN = say(
    "If the regressors are exogenous, {} gives their effects with intervals that hold.",
    Option("errors", "auto"),
)


def seasonal_terms(estimate: Estimate) -> dict[str, str]:
    """The term of each seasonal coefficient."""
    return {c.name: term_name(c) for c in estimate.design.columns if "seasonal" in c.parts}


def widened(estimate: Estimate) -> Estimate:
    """An ARDL estimate with the errors that its bootstrap calls for; any other as it is."""
    if not (model := estimate.short_run):
        return estimate
    return replace(estimate, dated_root=estimate.dated_root * model.widening[1:, None])


def design_cautions(estimate: Estimate) -> list[str]:
    """The notes on the data and on the terms, without those on errors and p-values."""
    design, search = estimate.design, search_of(estimate)
    trimming = fit_trim_notes(design) if design.cuts else []
    return [
        *(search.notes if search else ()),
        *words.design_notes(design),
        *design.notes,
        *trimming,
    ]


class Brief(NamedTuple):
    """The parts of a summary that a first screen may show."""

    title: str
    about: Block
    events: list[Block]
    rivals: list[Block]
    coefficients: list[Block]
    regimes: list[Block]
    notes: list[str]


def brief(estimate: Estimate) -> Brief:
    """Only what is trusted, and the notes on that."""
    best = trusted(estimate)
    shown = widened(best or estimate)
    about, *found = _heading(shown, list(shown.rows) if best else [])
    table: list[Block]
    if best is None:
        table = [_least_squares(estimate, False)]
    elif best.mixture:
        table = _interval_table(best, False)
    else:
        table = [_coefficient_table(shown, False)] if best.names else []
    table += _short_run_tables(shown.short_run)[:1] if shown.short_run else []
    title = f"{shown.title}: {shown.design.response}"
    # Robust errors that were asked for and are not shown get their reason.
    said = [*(cautions(estimate) if estimate.is_robust else ()), *fit_notes(shown)]
    return Brief(title, about, found[:1], found[1:], table, _regimes(shown), said)


def fit_notes(estimate: Estimate) -> list[str]:
    search = search_of(estimate)
    return [*(search.notes if search else ()), *all_notes(estimate)]


def summarise(estimate: Estimate, seasonals: bool, classical: bool = False) -> Summary:
    """What is trusted comes first, and no p-value is shown that is known to be false."""
    title, said = f"{estimate.title}: {estimate.design.response}", fit_notes(estimate)
    textbook = _textbook(estimate, seasonals)
    best = estimate if classical else trusted(estimate)
    if classical or (best is estimate and not estimate.mixture):
        doubts = [] if classical else _close_calls(estimate)
        return Summary(title, [*textbook, *doubts, *notes(said)], [*textbook, *notes(said)])
    if best is None:
        shown = [*_heading(estimate, []), *_regimes(estimate), _least_squares(estimate, seasonals)]
        shown += [_statistics_table(estimate, likelihood=False), _residual_table(estimate)]
        if integrated_names(estimate.design) and not feeds_back(estimate.design):
            shown.append(Paragraph(_SHORT_RUN))
        return Summary(title, [*shown, *notes(said)], [*textbook, *notes(said)])
    table = _interval_table(best, seasonals)
    shown = [*_heading(best, best.rows), *table, *_regimes(best)]
    if best is estimate:
        shown += [*estimate.tables, _statistics_table(estimate)]
    else:
        textbook += [Fields(best.rows), *table]
        shown += [t for t in best.tables if t not in best.noise._blocks()]
        shown += [
            _least_squares(estimate, seasonals),
            _statistics_table(estimate, likelihood=False),
        ]
        said = [*said, *(n for n in best.notes if n not in said), *unexplained(best)]
    shown += [_residual_table(best, "Shocks of the noise"), *_close_calls(best)]
    return Summary(title, [*shown, *notes(said)], [*textbook, *notes(said)])


def _heading(estimate: Estimate, rows: list[tuple[str, Cell]]) -> list[Block]:
    design = estimate.design
    if search := search_of(estimate):
        return [Fields([*words.heading(design), *rows]), *search._blocks()]
    return [Fields([*words.heading(design), *words.break_rows(design, design.cuts), *rows])]


def _textbook(estimate: Estimate, seasonals: bool) -> list[Block]:
    model, rows = estimate.short_run, list(estimate.rows)
    if model:
        estimate = widened(estimate)
        if estimate.design.nobs <= coverage.LONG:
            again = ", which repeats the choice of the orders" if model.plan.rule else ""
            rows.append(("Std. errors", f"widened by a bootstrap{again}"))
    blocks: list[Block] = [*_heading(estimate, rows), *_regimes(estimate)]
    if estimate.names:
        blocks.append(_coefficient_table(estimate, seasonals))
    blocks += _short_run_tables(model) if model else []
    return [*blocks, *estimate.tables, _statistics_table(estimate), _residual_table(estimate)]


def _close_calls(estimate: Estimate) -> list[Block]:
    """Why `drop1` may disagree, wherever that is at all likely."""
    design = estimate.design
    if estimate.method not in ("ols", "auto", "local-level"):
        return []
    kinds = {"trend", "smooth", "level", "slope"}
    slow = [column.name for column in design.columns if kinds & set(column.parts)]
    p = p_values(estimate)[np.isin(estimate.names, slow)]
    if not (p > _BEYOND_DOUBT).any() or not suits_term_tests(design):
        return []
    text = say(
        "{} may disagree with these p-values: it tests all of a term's coefficients together, and "
        "guards against the least favourable noise. Let it decide whether a term is needed.",
        Call("drop1"),
    )
    return [Paragraph(text)]


def _regimes(estimate: Estimate) -> list[Block]:
    design = estimate.design
    if design.sample.correction:  # Its terms are no trend of the changes.
        return []
    table = _regime_table(estimate) if design.break_cuts or design.formula.has_trend else None
    # After differencing, a level break leaves only the regimes' lengths.
    return [table] if table and len(table.headers) > 2 else []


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


def _rows(
    estimate: Estimate, seasonals: bool, cells: list[list[Cell]], word: str = "not shown"
) -> list[list[Cell]]:
    """Each coefficient's name before its ``cells``. Those of a seasonal term fold into one row."""
    folded = {} if seasonals else seasonal_terms(estimate)
    rows: dict[str, list[Cell]] = {}
    for name, own in zip(estimate.names, cells, strict=True):
        if name in folded:
            size = list(folded.values()).count(folded[name])
            rows[folded[name]] = [folded[name], f"{size} {word}", *[""] * (len(own) - 1)]
        else:
            rows[name] = [name, *own]
    return list(rows.values())


def _coefficient_table(estimate: Estimate, seasonals: bool) -> Table:
    values = zip(estimate.params, estimate.bse, t_ratios(estimate), p_values(estimate), strict=True)
    cells: list[list[Cell]] = [
        [number(b), number(se), fixed(t), probability(p)] for b, se, t, p in values
    ]
    headers = ["Term", "Coefficient", "Std. error", "z" if estimate.df_resid is None else "t"]
    return Table([*headers, "p-value"], _rows(estimate, seasonals, cells))


def _interval_table(estimate: Estimate, seasonals: bool) -> list[Block]:
    """The terms alone: the noise's coefficients were chosen, so their p-values are not valid."""
    lower, upper = intervals(estimate, 0.05)
    columns = {"Estimate": estimate.params, "S.e.": estimate.bse, "2.5%": lower, "97.5%": upper}
    cells: list[list[Cell]] = [
        [*map(number, values), probability(p)]
        for *values, p in zip(*columns.values(), p_values(estimate), strict=True)
    ]
    rows = _rows(estimate, seasonals, cells, "folded")
    rows = [row for row in rows if row[0] not in estimate.noise._order.names]
    return [Table(["Term", *columns, "p-value"], rows)] if rows else []


def _least_squares(estimate: Estimate, seasonals: bool) -> Table:
    """With robust errors if they were asked for, and with no p-values."""
    columns = [estimate.params, estimate.bse][: 2 if estimate.is_robust else 1]
    cells: list[list[Cell]] = [list(map(number, values)) for values in zip(*columns, strict=True)]
    headers = ["Term", "Least squares", f"{'HC1' if estimate.hc1 else 'HAC'} std. error"]
    return Table(headers[: len(columns) + 1], _rows(estimate, seasonals, cells))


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


def _statistics_table(estimate: Estimate, likelihood: bool = True) -> Table:
    values = fit_statistics(estimate)
    rsquared, adjusted = values["rsquared"], values["rsquared_adj"]
    if estimate.short_run:  # The table stands under the equation in changes.
        rsquared, adjusted = estimate.short_run.rsquared
    cells: dict[str, Cell] = {
        "R-squared": fixed(rsquared, 4),
        "Adjusted": fixed(adjusted, 4),
        "Residual s.d.": number(values["sigma"]),
    }
    if likelihood and np.isfinite(estimate.llf):
        titles = {"llf": "Log likelihood", "aic": "AIC", "bic": "BIC"}
        cells |= {title: fixed(values[name]) for name, title in titles.items()}
    title = f"Fit of diff({estimate.design.response})" if estimate.short_run else ""
    return Table(list(cells), [list(cells.values())], title, labels=0)


def _residual_table(estimate: Estimate, title: str = "Residuals") -> Table:
    e, tests = even_shocks(estimate), residual_tests(estimate)
    rows: list[list[Cell]] = [
        ["Autocorrelation at lag 1", fixed(correlations.autocorrelations(e, 1)[0], 3), ""],
        ["Durbin-Watson", fixed(float(dot(np.diff(e), np.diff(e)) / dot(e, e)), 3), ""],
    ]
    # The other two tests assume uncorrelated residuals.
    white = estimate.noise is not None or not tests["autocorrelation"][2] < 0.01
    for name, statistic, pvalue in list(tests.values())[: 3 if white else 1]:
        rows.append([name, fixed(statistic), probability(pvalue)])
    return Table([title, "Statistic", "p-value"], rows)
