"""Sequences of Dickey-Fuller tests: for the order of integration, and for the trend."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tsbreaks.errors import TsbreaksError, check_between, check_integer
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import Break, Trend
from tsbreaks.formula.parser import term_text
from tsbreaks.inference.choice import check_testable
from tsbreaks.inference.integrated import drifts
from tsbreaks.inference.procedure import design_notes
from tsbreaks.inference.unit_root import AugmentedTest, DeterministicTest, explosive_notes
from tsbreaks.numerics.deterministics import BREAK_KINDS, Deterministics
from tsbreaks.numerics.exact import no_noise
from tsbreaks.numerics.linalg import dot
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Cell, Fields, Paragraph, Table, count, notes, number
from tsbreaks.report.result import TestResult, results_frame, shown_pvalue
from tsbreaks.report.summary import Reportable, Summary


def require_known_terms(design: Design, call: str) -> None:
    """Refuse what a procedure for one series with known dates has no null distribution for."""
    check_testable(design)
    if design.regressors:
        raise TsbreaksError(
            f"{call} is for one series, but the formula has {design.regressors[0].text}. Remove "
            "it, write it in fixed() if it is deterministic, or use diagnose()."
        )
    if design.formula.estimated:
        raise TsbreaksError(
            f"{call} has no null distribution for an estimated break date. Use unit_root_test(), "
            "or give a date that is known beforehand."
        )


@dataclass(frozen=True, eq=False, repr=False)
class IntegrationOrder(Reportable):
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

    order: int
    tests: dict[int, TestResult]
    _design: Design
    _alpha: float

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
        least = "at least " * (self.order == max(self.tests))
        verdict = (
            f"At the {self._alpha:.0%} level, {self._design.response} is {least}I({self.order})."
        )
        if self.order:
            verdict += " This order was not rejected; it is not proved."
        explosive = explosive_notes(self._design) if self.order else []
        if explosive:
            verdict = (
                f"I({self.order}) is not rejected, but differencing does not make an explosive "
                "series stationary, so it may have no order of integration."
            )
        blocks: list[Block] = [
            Fields([*words.heading(self._design), *words.break_rows(self._design, ())]),
            Table(["H0", "Lags", "tau", "p-value", "Outcome"], rows),
            Paragraph(verdict, "Conclusion"),
            *notes([*design_notes(self._design), *explosive]),
        ]
        return Summary("Dickey-Pantula order of integration", blocks)


def integration_order(
    design: Design, max_order: Any, lags: Any, max_lags: Any, alpha: Any
) -> IntegrationOrder:
    """Each step's regression spans the ADF regression of a lower difference with more lags."""
    require_known_terms(design, "integration_order()")
    max_order, alpha = (
        check_integer("max_order", max_order, 1, 10),
        check_between("alpha", alpha, 0, 1),
    )
    if design.nobs < 3 * max_order + 4:
        raise TsbreaksError(
            f"max_order={max_order} needs at least {3 * max_order + 4} observations; there are "
            f"{design.nobs}."
        )
    if max_lags is not None:
        check_integer("max_lags", max_lags)
    terms = design.deterministics
    if not terms.has("intercept"):
        terms = Deterministics(
            np.vstack([np.ones(design.nobs), terms.columns]),
            ("intercept", *terms.kinds),
            terms.shifts,
            terms.outliers,
        )
    steps = [(terms, design.y)]
    while len(steps) < max_order:
        steps.append((steps[-1][0].differenced(), np.diff(steps[-1][1])))

    tests = {}
    for order in range(max_order, 0, -1):
        (terms, y), extra = steps[order - 1], max_order - order
        most = None if max_lags is None else max_lags + extra
        test = AugmentedTest(design, lags=lags, max_lags=most, terms=terms, least=extra, series=y)
        e = terms.residuals(y[None])[0]
        if no_noise(design.y, dot(e, e), 2**order * design.sample.rounding):
            raise TsbreaksError(" ".join(explosive_notes(design)) or test.undefined)
        tests[order] = replace(
            test.result(),
            null=f"{design.response} is I({order})",
            alternative=f"{design.response} is at most I({order - 1})",
        )
        if not tests[order].reject(alpha):
            return IntegrationOrder(order, tests, design, alpha)
    return IntegrationOrder(0, tests, design, alpha)


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Reportable):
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

    formula: str
    unit_root: bool
    steps: tuple[str, ...]
    tests: dict[str, TestResult]
    _design: Design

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
            *(Paragraph(step, f"Step {i}") for i, step in enumerate(self.steps, 1)),
            Paragraph(f"{outcome}, with the formula {self.formula}.", "Conclusion"),
            *notes(
                [
                    *design_notes(self._design),
                    *explosive_notes(self._design),
                    "Several tests in a row reject more often than each does alone.",
                ]
            ),
        ]
        return Summary("Choice of deterministic terms", blocks)


def select_deterministics(design: Design, lags: Any, max_lags: Any, alpha: Any) -> Selection:
    require_known_terms(design, "select_deterministics()")
    alpha = check_between("alpha", alpha, 0, 1)
    options = {"lags": lags, "max_lags": max_lags}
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
        tau = tests[f"tau, with {name}"] = AugmentedTest(stage, **options).result()
        standing = not tau.reject(alpha)
        outcome = "not rejected" if standing else "rejected"
        found = f"With {name}, a unit root is {outcome} (p-value {shown_pvalue(tau).text})."
        if not standing or not single:
            steps.append(found)
            break
        for statistic in (single, joint):
            tests[f"{statistic}, with {name}"] = DeterministicTest(
                stage, statistic, **options
            ).result()
        if tests[f"{single}, with {name}"].reject(alpha) or tests[f"{joint}, with {name}"].reject(
            alpha
        ):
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
