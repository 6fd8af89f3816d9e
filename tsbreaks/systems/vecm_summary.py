"""The summary of a vector error-correction model, and its notes."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from tsbreaks.advice import Option, say
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation import statistics
from tsbreaks.estimation.cases import SLOW
from tsbreaks.hypotheses.rows import prepared
from tsbreaks.nulls import checks, coverage
from tsbreaks.numerics import correlations
from tsbreaks.numerics.linalg import Array
from tsbreaks.report import words
from tsbreaks.report.blocks import (
    Block,
    Cell,
    Fields,
    Paragraph,
    Table,
    fixed,
    notes,
    number,
    probability,
)
from tsbreaks.report.result import TestResult, shown_pvalue
from tsbreaks.report.summary import Summary
from tsbreaks.systems.rank_notes import autocorrelation, model_notes, stationary_notes
from tsbreaks.systems.ranked import Ranked
from tsbreaks.systems.restrictions import exclusion
from tsbreaks.systems.rows import TESTS

# A series is not shown to be in the relations unless leaving it out is rejected at this level.
_ABSENT = 0.01
_TITLE = "Vector error-correction model"


def equations(ranked: Ranked) -> tuple[str, ...]:
    names, rank, beta = ranked.model.level_names, ranked.rank, ranked.fit.beta
    return tuple(words.equation(names[i], names[rank:], -beta[rank:, i]) for i in range(rank))


def summarise(ranked: Ranked) -> Summary:
    """CSV and JSON have each error beside its coefficient, and the short run last."""
    model = ranked.model
    about: list[Block] = [Fields([*model.heading, ("Rank", str(ranked.rank))])]
    short_run = _short_run(ranked)
    rest = [_residual_table(ranked), *notes(vecm_notes(ranked))]
    legend = "Standard errors are in brackets."
    if not ranked.rank:
        explained = [Paragraph(legend)] * bool(short_run)
        shown = [*about, *short_run, *explained, *rest]
        return Summary(_TITLE, shown, [*about, *rest, *short_run])
    if model.design.nobs <= coverage.LONG:
        legend += " Those of beta and alpha are widened by a bootstrap."
    about.append(Fields([(f"Relation {i}", e) for i, e in enumerate(equations(ranked), 1)]))
    of_beta, of_alpha = np.split(ranked.errors * ranked.widening, [len(ranked.fit.beta)])
    beta = _side_by_side("beta", model.level_names, ranked.fit.beta, of_beta)
    alpha = _side_by_side("alpha", model.names, ranked.fit.alpha, of_alpha)
    tables = [beta, _with_exogeneity(ranked, alpha)]
    narrow = [_stacked(table, ranked.rank) for table in tables] if ranked.rank > 1 else tables
    shown = [*about, *narrow, *short_run, Paragraph(legend), *rest]
    return Summary(_TITLE, shown, [*about, *tables, Paragraph(legend), *rest, *short_run])


def _side_by_side(
    title: str, names: list[str], values: Array, errors: Array, headers: list[str] | None = None
) -> Table:
    rows: list[list[Cell]] = []
    for name, estimates, spreads in zip(names, values, errors, strict=True):
        rows.append([name])
        for value, error in zip(estimates, spreads, strict=True):
            rows[-1] += [number(value), number(error).marked("(", ")") if error else ""]
    headers = headers or [f"Relation {i + 1}" for i in range(values.shape[1])]
    return Table([title, *(text for header in headers for text in (header, ""))], rows)


def _stacked(table: Table, pairs: int) -> Table:
    """With the errors beneath the coefficients, in the first so many ``pairs`` of columns."""

    def upper(row: Sequence[Any]) -> list[Any]:
        return [row[0], *row[1 : 2 * pairs : 2], *row[2 * pairs + 1 :]]

    rows = []
    for row in table.rows:
        errors = row[2 : 2 * pairs + 1 : 2]
        rows.append(upper(row))
        if any(errors):
            rows.append(["", *errors, *[""] * (len(row) - 2 * pairs - 1)])
    return Table(upper(table.headers), rows, aligned=True)


def _with_exogeneity(ranked: Ranked, table: Table) -> Table:
    names, header = ranked.model.names, "Weak exogeneity p"
    if ranked.rank == len(names):
        return table

    def each(pvalue: str) -> list[TestResult]:
        calls = ({"series": name, "pvalue": pvalue} for name in names)
        return [prepared(TESTS, "exogeneity", ranked, call).result() for call in calls]

    tests = each("standard")
    if ranked.widening.max() > coverage.PLAIN:  # The chi-square's p-values are too small too.
        with suppress(TsbreaksError):  # An explosive system has no bootstrap, as a note says.
            tests = each("bootstrap")
            header = "Weak exogeneity, bootstrap p"
    rows = [[*row, shown_pvalue(test)] for row, test in zip(table.rows, tests, strict=True)]
    return Table([*table.headers, header], rows)


def _short_run(ranked: Ranked) -> list[Block]:
    """A column for each equation, with each error beneath its coefficient. Seasons are left out."""
    model = ranked.model
    seasonal = {column.name for column in model.design.columns if "seasonal" in column.parts}
    kept = [i for i, name in enumerate(model.short_run_names) if name not in seasonal]
    names = [model.short_run_names[i] for i in kept]
    headers = [f"diff({name})" for name in model.names]
    values, errors = ranked.short_run[kept], ranked.short_run_errors[kept]
    table = _side_by_side("Short run", names, values, errors, headers)
    return [_stacked(table, len(headers))] if kept else []


def _residual_table(ranked: Ranked) -> Table:
    model, residuals = ranked.model, ranked.fit.residuals
    lags = statistics.arch_lags(residuals.shape[1])
    rows: list[list[Cell]] = [
        [
            name,
            number(float(e.std())),
            fixed(float(correlations.autocorrelations(e, 1)[0]), 3),
            probability(checks.jarque_bera(e).pvalue),
            probability(checks.arch_test(e, lags).pvalue),
            "",
        ]
        for name, e in zip(model.names, residuals, strict=True)
    ]
    if check := autocorrelation(model, residuals, ranked.rank):
        rows.append(["all", "", "", "", "", probability(check.pvalue)])
    return Table(["Residuals", "s.d.", "Lag 1", "Normality p", "ARCH p", "Portmanteau p"], rows)


def explosive_notes(ranked: Ranked) -> list[str]:
    root = ranked.fit.largest_root
    return [f"The estimated system is explosive, with a root of {root:.3f}."] * int(root > 1 + 1e-6)


def vecm_notes(ranked: Ranked) -> tuple[str, ...]:
    model, found = ranked.model, words.design_notes(ranked.model.design)
    free = [model.design.columns[i] for i, lag in model.terms[1] if lag is None]
    if ranked.rank and (slow := [column.name for column in free if column.kind in SLOW]):
        found.append(f"The relations hold up to {words.joined(slow)}, which the model leaves free.")
    found += [*model_notes(model), *explosive_notes(ranked)]
    if ranked.widening.max(initial=1) > coverage.PLAIN:
        found.append(
            "The asymptotic errors in beta_se and alpha_se are too small here, by a factor of "
            f"up to {ranked.widening.max():.2f}; those above are not. "
            + say("Test restrictions with {}.", Option("pvalue", "bootstrap"))
        )
    return (*found, *_normalisation_notes(ranked), *stationary_notes(model, ranked.rank))


def _normalisation_notes(ranked: Ranked) -> list[str]:
    """The relations are solved for the first series, which must then be in them."""
    model, rank = ranked.model, ranked.rank
    if not 0 < rank < len(model.names):
        return []
    pvalues = {name: exclusion(model, rank, name) for name in model.names}
    absent = [name for name in model.names[:rank] if pvalues[name] > _ABSENT]
    if absent and min(pvalues.values()) < _ABSENT:
        return [
            f"The relations are solved for {words.joined(absent)}, which may be in none of "
            f"them (p = {pvalues[absent[0]]:.2f} for leaving {absent[0]} out). The "
            "coefficients and their errors are then arbitrary. Put "
            f"{min(pvalues, key=pvalues.__getitem__)} first in the formula."
        ]
    return []
