"""The part of a diagnosis that looks for terms that are not needed, or are missing."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from tsbreaks.advice import Message, NewFormula, say
from tsbreaks.analyses.diagnosis import Tester
from tsbreaks.analyses.drop1 import term_names
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.break_dates import date_breaks, shortest_regime
from tsbreaks.estimation.noise.weighing import noise_model
from tsbreaks.estimation.regressors import suits_term_tests
from tsbreaks.estimation.search.choose import choose
from tsbreaks.formula.choice import Choice, Event
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import Break
from tsbreaks.formula.request import opened
from tsbreaks.report import words
from tsbreaks.report.result import TestResult, shown_pvalue

_MOST_TERMS = 12
_MOST_DATES = 4
# A break is proposed only if the formulas without one have less weight than this. A jump needs the
# same of a unit root, unless the tests have rejected that.
_DOUBT = 0.3


class Review:
    """The formula's terms are each put to a test, and the search looks for further ones.

    Both work beside any ``season`` that the formula leaves out.

    Attributes
    ----------
    searched
        Whether the search was run. It is not if the formula came from one, or has its own.
    """

    def __init__(self, design: Design, tester: Tester, verdict: str, season: str | None) -> None:
        self.design, self.tester = design, tester
        self.season, self.verdict = season, verdict
        self.terms: dict[str, TestResult] = {}
        self.tests: dict[str, TestResult] = {}
        self.notes: list[str] = []
        self.suggestions: list[str] = []
        self.searched = design.search is not None
        if verdict == "explosive" or self.searched:
            return
        names = term_names(design)
        if season:  # Left in the noise, the seasons would drown the other terms.
            self.design = design = self._with(season)
        if tester.bootstrap and suits_term_tests(design) and len(names) <= _MOST_TERMS:
            self._own_terms(names)
        with suppress(TsbreaksError):
            found = choose(opened(design.formula), design)
            self.searched = True
            self._propose(found)

    def _with(self, term: str) -> Design:
        return self.design.with_formula(self.design.formula.plus(term))

    def _own_terms(self, names: list[str]) -> None:
        for term in names:
            if result := self.tester.supporting(self.design, "term", term=term):
                self.terms[term] = result
        if self.terms and self.season:
            self.notes.append(f"The terms were tested beside {self.season}.")
        if spare := [t for t, result in self.terms.items() if not result.reject(self.tester.alpha)]:
            self.notes.append(
                f"The data do not show a need for {words.joined(spare)}. A term that is not "
                "needed costs the tests power, but one that is missing makes them wrong."
            )

    def _propose(self, found: Design) -> None:
        choice = found.search
        assert choice is not None
        weights = [choice.rivals[0].integrated]
        if choice.dated:
            weights.append(noise_model(replace(found, search=None)).integrated)
        rejected = self.verdict == "stationary"
        integrated = min(weights) > 1 - _DOUBT if rejected else max(weights) > _DOUBT
        # In an integrated series a jump is one large shock, and is reported as that.
        kinds = ("slope",) if integrated else ("level", "slope")
        breaks = [event for event in choice.dated if event.kind in kinds]
        if integrated and {event.start for event in choice.dated} - {e.start for e in breaks}:
            breaks = []  # Among other large shocks, a change of slope is likely to be one too.
        stated = len(self.design.formula.factors(Break))
        unbroken = sum(r.weight for r in choice.rivals if len(r.formula.factors(Break)) == stated)
        if breaks and unbroken < _DOUBT:
            self._propose_breaks(choice, breaks, integrated)
        elif "trend" in choice.terms:
            self.notes.append("The search for terms finds a trend that the formula leaves out.")
            change = NewFormula.adding("trend")
            if self.design.break_cuts:  # A trend could bring a break in the slope with it.
                change = NewFormula.whole(choice.request.text)
            self.suggestions.append(Message(change))

    def _propose_breaks(self, choice: Choice, breaks: list[Event], integrated: bool) -> None:
        cuts = sorted({event.start for event in breaks})
        dates = [self.design.calendar.label(cut - 1) for cut in cuts]
        found = f"{len(cuts)} breaks"
        if len(cuts) <= _MOST_DATES:
            found = f"{'breaks' if len(cuts) > 1 else 'a break'} near {words.joined(dates)}"
        explains = not integrated and self.verdict != "stationary"
        lead = (
            "An unmodelled break may explain this outcome" if explains else "A term may be missing"
        )
        note = f"{lead}: the search for terms finds {found}."
        advice = say(
            "{}, whose verdict allows for the search", NewFormula.whole(choice.request.text)
        )
        self.suggestions.append(advice)
        broken = self._with("break(?, slope)" if integrated else "break(?)")
        same = "trend" not in choice.terms and len(cuts) == 1
        if same and _reaches(broken, cuts[0]):
            self.suggestions.append(Message(NewFormula.whole(broken.formula.text)))
            note += self._allowing(broken) if explains else ""
        self.notes.append(note)

    def _allowing(self, broken: Design) -> str:
        method = "union" if self.tester.bootstrap else "adf"
        result = self.tester.supporting(broken, "unit_root", method, lags="aic")
        if result is None:
            return ""
        self.tests["unit root, with a break"] = result
        outcome = "rejects" if result.reject(self.tester.alpha) else "still does not reject"
        pvalue = shown_pvalue(result).text
        return f" Allowing one, {result.name} {outcome} a unit root (p-value {pvalue})."


def _reaches(broken: Design, cut: int) -> bool:
    """Whether break(?) can be fitted, and its trimming leaves it this date."""
    try:
        shortest = shortest_regime(date_breaks(broken), broken.trim)
    except TsbreaksError:
        return False
    return all(abs(cut - edge) >= shortest for edge in (0, *broken.break_cuts, broken.nobs))
