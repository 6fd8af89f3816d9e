"""Canova and Hansen's tests, read together with HEGY's."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from tsbreaks.advice import first_line
from tsbreaks.analyses.diagnosis import four_outcomes
from tsbreaks.analyses.seasonal_unit_roots import seasonal_unit_roots
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.feedback import own_lags
from tsbreaks.formula.parser import term_text
from tsbreaks.hypotheses import registry
from tsbreaks.hypotheses.canova_hansen import JOINT, CanovaHansenTest
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.procedure import Procedure
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Cell, Fields, Paragraph, Table, notes, number
from tsbreaks.report.plots import canvas
from tsbreaks.report.result import SeveralTests, TestResult, results_frame, shown_pvalue
from tsbreaks.report.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WORDS = {"stationary": "fixed", "unit root": "drifting"}
_READINGS = {
    "fixed": ("The formula's pattern is not rejected as a whole, and every seasonal unit root is."),
    "drifting": "A fixed pattern is rejected, and a unit root is not at {}.",
    "inconclusive": "Neither a fixed pattern is rejected as a whole, nor a unit root at {}.",
    "conflicting": (
        "A fixed pattern is rejected, but so is every seasonal unit root. The pattern may have "
        "changed once, as break(date):seasonal() allows."
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class SeasonalStationarity(SeveralTests):
    """What `Fit.seasonal_stationarity_test` returns.

    `statistic`, `pvalue` and `reject` are those of the joint test: H0 is that all of it is fixed.

    Attributes
    ----------
    tests : dict of str to TestResult
        By frequency in cycles an observation ("1/12", ..., "1/2") or by season, and last "joint".

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> data = tsb.datasets.load("uk_consumption")
    >>> tsb.fit("diff(log_consumption) ~ seasonal(4)", data).seasonal_stationarity_test().verdict
    'drifting'
    """

    _answer = ("verdict",)

    tests: dict[str, TestResult]
    _procedure: CanovaHansenTest

    @cached_property
    def _hegy(self) -> dict[str, TestResult] | str:
        """At each seasonal frequency; or why there is none. It takes its own lags of the series."""
        test = self._procedure
        design, own = test.design, set(own_lags(test.design))
        terms = [term_text(term) for term in design.formula.terms if not own & set(term)]
        shared = test.options.recast(Options)
        try:
            plain = design.with_formula(design.formula.with_terms(terms))
            hegy = registry.prepare(plain, "seasonal_unit_root", None, shared, period=test.period)
            found = seasonal_unit_roots(hegy)
        except TsbreaksError as error:
            return first_line(error)
        return {name: result for name, result in found.tests.items() if "/" in name}

    @property
    def verdict(self) -> str:
        """At 5%: "fixed", "drifting", "inconclusive" if neither test rejects, or "conflicting"."""
        roots = isinstance(self._hegy, str) or not all(r.reject() for r in self._hegy.values())
        return _reading(not roots, self._drifts)

    @property
    def _drifts(self) -> bool:
        """The joint test is slow to see one frequency drift, so each counts too, by Bonferroni."""
        each = 0.05 / (len(self.tests) - 1)
        return self.tests[JOINT].reject() or any(test.reject(each) for test in self.tests.values())

    @property
    def _leading(self) -> TestResult:
        return self.tests[JOINT]

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions that apply to these data."""
        absent = [f"HEGY's test is left out. {self._hegy}"] if isinstance(self._hegy, str) else []
        return (*self._leading.notes, *absent)

    def to_frame(self) -> pd.DataFrame:
        """A row for each frequency or season, and last the joint test."""
        return results_frame(self.tests, self._heading.lower())

    def plot(self, *, ax: Axes | None = None, notes: bool = True) -> Axes:
        """Draw the joint statistic on its null density. Needs the ``plot`` extra.

        The ``notes`` are printed beneath, unless that is False.
        """
        return canvas.noted(self.tests[JOINT].plot(ax=ax, notes=False), self.notes, notes)

    @property
    def _heading(self) -> str:
        return "Frequency" if self._procedure.form == "trig" else "Season"

    def summary(self) -> Summary:
        """The tests, with HEGY's beside them, and the verdict."""
        joint = self._leading
        hegy = {} if isinstance(self._hegy, str) else self._hegy
        headers = [self._heading, "L", "p-value", "5% value"]
        rows: list[list[Cell]] = [
            [name, number(r.statistic), shown_pvalue(r), number(r.critical_values[0.05])]
            for name, r in self.tests.items()
        ]
        if hegy.keys() & self.tests.keys():
            headers += ["HEGY p", "Pattern"]
            for row, (name, result) in zip(rows, self.tests.items(), strict=True):
                root = hegy.get(name)
                row += (
                    [shown_pvalue(root), _reading(root.reject(), result.reject())]
                    if root
                    else ["", ""]
                )
        reading = f"A fixed pattern is {'rejected' if self._drifts else 'not rejected'}."
        if hegy:
            standing = [name for name, result in hegy.items() if not result.reject()]
            reading = _READINGS[self.verdict].format(words.joined(standing or [""]))
            if self._drifts and not joint.reject():
                reading += " The joint test misses the drift, which is plain in one row."
        blocks: list[Block] = [
            Fields([("H0", joint.null), ("H1", joint.alternative), *joint._setting]),
            Table(headers, rows),
            Paragraph(
                f"Null distributions: {joint.null_distribution.source}. HEGY's H0 is the opposite "
                "one, a unit root at the frequency."
            ),
            Paragraph(f"{self.verdict}. {reading}", "Verdict"),
            *notes(self.notes),
        ]
        return Summary("Canova-Hansen seasonal stationarity test", blocks)


def _reading(no_root: bool, not_fixed: bool) -> str:
    outcome = str(four_outcomes(no_root, not_fixed))
    return _WORDS.get(outcome, outcome)


def seasonal_stationarity(test: Procedure) -> SeasonalStationarity:
    assert isinstance(test, CanovaHansenTest)
    return SeasonalStationarity({name: test.result(name) for name in test.groups}, test)
