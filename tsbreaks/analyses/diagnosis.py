"""The result of a diagnosis, and what the diagnoses of a series and a relation share."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from tsbreaks import limits
from tsbreaks.advice import Option, say
from tsbreaks.errors import TsbreaksError
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses import registry
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.pvalues import PILOT_DRAWS, PValueMethod, settles
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Cell, Fields, Paragraph, Table, count, notes, number
from tsbreaks.report.contract import Result
from tsbreaks.report.result import TestResult, bootstrap_legend, results_frame, shown_pvalue
from tsbreaks.report.summary import Summary


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis(Result):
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

    _answer: ClassVar[tuple[str, ...]] = ("verdict", "firm", "reading", "suggestions")

    verdict: str
    reading: str
    firm: bool
    tests: dict[str, TestResult]
    notes: tuple[str, ...]
    suggestions: tuple[str, ...]
    _design: Design
    _main: tuple[Block, ...]
    _tables: tuple[Block, ...]
    _shocks: str = field(
        default="", kw_only=True
    )  # How long they last, unless the reading says so.

    def to_frame(self) -> pd.DataFrame:
        """The tests, a row each."""
        return results_frame(self.tests, "test")

    def summary(self) -> Summary:
        """The verdict, the model, the tests, the problems found and the next calls."""
        design = self._design
        about = Fields([*words.heading(design), *words.break_rows(design, design.cuts)])
        blocks = [verdict_line(self), about, *self._tables, *bootstrap_legend(self.tests.values())]
        blocks += [*shock_blocks(self), *notes(self.notes), *advice_blocks(self)]
        stored = [about, *self._tables, *verdict_blocks(self)]
        return Summary(f"Diagnosis: {design.response}", blocks, stored)


def verdict_blocks(diagnosis: Diagnosis) -> list[Block]:
    return [
        *bootstrap_legend(diagnosis.tests.values()),
        verdict_line(diagnosis),
        *notes(diagnosis.notes),
        *advice_blocks(diagnosis),
        *shock_blocks(diagnosis),
    ]


def verdict_line(diagnosis: Diagnosis) -> Block:
    return Paragraph(f"{diagnosis.verdict}. " + diagnosis.reading, "Verdict")


def shock_blocks(diagnosis: Diagnosis) -> list[Block]:
    return [Paragraph(diagnosis._shocks, "Shocks")] if diagnosis._shocks else []


def advice_blocks(diagnosis: Diagnosis) -> list[Block]:
    return [Paragraph(text, "Next") for text in diagnosis.suggestions]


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


class Tester:
    """Runs a diagnosis's tests, all with the same kind of p-value."""

    def __init__(self, shared: Options, alpha: float, nobs: int) -> None:
        self.notes: list[str] = []
        if shared.pvalue is None:
            long = nobs > limits.DIAGNOSIS_BOOTSTRAP_NOBS and shared.draws is None
            shared = replace(shared, pvalue="standard" if long else "bootstrap")
            if long:
                self.notes.append(
                    say(
                        "The series is long, so to save time the p-values are the standard ones. "
                        "If its variance changes, use {}.",
                        Option("pvalue", "bootstrap"),
                    )
                )
        self.shared, self.alpha = shared, alpha
        self.bootstrap = PValueMethod.of(shared).bootstrap

    def main(
        self, design: Design, family: str, method: str | None = None, **options: Any
    ) -> TestResult:
        """A test that the verdict rests on. Without a bootstrap, the standard one must do."""
        test = registry.prepare(design, family, method, self.shared, **options)
        try:
            return test.result()
        except TsbreaksError as error:
            if not self.bootstrap:
                raise
            result = registry.prepare(
                design,
                family,
                method,
                replace(self.shared, pvalue="standard", draws=None),
                **options,
            ).result()
            self.notes.append(say("The {} p-value is the standard one. {}", result.name, error))
            return result

    def supporting(
        self,
        design: Design,
        family: str,
        method: str | None = None,
        *,
        pilot: bool = True,
        **options: Any,
    ) -> TestResult | None:
        """Another test, unless the design or the sample does not bear it."""
        try:
            if pilot and self.bootstrap and self.shared.draws is None:
                # A small bootstrap settles most of these, and all are only read against alpha.
                quick = registry.prepare(
                    design, family, method, self.shared, **options, draws=PILOT_DRAWS
                ).result()
                if settles(quick.pvalue, self.alpha):
                    return quick
            return registry.prepare(design, family, method, self.shared, **options).result()
        except TsbreaksError:
            return None


def close_call(results: Iterable[TestResult | None], alpha: float) -> str:
    """A sentence if a simulated p-value is within two of its standard errors of the level."""
    for result in filter(None, results):
        error = np.sqrt(alpha * (1 - alpha) * result.null_distribution._resolution)
        if abs(result.pvalue - alpha) < 2 * error:
            return say(
                " The {} p-value is so near {:g} that other draws could change the verdict: raise "
                "{}.",
                result.name,
                alpha,
                Option("draws"),
            )
    return ""


def four_outcomes(no_unit_root: Any, not_stationary: Any) -> Any:
    """The verdict from whether the unit-root test and the stationarity test reject."""
    names = np.array([["inconclusive", "unit root"], ["stationary", "conflicting"]])
    return names[np.asarray(no_unit_root, dtype=int), np.asarray(not_stationary, dtype=int)]
