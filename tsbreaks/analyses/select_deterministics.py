"""Whether a trend or an intercept is needed, decided while testing for a unit root."""

from __future__ import annotations

from dataclasses import dataclass, replace

import pandas as pd

from tsbreaks.advice import Call
from tsbreaks.errors import check_between
from tsbreaks.estimation.regressors import drifts
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import Break, CurvedTrend, Trend
from tsbreaks.formula.parser import term_text
from tsbreaks.hypotheses.options import AdfOptions
from tsbreaks.hypotheses.testable import require_known_terms
from tsbreaks.hypotheses.unit_root import AdfTest, PhiTest, explosive_notes
from tsbreaks.numerics.deterministics import BREAK_KINDS
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Cell, Fields, Paragraph, Table, count, notes, number
from tsbreaks.report.contract import Result
from tsbreaks.report.result import TestResult, bootstrap_legend, results_frame, shown_pvalue
from tsbreaks.report.summary import Summary
from tsbreaks.report.words import design_notes


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Result):
    """Where `Fit.select_deterministics` ended.

    Attributes
    ----------
    formula : str
        The formula of the last test regression. Under a unit root its intercept is a drift.
    unit_root : bool
        Whether a unit root still stands.
    steps : tuple of str
        What was found and decided, in order.
    tests : dict of str to TestResult

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> chosen = tsb.fit("flow ~ 1", tsb.datasets.load("nile")).select_deterministics()
    >>> chosen.formula, chosen.unit_root
    ('flow ~ trend', False)
    """

    _answer = ("formula", "unit_root", "steps")

    formula: str
    unit_root: bool
    steps: tuple[str, ...]
    tests: dict[str, TestResult]
    _design: Design

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions that apply to these data."""
        several = "Several tests in a row reject more often than each does alone."
        return (*design_notes(self._design), *explosive_notes(self._design), several)

    def to_frame(self) -> pd.DataFrame:
        """The tests, a row each."""
        return results_frame(self.tests, "test")

    def summary(self) -> Summary:
        """Each step in words, and the tests behind them."""
        rows: list[list[Cell]] = [
            [label, count(r.lags or 0), number(r.statistic), shown_pvalue(r)]
            for label, r in self.tests.items()
        ]
        outcome = "A unit root is not rejected" if self.unit_root else "A unit root is rejected"
        blocks: list[Block] = [
            Fields(words.heading(self._design)),
            Table(["Test", "Lags", "Statistic", "p-value"], rows),
            *bootstrap_legend(self.tests.values()),
            *(Paragraph(step, f"Step {i}") for i, step in enumerate(self.steps, 1)),
            Paragraph(f"{outcome}, with the formula {self.formula}.", "Conclusion"),
            *notes(self.notes),
        ]
        return Summary("Choice of deterministic terms", blocks)


def select_deterministics(design: Design, options: AdfOptions, alpha: float) -> Selection:
    require_known_terms(design, Call("select_deterministics"))
    alpha = check_between("alpha", alpha, 0, 1)
    for curve in design.formula.factors(CurvedTrend):
        raise curve.source.error("This chooses among a straight trend, an intercept and neither.")
    slopes = design.deterministics.has("slope")
    others = [
        term_text(term)
        for term in design.formula.terms
        if not (len(term) == 1 and isinstance(term[0], Trend))
    ]
    if not design.formula.has_trend:  # Adding a trend must not add slope breaks.
        formula = design.formula
        for factor in (f for f in formula.factors(Break) if f.part is None):
            formula = formula.respelled(factor, [f"{factor.text[:-1]}, level)"])
        others = [term_text(term) for term in formula.terms]
    stages = [
        ("a trend", design.formula.with_terms(["trend", *others], True), "t-trend", "phi3"),
        ("an intercept", design.formula.with_terms(others, True), "t-intercept", "phi1"),
        ("neither", design.formula.with_terms(others, False), "", ""),
    ]
    tests: dict[str, TestResult] = {}
    steps, standing = [], True
    for name, formula, single, joint in stages:
        stage = design.with_formula(formula)
        stage.check()
        tau = tests[f"tau, with {name}"] = AdfTest(stage, options).result()
        standing = not tau.reject(alpha)
        outcome = "not rejected" if standing else "rejected"
        found = f"With {name}, a unit root is {outcome} (p-value {shown_pvalue(tau).text})."
        if not standing or not single:
            steps.append(found)
            break
        needed = False
        for statistic in (single, joint):
            result = PhiTest(stage, replace(options, statistic=statistic)).result()
            tests[f"{statistic}, with {name}"] = result
            needed |= result.reject(alpha)
        if needed:
            steps.append(f"{found} By {single} or {joint} the term is needed, so it stays.")
            break
        if slopes or (
            single == "t-intercept" and design.deterministics.has(*BREAK_KINDS, "seasonal")
        ):
            steps.append(f"{found} The formula's other terms build on it, so it stays.")
            break
        steps.append(f"{found} Neither {single} nor {joint} needs the term, so it is dropped.")
    if standing and not single and drifts(design.y[None])[0]:
        steps[-1] += (
            " But the mean change is clearly not zero, which those tests are weak at seeing: "
            "describe the series as a unit root with drift."
        )
    return Selection(formula.text, standing, tuple(steps), tests, design)
