"""Whether each term of a formula is needed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tsbreaks.advice import say
from tsbreaks.errors import TsbreaksError, check_between
from tsbreaks.estimation.seasons import missing_season
from tsbreaks.formula.columns import term_name
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses import registry
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.terms import Shape, check_design
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Cell, Fields, Paragraph, Table, notes, number
from tsbreaks.report.contract import Result
from tsbreaks.report.result import TestResult, results_frame, shown_pvalue
from tsbreaks.report.summary import Summary


@dataclass(frozen=True, eq=False, repr=False)
class Terms(Result):
    """Each term's `Fit.term_test`, as `Fit.drop1` returns them.

    Attributes
    ----------
    tests : dict of str to TestResult
        By the term. One that cannot be tested is absent, and a note says why.
    notes : tuple of str

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> found = tsb.fit("flow ~ trend + break(1898, level)", tsb.datasets.load("nile")).drop1()
    >>> (found.to_frame()["pvalue"] < 0.05).to_dict()
    {'trend': False, 'break(1898, level)': True}
    """

    _answer = ("needed",)

    tests: dict[str, TestResult]
    notes: tuple[str, ...]
    _design: Design
    _alpha: float

    @property
    def needed(self) -> tuple[str, ...]:
        """The terms that the data show a need for."""
        return tuple(term for term, test in self.tests.items() if test.reject(self._alpha))

    def to_frame(self) -> pd.DataFrame:
        """The tests, a row each; for one coefficient also ``estimate``, ``lower`` and ``upper``."""
        frame = results_frame(self.tests, "term").drop(columns="lags")
        frame[["estimate", "lower", "upper"]] = [*map(_estimate, self.tests.values())]
        return frame

    def summary(self) -> Summary:
        """The table, and the terms that are not needed."""
        design = self._design
        spare = [term for term, result in self.tests.items() if not result.reject(self._alpha)]
        verdict = f"Every term that was tested is needed at the {100 * self._alpha:g}% level."
        if spare:
            verdict = (
                f"The data do not show at {100 * self._alpha:g}% a need for {words.joined(spare)}."
            )
        if spare and missing_season(design):
            verdict = (
                f"While the formula leaves out the seasons, these tests cannot judge "
                f"{words.joined(spare)}."
            )
        elif len(spare) > 1:
            verdict += " Drop one at a time, since each is tested beside the others."
        blocks: list[Block] = [
            Fields([*words.heading(design), *words.break_rows(design, design.cuts)]),
            terms_table(self.tests, self._alpha, estimates=True),
            Paragraph("These hold whether the noise is stationary or has a unit root."),
            Paragraph(verdict, "Conclusion"),
            *notes(self.notes),
        ]
        return Summary(f"Terms: {design.response}", blocks)


def _estimate(result: TestResult) -> list[float]:
    return [result.details.get("estimate", np.nan), *result.details.get("conf_int", [np.nan] * 2)]


def terms_table(tests: dict[str, TestResult], alpha: float, estimates: bool = False) -> Table:
    rows: list[list[Cell]] = [
        [
            term,
            shown_pvalue(result),
            "yes" if result.reject(alpha) else "no",
            *map(number, _estimate(result)),
        ]
        for term, result in tests.items()
    ]
    width = 6 if estimates and any("estimate" in result.details for result in tests.values()) else 3
    headers = ["Term", "p-value", "Needed", "Estimate", "95% from", "to"]
    return Table(headers[:width], [row[:width] for row in rows])


def term_names(design: Design) -> list[str]:
    return list(dict.fromkeys(term_name(column) for column in design.columns if column.parts))


def drop1(design: Design, shared: Options, alpha: float) -> Terms:
    alpha = check_between("alpha", alpha, 0, 1)
    check_design(design)
    Shape.of(design)  # Refuses breaks(?).
    if not term_names(design):
        raise TsbreaksError("The formula has no term to test, beside the intercept.")
    tests, refusals = {}, {}
    for term in term_names(design):
        try:
            tests[term] = registry.prepare(design, "term", None, shared, term=term).result()
        except TsbreaksError as error:
            refusals[term] = error
    if not tests:
        raise next(iter(refusals.values()))
    found = [note for result in tests.values() for note in result.notes]
    found += [say("{} has no test. {}", term, error) for term, error in refusals.items()]
    return Terms(tests, tuple(dict.fromkeys(found)), design, alpha)
