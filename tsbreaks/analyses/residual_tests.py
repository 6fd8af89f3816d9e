"""Every residual test that suits a fit, as one table."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from tsbreaks.advice import first_line, say
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.hypotheses import registry
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.residuals import KINDS, LAGGED
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Cell, Fields, Paragraph, Table, count, notes, number
from tsbreaks.report.contract import Result
from tsbreaks.report.plots import canvas, statistic
from tsbreaks.report.result import TestResult, bootstrap_legend, results_frame, shown_pvalue
from tsbreaks.report.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AGAINST = {
    "breusch-godfrey": "autocorrelation",
    "ljung-box": "autocorrelation",
    "breusch-pagan": "heteroskedasticity",
    "white": "heteroskedasticity",
    "arch": "clustered variance",
    "reset": "curvature",
    "jarque-bera": "non-normality",
}


@dataclass(frozen=True, eq=False, repr=False)
class ResidualTests(Result):
    """The tests of `Fit.residual_tests`.

    Attributes
    ----------
    tests : dict of str to TestResult
        By the names that `Fit.residual_test` takes.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> fit = tsb.fit("flow ~ trend", tsb.datasets.load("nile"))
    >>> fit.residual_tests().tests["breusch-godfrey"].reject()
    True
    """

    _answer = ("rejected",)

    tests: dict[str, TestResult]
    notes: tuple[str, ...]
    _textbook: dict[str, TestResult]

    @property
    def rejected(self) -> tuple[str, ...]:
        """The tests that reject at 5%."""
        return tuple(name for name, test in self.tests.items() if test.reject())

    def to_frame(self) -> pd.DataFrame:
        """The tests, a row each, with the ``standard_pvalue`` beside the one that was asked for."""
        standard = [test.pvalue for test in self._textbook.values()]
        return results_frame(self.tests, "test").assign(standard_pvalue=standard)

    @property
    def _about(self) -> list[tuple[str, Cell]]:
        return [row for row in next(iter(self.tests.values()))._setting if row[0] != "Lags"]

    def plot(self, *, ax: Axes | None = None, notes: bool = True) -> Axes:
        """Draw the p-values, and the ``notes`` beneath. Needs the ``plot`` extra."""
        title = f"Residual tests: {dict(self._about)['Formula']}"
        named = {test.name: test for test in self.tests.values()}
        return canvas.noted(statistic.pvalues(ax, title, named), self.notes, notes)

    def summary(self) -> Summary:
        """Each test, and what those that reject have found."""
        both = any(test._bootstrap for test in self.tests.values())
        rows: list[list[Cell]] = [
            [
                test.name,
                _AGAINST[name],
                "" if test.lags is None else count(test.lags),
                number(test.statistic),
                shown_pvalue(test),
                *([shown_pvalue(self._textbook[name])] if both else []),
            ]
            for name, test in self.tests.items()
        ]
        headers = ["Test", "Against", "Lags", "Statistic", "p-value", *["Standard p"] * both]
        verdict = "No test rejects at the 5% level."
        if found := dict.fromkeys(_AGAINST[name] for name in self.rejected):
            verdict = f"At the 5% level there is evidence of {words.joined(found)}."
        blocks: list[Block] = [
            Fields(self._about),
            Table(headers, rows, labels=2, aligned=True),
            *bootstrap_legend(self.tests.values()),
            Paragraph(verdict, "Conclusion"),
            *notes(self.notes),
        ]
        return Summary("Residual tests", blocks)


def residual_tests(estimate: Estimate, lags: Any, shared: Options) -> ResidualTests:
    """A test that this fit does not allow is left out, with a note. If none is left, why not."""
    if shared.pvalue is None:
        shared = replace(shared, pvalue="standard" if estimate.noise else "bootstrap")
    tests, textbook, refusals = {}, {}, {}
    for method in KINDS:
        row = registry.find("residual", method)
        given = {"lags": lags} if method in LAGGED else {}
        try:
            tests[method] = textbook[method] = row.prepare(estimate, given, shared).result()
        except TsbreaksError as error:
            if given and lags is not None and not (estimate.noise and method == "breusch-godfrey"):
                raise
            refusals[KINDS[method].name] = error
        else:
            if tests[method]._bootstrap:
                textbook[method] = row.prepare(estimate, given).result()
    if not tests:
        raise refusals["Ljung-Box"]
    cautions = [note for test in tests.values() for note in test.notes]
    if estimate.noise:
        cautions.append(f"{words.joined(refusals)} are left out, being for least squares.")
    else:
        cautions += [say("No {} test. {}", name, first_line(e)) for name, e in refusals.items()]
    return ResidualTests(tests, tuple(dict.fromkeys(cautions)), textbook)
