"""The sequence of Johansen's tests, and the rank that it gives."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tsbreaks.advice import Option, say
from tsbreaks.estimation.cases import CASES
from tsbreaks.estimation.regressors import drifts
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.rows import by_method
from tsbreaks.nulls.sieve import integrated_sieve
from tsbreaks.numerics.linalg import orthonormal
from tsbreaks.report import words
from tsbreaks.report.blocks import (
    Block,
    Cell,
    Fields,
    Paragraph,
    Table,
    fixed,
    notes,
    number,
    plural,
)
from tsbreaks.report.plots import canvas
from tsbreaks.report.result import SeveralTests, TestResult, results_frame, shown_pvalue
from tsbreaks.report.summary import Summary
from tsbreaks.systems.johansen import stationary_notes
from tsbreaks.systems.model import SystemModel
from tsbreaks.systems.rows import TESTS
from tsbreaks.systems.vecm import autocorrelation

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

    @property
    def _leading(self) -> TestResult:
        return self.tests[0]

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions that apply to these data."""
        model = self._model
        doubts = stationary_notes(model, self.rank)
        doubts += _moving_average_notes(model) if self.rank else []
        return (*self.tests[0].notes, *_drift_notes(model), *doubts, *model_notes(model))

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
        limit = "" if first._bootstrap else "the limit in a long sample, "
        legend = f"Null distribution: {limit}{first.null_distribution.source}."
        verdict = f"At the {100 * self._alpha:g}% level {_in_words(self.rank, model)}"
        reasons, second = _second_opinions(self.tests)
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
        blocks: list[Block] = [
            Fields([*model.heading, ("Assumes", CASES[model.case][1])]),
            Table(headers, rows),
            Paragraph(legend),
            Paragraph(verdict, "Conclusion"),
            *notes(self.notes),
        ]
        return Summary(first.name.replace(" ", "'s ", 1) + " test", blocks)


def rank_test(model: SystemModel, method: str, alpha: float, options: Options) -> Rank:
    row = by_method(TESTS, "rank", method)
    each = (row.prepare(model, options.given | {"rank": r}) for r in range(len(model.names)))
    tests = tuple(test.result() for test in each)
    return Rank(_first_kept(tests, alpha), tests, model, alpha)


def _first_kept(tests: tuple[TestResult, ...], alpha: float) -> int:
    return next((r for r, test in enumerate(tests) if not test.reject(alpha)), len(tests))


def _second_opinions(tests: tuple[TestResult, ...]) -> tuple[str, tuple[TestResult, ...]]:
    """Why the standard p-values are in doubt, and the bootstrap's if every test has one."""
    found: list[str] = []
    second = []
    for test in tests:
        opinion = test._second_opinion and test._second_opinion(bool(found))
        found += opinion.reasons if opinion else []
        if not opinion or opinion.pvalue is None or opinion.distribution is None:
            break
        second.append(replace(test, pvalue=opinion.pvalue, null_distribution=opinion.distribution))
    reasons = words.joined(dict.fromkeys(found)) if found else ""
    return reasons, tuple(second) if len(second) == len(tests) else ()


def _in_words(rank: int, model: SystemModel) -> str:
    count = len(model.names)
    if rank == 0:
        return "the rank is 0: no cointegration is found, though that does not prove there is none."
    if rank == count:
        return (
            f"the rank is {rank}, which is full: every series is stationary, and none needs "
            "differencing."
        )
    return (
        f"the rank is {rank}: the {count} series have {plural(rank, 'long-run relation')} and "
        f"{plural(count - rank, 'common trend')}."
    )


def _hypothesis(rank: int) -> str:
    return f"rank <= {rank}" if rank else "rank = 0"


def _drift_notes(model: SystemModel) -> list[str]:
    """Where the series contradict what the case assumes."""
    y, design = model.y, model.design
    # A jump at a break is no drift, and neither is a season.
    changes = np.diff(design.deterministics.only("level", "seasonal", "outlier").columns)
    if len(changes):
        rows = np.vstack([np.ones(design.nobs - 1), changes])
        effects = np.linalg.lstsq(rows.T, np.diff(y).T, rcond=None)[0][1:]
        y = y[:, 1:] - np.cumsum(effects.T @ changes, axis=1)
    drifting = [name for name, found in zip(model.names, drifts(y), strict=True) if found]
    if model.case <= 2 and drifting:
        return [
            f"There is a drift in {words.joined(drifting)}, which case {model.case} rules out, so "
            "the tests may take it for a relation. Add trend to the formula."
        ]
    if model.case == 3 and not drifting:
        return [
            say(
                "No series drifts plainly, as case 3 assumes. Without a drift its tests reject too "
                "often. Use {}, or add trend to the formula.",
                Option("case", 2),
            )
        ]
    if model.case == 5:
        return [
            say(
                "Without quadratic trends these tests reject too often; those of {} do not.",
                Option("case", 4),
            )
        ]
    return []


def _moving_average_notes(model: SystemModel) -> list[str]:
    """A short VAR takes a negative MA term for adjustment, and so does its bootstrap.

    Each series is taken given the others, since a true relation also gives its changes such a term.
    """
    found = []
    for i, name in enumerate(model.names):
        given = orthonormal(np.vstack([model.design.matrix, np.delete(model.y, i, axis=0)]))
        if integrated_sieve(model.y[i], given).ma:
            found.append(name)
    if not found:
        return []
    return [
        say(
            "The changes of {} have a negative MA term, which makes these tests find too many "
            "relations, also by bootstrap. See whether the rank holds with a higher {}.",
            words.joined(found),
            Option("order"),
        )
    ]


def model_notes(model: SystemModel) -> list[str]:
    found: list[str] = []
    if len(model.lasting):
        found.append(
            "A fixed regressor or window moves slowly. It enters the changes of the series, and "
            "the null distribution holds only if it does not bend their trends. Write a shift as "
            "break(date), and an integrated series before '~'."
        )
    if model.rule and model.order == model.max_order > 1:
        found.append(
            say(
                "The criterion chose the highest order allowed. Try a larger {}, or look for "
                "seasonality that the formula leaves out.",
                Option("max_order"),
            )
        )
    count = len(model.names)
    check = autocorrelation(model, model.var.fit(model.y, count).residuals, count)
    if check and check.pvalue < 0.01:
        seasonal = any(column.kind == "seasonal" for column in model.design.columns)
        found.append(
            say(
                "The residuals are autocorrelated, which distorts these tests. Try a higher {}{}.",
                Option("order"),
                "" if seasonal else ", or add seasonal() to the formula",
            )
        )
    return found
