"""How many times a series must be differenced."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from tsbreaks.errors import check_between
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.integration import OVERDIFFERENCED, pantula_tests
from tsbreaks.hypotheses.options import AdfOptions
from tsbreaks.hypotheses.unit_root import explosive_notes
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Cell, Fields, Paragraph, Table, count, notes, number
from tsbreaks.report.contract import Result
from tsbreaks.report.result import TestResult, bootstrap_legend, results_frame, shown_pvalue
from tsbreaks.report.summary import Summary
from tsbreaks.report.words import design_notes

# In regimes shorter than this, white noise is often taken for integrated.
_FEW_ROWS = 50


@dataclass(frozen=True, eq=False, repr=False)
class IntegrationOrder(Result):
    """What `Fit.integration_order` found.

    Attributes
    ----------
    order : int
        The number of unit roots.
    tests : dict of int to TestResult
        Each step, by the order that is its null hypothesis.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> found = tsb.fit("flow ~ 1", tsb.datasets.load("nile")).integration_order(max_order=2)
    >>> found.order, found.to_frame().index.tolist()
    (0, [2, 1])
    """

    _answer = ("order",)

    order: int
    tests: dict[int, TestResult]
    _design: Design
    _alpha: float

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions that apply to these data."""
        explosive = explosive_notes(self._design) if self.order else []
        doubts = [note for note in self.tests[min(self.tests)].notes if note == OVERDIFFERENCED]
        regimes = len(set(self._design.break_cuts)) + 1
        if self.order and not doubts and regimes > 1 and self._design.nobs < _FEW_ROWS * regimes:
            doubts = ["This order is fragile: between the breaks, few rows are left to test on."]
        return (*design_notes(self._design), *explosive, *doubts)

    def to_frame(self) -> pd.DataFrame:
        """The steps, a row each."""
        return results_frame(self.tests, "order")

    def summary(self) -> Summary:
        """The steps and the order."""
        rows: list[list[Cell]] = [
            [
                f"I({d}) against at most I({d - 1})",
                count(result.lags or 0),
                number(result.statistic),
                shown_pvalue(result),
                "rejected" if result.reject(self._alpha) else "not rejected",
            ]
            for d, result in self.tests.items()
        ]
        least = "at least " if self.order == max(self.tests) else ""
        verdict = (
            f"At the {100 * self._alpha:g}% level, {self._design.response} is "
            f"{least}I({self.order})."
        )
        if self.order:
            verdict += " This order was not rejected; it is not proved."
        if self.order and explosive_notes(self._design):
            verdict = (
                f"I({self.order}) is not rejected, but differencing does not make an explosive "
                "series stationary, so it may have no order of integration."
            )
        blocks: list[Block] = [
            Fields([*words.heading(self._design), *words.break_rows(self._design, ())]),
            Table(["H0", "Lags", "tau", "p-value", "Outcome"], rows),
            *bootstrap_legend(self.tests.values()),
            Paragraph(verdict, "Conclusion"),
            *notes(self.notes),
        ]
        return Summary("Dickey-Pantula order of integration", blocks)


def integration_order(
    design: Design, options: AdfOptions, max_order: int, alpha: float
) -> IntegrationOrder:
    alpha = check_between("alpha", alpha, 0, 1)
    tests = {}
    for test in pantula_tests(design, options, max_order):
        tests[test.order] = test.result()
        if not tests[test.order].reject(alpha):
            return IntegrationOrder(test.order, tests, design, alpha)
    return IntegrationOrder(0, tests, design, alpha)
