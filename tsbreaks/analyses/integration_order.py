"""Sequences of Dickey-Fuller tests: for the order of integration, and for the trend."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tsbreaks.errors import TsbreaksError, check_between, check_integer
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.procedure import require_known_terms
from tsbreaks.hypotheses.unit_root import AugmentedTest, explosive_notes
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.exact import no_noise
from tsbreaks.numerics.linalg import dot
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Cell, Fields, Paragraph, Table, count, notes, number
from tsbreaks.report.result import TestResult, results_frame, shown_pvalue
from tsbreaks.report.summary import Reportable, Summary
from tsbreaks.report.words import design_notes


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
