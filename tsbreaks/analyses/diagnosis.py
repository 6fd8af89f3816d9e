"""The result of a diagnosis, and what the diagnoses of a series and a relation share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tsbreaks.errors import TsbreaksError
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.procedure import Procedure
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Cell, Fields, Paragraph, Table, count, notes, number
from tsbreaks.report.result import TestResult, results_frame, shown_pvalue
from tsbreaks.report.summary import Reportable, Summary


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis(Reportable):
    """The reading of several tests together, as `Fit.diagnose` returns it.

    Attributes
    ----------
    verdict : str
        For one series: "stationary", "unit root", "inconclusive" (neither test rejects) or
        "conflicting" (both do); or "explosive". For a relation: "cointegrated", "cointegrated
        with a shift", "not cointegrated" or "inconclusive".
    reading : str
        The verdict in a sentence or two.
    firm : bool
        Whether the main test's outcome is the same under the other choices tried.
    tests : dict of str to TestResult
    notes, suggestions : tuple of str
        Problems that were found, and the calls to try next.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> found = tsb.fit("log(cpi) ~ 1", tsb.datasets.load("nelson_plosser")).diagnose()
    >>> found.verdict, found.firm
    ('unit root', True)
    """

    verdict: str
    reading: str
    firm: bool
    tests: dict[str, TestResult]
    notes: tuple[str, ...]
    suggestions: tuple[str, ...]
    _design: Design
    _main: Table
    _tables: tuple[Block, ...]

    def to_frame(self) -> pd.DataFrame:
        """The tests, a row each."""
        return results_frame(self.tests, "test")

    def summary(self) -> Summary:
        """The tests, the verdict, the problems found and the next calls."""
        design = self._design
        about = Fields([*words.heading(design), *words.break_rows(design, design.cuts)])
        blocks = [about, *self._tables, *verdict_blocks(self)]
        return Summary(f"Diagnosis: {design.response}", blocks)


def verdict_blocks(diagnosis: Diagnosis) -> list[Block]:
    return [
        Paragraph(f"{diagnosis.verdict}. " + diagnosis.reading, "Verdict"),
        *notes(diagnosis.notes),
        *(Paragraph(text, "Next") for text in diagnosis.suggestions),
    ]


def outcome_table(title: str, rows: list[tuple[str, str, TestResult]], alpha: float) -> Table:
    cells: list[list[Cell]] = [
        [
            label,
            null,
            "" if result.lags is None else count(result.lags),
            number(result.statistic),
            shown_pvalue(result),
            "yes" if result.reject(alpha) else "no",
        ]
        for label, null, result in rows
    ]
    return Table([title, "H0", "Lags", "Statistic", "p-value", "Rejects"], cells, labels=2)


def attempt(make: Callable[[], Procedure]) -> TestResult | None:
    """A supporting test, unless the design or the sample does not bear it."""
    try:
        return make().result()
    except TsbreaksError:
        return None


def four_outcomes(no_unit_root: Any, not_stationary: Any) -> Any:
    """The verdict from whether the unit-root test and the stationarity test reject."""
    names = np.array([["inconclusive", "unit root"], ["stationary", "conflicting"]])
    return names[np.asarray(no_unit_root, dtype=int), np.asarray(not_stationary, dtype=int)]
