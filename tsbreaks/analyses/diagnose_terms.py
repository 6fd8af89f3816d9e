"""The part of a diagnosis that looks for terms that are not needed, or are missing."""

from __future__ import annotations

from typing import Any

import numpy as np

from tsbreaks.advice import Message, NewFormula
from tsbreaks.analyses.diagnosis import Tester
from tsbreaks.analyses.drop1 import term_names
from tsbreaks.estimation.regressors import suits_term_tests
from tsbreaks.estimation.trimming import trim_notes
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import TermOptions
from tsbreaks.hypotheses.terms import TermTest, rejects_clearly
from tsbreaks.nulls.resampling import Resampler
from tsbreaks.nulls.sieve import integrated_sieve
from tsbreaks.numerics.linalg import Array, spans
from tsbreaks.report import words
from tsbreaks.report.result import TestResult, shown_pvalue

# A break with a p-value above this is too faint to explain a unit root.
_FAINT = 0.25
_MOST_TERMS = 12


def _new_date(broken: Design, result: TestResult) -> Any:
    return next(d for d in result.break_dates if d not in broken.dates(broken.break_cuts))


class _AgainstWandering(TermTest):
    """With the noise fitted under H0. A fitted break hides the MA term that could have made it."""

    def resampler(self, y: Array) -> Resampler:
        return Resampler(integrated_sieve(y, self.null_shape.basis))


class Review:
    """The formula's terms, a trend and a further break, each put to a test.

    They are tested beside any ``season`` that the formula leaves out.

    Attributes
    ----------
    judged
        Whether `Fit.term_test` was used. The standard reading has only a unit-root test.
    """

    def __init__(self, design: Design, tester: Tester, verdict: str, season: str | None) -> None:
        self.design, self.tester = design, tester
        self.season = season
        self.names = term_names(design)
        self.terms: dict[str, TestResult] = {}
        self.tests: dict[str, TestResult] = {}
        self.notes: list[str] = []
        self.suggestions: list[str] = []
        if season:  # Left in the noise, the seasons would drown the other terms.
            self.design = design = self._with(season)
        self.judged = tester.bootstrap and verdict != "explosive" and suits_term_tests(design)
        if self.judged:
            self._own_terms()
            self._trend()
        if not design.formula.estimated:
            self._break(stationary=verdict == "stationary")

    def _with(self, term: str) -> Design:
        return self.design.with_formula(self.design.formula.plus(term))

    def _own_terms(self) -> None:
        for term in self.names if len(self.names) <= _MOST_TERMS else ():
            if result := self.tester.supporting(self.design, "term", term=term):
                self.terms[term] = result
        if self.terms and self.season:
            self.notes.append(f"The terms were tested beside {self.season}.")
        if spare := [t for t, result in self.terms.items() if not result.reject(self.tester.alpha)]:
            self.notes.append(
                f"The data do not show a need for {words.joined(spare)}. A term that is not "
                "needed costs the tests power, but one that is missing makes them wrong."
            )

    def _trend(self) -> None:
        design = self.design
        if spans(design.known.basis, np.arange(design.nobs)[None]) or design.break_cuts:
            return  # Beside a break, a trend would bring a break in the slope with it.
        result = self.tester.supporting(self._with("trend"), "term", term="trend")
        if result and result.reject(self.tester.alpha):
            self.notes.append(
                f"The series has a trend that the formula leaves out (p-value "
                f"{shown_pvalue(result).text})."
            )
            self.suggestions.append(Message(NewFormula.adding("trend")))

    def _break(self, stationary: bool) -> None:
        broken, tester = self._with("break(?)"), self.tester
        term = tester.supporting(broken, "term", term="break(?)") if self.judged else None
        if term and term.pvalue < _FAINT and self._wanders(broken):
            if term.reject(tester.alpha):
                self.notes.append(
                    f"The series may have broken near {_new_date(broken, term)}, but a random walk "
                    "under much noise would look the same."
                )
            return
        if not stationary and (term is None or term.pvalue < _FAINT):
            method = "union" if tester.bootstrap else "adf"
            result = tester.supporting(broken, "unit_root", method, lags="aic")
            if result:
                self.tests["unit root, with a break"] = result
            if result and result.reject(tester.alpha):
                lead = "An unmodelled break may explain this outcome: allowing one,"
                self._propose(broken, result, f"{lead} {result.name} rejects a unit root")
                return
        if term and term.details["integrated"] and rejects_clearly(term, tester.alpha):
            # In an integrated series a jump is one large shock, and is reported as that.
            broken, term = self._with("break(?, slope)"), None
            if broken.formula.has_trend:
                term = tester.supporting(broken, "term", term="break(?, slope)")
        # Several tests have had their chance, so this one must reject clearly.
        if term and rejects_clearly(term, tester.alpha):
            self._propose(broken, term, "A term is missing: the test of one more break rejects")

    def _wanders(self, broken: Design) -> bool:
        """Whether a random walk under much noise, which looks like steps, explains the series."""
        if not integrated_sieve(self.design.y, self.design.basis).ma:
            return False
        options = self.tester.shared.recast(TermOptions, term="break(?)")
        if _AgainstWandering(broken, options).rejects(2 * self.tester.alpha):
            return False
        # Zivot and Andrews's H0 has no break either, so its bootstrap keeps that term too.
        result = self.tester.supporting(broken, "unit_root", "adf")
        return not (result and result.reject(self.tester.alpha))

    def _propose(self, broken: Design, result: TestResult, finding: str) -> None:
        date = _new_date(broken, result)
        self.notes.append(
            f"{finding} (p-value {shown_pvalue(result).text}), with the break near {date}."
        )
        cut = broken.calendar.index.get_loc(date) + 1
        self.notes += trim_notes(broken, broken.moving[1], [cut], broken.trim, between=False)
        self.suggestions.append(Message(NewFormula.whole(broken.formula.text)))
