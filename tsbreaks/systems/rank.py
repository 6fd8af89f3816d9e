"""The sequence of Johansen's tests, and the rank that it gives."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from tsbreaks.advice import Option, say
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.cases import CASES
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.pvalues import PILOT_DRAWS, QUICK
from tsbreaks.hypotheses.rows import by_method
from tsbreaks.report import words
from tsbreaks.report.blocks import (
    Block,
    Cell,
    Fields,
    Paragraph,
    Table,
    count,
    fixed,
    notes,
    number,
    plural,
)
from tsbreaks.report.plots import canvas
from tsbreaks.report.result import SeveralTests, TestResult, results_frame, shown_pvalue
from tsbreaks.report.summary import Summary
from tsbreaks.systems.johansen import second_opinions
from tsbreaks.systems.model import SystemModel, with_order
from tsbreaks.systems.rank_notes import (
    drift_notes,
    model_notes,
    stationary_notes,
    with_moving_average,
)
from tsbreaks.systems.rows import TESTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Rank(SeveralTests):
    """The number of cointegrating relations, as `System.rank_test` returns it.

    `statistic`, `pvalue` and `reject` are for H0: rank 0, or no cointegration.

    Attributes
    ----------
    rank : int
        The first r, counting from 0, for which "rank ≤ r" is not rejected.
    tests : tuple of TestResult
        ``tests[r]`` is the test of "rank ≤ r".

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> data = tsb.datasets.load("denmark")
    >>> system = tsb.fit_system("lrm + lry + ibo + ide ~ seasonal(4)", data, order=2)
    >>> round(system.rank_test().tests[0].statistic, 2)
    49.14
    """

    _answer = ("rank", "tests")

    rank: int
    tests: tuple[TestResult, ...]
    _model: SystemModel
    _alpha: float
    _method: str

    @property
    def _leading(self) -> TestResult:
        return self.tests[0]

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions that apply to these data."""
        model = self._model
        doubts = stationary_notes(model, self.rank)
        if self._measurement_error:
            doubts.append(
                say(
                    "The changes of {} have a negative MA term, which makes these tests find too "
                    "many relations, also by bootstrap. {} allows for it, at a cost in power.",
                    words.joined(self._measurement_error),
                    Option("order", "maic"),
                )
            )
        return (*self.tests[0].notes, *drift_notes(model), *doubts, *model_notes(model))

    @cached_property
    def _measurement_error(self) -> list[str]:
        """The series whose MA term may have raised the rank."""
        return with_moving_average(self._model) if self.rank and self._model.rule != "maic" else []

    def _by_modified_aic(self) -> str:
        """A sentence with the rank at those orders, by the bootstrap unless that would be slow."""
        try:
            model = with_order(self._model, "maic", None)
            quick = model.cost * PILOT_DRAWS * len(model.names) < QUICK
            options = Options(pvalue="bootstrap" if quick else "standard")
            rank = rank_test(model, self._method, self._alpha, options).rank
        except TsbreaksError:
            return ""
        return say(
            " With {}, which allows for the MA term in the note, the {}rank is {}{}.",
            Option("order", "maic"),
            "bootstrap's " * quick,
            rank,
            " too" * (rank == self.rank),
        )

    def to_frame(self) -> pd.DataFrame:
        """The tests, a row for each rank under H0."""
        table = results_frame(dict(enumerate(self.tests)), "rank")
        return table.assign(eigenvalue=[test.details["eigenvalue"] for test in self.tests])

    def plot(self, *, ax: Axes | None = None, notes: bool = True) -> Axes:
        """Draw the test at which the sequence stopped. Needs the ``plot`` extra.

        The ``notes`` are printed beneath, unless that is False.
        """
        rank = min(self.rank, len(self.tests) - 1)
        ax = self.tests[rank].plot(ax=ax)
        ax.set_xlabel(f"Statistic for H0: {_hypothesis(rank)}")
        return canvas.noted(ax, self.notes, notes)

    def summary(self) -> Summary:
        """The sequence of tests and the rank; in a short sample, also by the bootstrap."""
        model, first = self._model, self.tests[0]
        headers = ["H0", "Eigenvalue", "Statistic", "5% value", "p-value"]
        rows: list[list[Cell]] = [
            [
                _hypothesis(r),
                fixed(test.details["eigenvalue"], 4),
                number(test.statistic),
                number(test.critical_values[0.05]),
                shown_pvalue(test),
            ]
            for r, test in enumerate(self.tests)
        ]
        about = model.heading
        if model.rule == "maic":
            order = f"chosen by MAIC from 1 to {model.max_order}, for each H0"
            about = [(name, order if name == "VAR order" else text) for name, text in about]
            headers.insert(1, "Order")
            for row, test in zip(rows, self.tests, strict=True):
                row.insert(1, count((test.lags or 0) + 1))
        limit = "" if first._bootstrap else "the limit in a long sample, "
        legend = f"Null distribution: {limit}{first.null_distribution.source}."
        verdict = f"At the {100 * self._alpha:g}% level {_in_words(self.rank, model)}"
        reasons, second = second_opinions(self.tests)
        if second:
            headers.append("Bootstrap p")
            for row, test in zip(rows, second, strict=True):
                row.append(shown_pvalue(test))
            legend += f" Bootstrap p-values are shown too, since these data have {reasons}."
            if (other := _first_kept(second, self._alpha)) != self.rank:
                verdict += f" But the bootstrap gives rank {other}, and is the one to trust here."
        elif reasons:
            verdict += say(
                " But these data have {}, so check this with {}.",
                reasons,
                Option("pvalue", "bootstrap"),
            )
        if self._measurement_error:
            verdict += self._by_modified_aic()
        blocks: list[Block] = [
            Fields([*about, ("Assumes", CASES[model.case][1])]),
            Table(headers, rows, aligned=model.rule == "maic"),
            Paragraph(legend),
            Paragraph(verdict, "Conclusion"),
            *notes(self.notes),
        ]
        return Summary(first.name.replace(" ", "'s ", 1) + " test", blocks)


def rank_test(model: SystemModel, method: str, alpha: float, options: Options) -> Rank:
    row = by_method(TESTS, "rank", method)
    each = (row.prepare(model, options.given | {"rank": r}) for r in range(len(model.names)))
    tests = tuple(test.result() for test in each)
    return Rank(_first_kept(tests, alpha), tests, model, alpha, method)


def _first_kept(tests: tuple[TestResult, ...], alpha: float) -> int:
    return next((r for r, test in enumerate(tests) if not test.reject(alpha)), len(tests))


def _in_words(rank: int, model: SystemModel) -> str:
    series = len(model.names) + len(model.exogenous_names)
    if rank == 0:
        return "the rank is 0: no cointegration is found, though that does not prove there is none."
    if rank == series:
        return (
            f"the rank is {rank}, which is full: every series is stationary, and none needs "
            "differencing."
        )
    return (
        f"the rank is {rank}: the {series} series have {plural(rank, 'long-run relation')} and "
        f"{plural(series - rank, 'common trend')}."
    )


def _hypothesis(rank: int) -> str:
    return f"rank <= {rank}" if rank else "rank = 0"
