"""The HEGY tests at every frequency, read together."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import pandas as pd

from tsbreaks.hypotheses.hegy import JOINT, HegyTest
from tsbreaks.hypotheses.procedure import Procedure
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Cell, Fields, Paragraph, Table, notes, number
from tsbreaks.report.result import SeveralTests, TestResult, results_frame, shown_pvalue
from tsbreaks.report.summary import Summary


@dataclass(frozen=True, eq=False, repr=False)
class SeasonalUnitRoots(SeveralTests):
    """The HEGY tests, as `Fit.seasonal_unit_root_test` returns them.

    `statistic`, `pvalue` and `reject` are for H0: a unit root at every seasonal frequency.

    Attributes
    ----------
    tests : dict of str to TestResult
        By frequency in cycles an observation ("0", "1/12", ..., "1/2"), then the joint tests
        "seasonal" and "all".
    period, lags : int

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> fit = tsb.fit("log_income ~ trend + seasonal(4)", tsb.datasets.load("uk_consumption"))
    >>> fit.seasonal_unit_root_test(lags=1).tests["0"].reject()
    False
    """

    _answer = ("unit_roots", "period")

    tests: dict[str, TestResult]
    period: int
    lags: int

    @property
    def _leading(self) -> TestResult:
        return self.tests["seasonal"]

    @property
    def unit_roots(self) -> tuple[str, ...]:
        """The frequencies at which a unit root is not rejected at 5%."""
        return tuple(n for n, test in self.tests.items() if n not in JOINT and not test.reject())

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions that apply to these data."""
        return self.tests["0"].notes

    def to_frame(self) -> pd.DataFrame:
        """A row for each frequency."""
        return results_frame(self.tests, "frequency")

    def summary(self) -> Summary:
        """A row for each frequency, and those at which a unit root stands."""
        first = self.tests["0"]
        rows: list[list[Cell]] = [
            [
                name,
                "" if name in ("0", *JOINT) else f"{float(1 / Fraction(name)):.3g}",
                result._symbol,
                number(result.statistic),
                shown_pvalue(result),
                number(result.critical_values[0.05]),
            ]
            for name, result in self.tests.items()
        ]
        verdict = "At the 5% level a unit root is rejected at every frequency."
        if standing := self.unit_roots:
            verdict = f"At the 5% level a unit root is not rejected at {words.joined(standing)}."
        hypotheses = [("H0", "a unit root at the frequency"), ("H1", "no unit root there")]
        blocks: list[Block] = [
            Fields([*hypotheses, *first._setting]),
            Table(
                ["Frequency", "Cycle", "Test", "Statistic", "p-value", "5% value"], rows, labels=3
            ),
            Paragraph(f"Null distributions: {first.null_distribution.source}."),
            Paragraph(verdict, "Conclusion"),
            *notes(self.notes),
        ]
        return Summary("HEGY seasonal unit-root test", blocks)


def seasonal_unit_roots(test: Procedure) -> SeasonalUnitRoots:
    assert isinstance(test, HegyTest)
    results = {name: test.result(name) for name in test.names}
    return SeasonalUnitRoots(results, test.period, test.outcome.chosen_lags)
