"""The one result type that every test returns."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

import pandas as pd

from tsbreaks.advice import Option, say
from tsbreaks.errors import check_between
from tsbreaks.nulls.distribution import Distribution
from tsbreaks.nulls.tails import Tail, critical_values
from tsbreaks.report.blocks import (
    Block,
    Cell,
    Fields,
    Figure,
    Paragraph,
    Table,
    notes,
    number,
    probability,
)
from tsbreaks.report.contract import Result, plain
from tsbreaks.report.plots import canvas
from tsbreaks.report.summary import Summary, answer_of
from tsbreaks.report.words import joined

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# How a statistic follows from its path: as its extreme, the largest size of a cumulative or a
# moving sum, its mean, or an average for which only the extreme has a boundary.
PathKind = Literal["extreme", "signed", "moving", "mean", "average"]


class Details(Mapping[str, Any]):
    """A read-only mapping. An entry given as a function is computed when first read."""

    def __init__(self, entries: Mapping[str, Any] | None = None) -> None:
        self._entries = dict(entries or {})

    def __getitem__(self, key: str) -> Any:
        value = self._entries[key]
        if isinstance(value, Callable):  # type: ignore[arg-type]
            value = self._entries[key] = value()
        return value

    def __contains__(self, key: object) -> bool:
        return key in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __reduce__(self) -> tuple[Any, ...]:
        return Details, (dict(self),)

    def __repr__(self) -> str:
        return f"Details({', '.join(self)})"


class SecondOpinion(NamedTuple):
    """Why the standard p-value is in doubt, and the bootstrap's unless that would be slow."""

    reasons: tuple[str, ...]
    pvalue: float | None = None
    distribution: Distribution | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TestResult(Result):
    """The outcome of a hypothesis test. Printing it shows its summary.

    Attributes
    ----------
    name : str
        The test that the formula and options chose.
    statistic, pvalue : float
    null, alternative : str
        The hypotheses in words.
    null_distribution : Distribution
        The source of both ``pvalue`` and ``critical_values``.
    tail : {"lower", "upper", "both"}
        Which values of the statistic count against the null hypothesis.
    nobs : int
        Observations in the test's regression.
    lags : int or None
        Lagged differences, or autocovariances in the long-run variance.
    bandwidth : float or None
        Of the long-run variance's kernel.
    break_dates : tuple
        The last period of each old regime, as labels of the data.
    details : mapping
        What else the test computed. The manual lists the keys for each test.
    notes : tuple of str
        Cautions that apply to these data.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> result = tsb.fit("flow ~ 1", tsb.datasets.load("nile")).stationarity_test()
    >>> result.name, round(result.statistic, 3), round(result.pvalue, 4), result.reject(0.01)
    ('KPSS', 0.869, 0.005, True)
    """

    __test__: ClassVar[bool] = False  # for pytest, which collects classes by name

    name: str
    statistic: float
    pvalue: float
    null: str
    alternative: str
    null_distribution: Distribution
    tail: Tail
    nobs: int
    lags: int | None = None
    bandwidth: float | None = None
    break_dates: tuple[Any, ...] = ()
    details: Mapping[str, Any] = field(default_factory=Details)
    notes: tuple[str, ...] = ()
    _family: str = "test"
    _symbol: str = "Statistic"
    _setting: tuple[tuple[str, Cell], ...] = ()
    _tables: tuple[Block, ...] = ()
    _path_kind: PathKind = "extreme"
    _conclusion: str = ""
    _bootstrap: bool = False
    _second_opinion: Callable[..., SecondOpinion | None] | None = None

    @property
    def critical_values(self) -> dict[float, float]:
        """The critical values at the levels 0.01, 0.05 and 0.10."""
        return critical_values(self.null_distribution, self.tail)

    def reject(self, alpha: float = 0.05) -> bool:
        """Whether the null hypothesis is rejected at the level ``alpha``."""
        return bool(self.pvalue < check_between("alpha", alpha, 0, 1))

    def to_frame(self) -> pd.DataFrame:
        """One row: the statistic, its p-value, the critical values and the lags."""
        return results_frame({self.name: self}, "test")

    def to_dict(self) -> dict[str, Any]:
        """The result as plain numbers, text, lists and dicts, ready for JSON."""
        simple = "name statistic pvalue critical_values null alternative tail nobs lags bandwidth"
        return {
            **{name: getattr(self, name) for name in simple.split()},
            "break_dates": [str(date) for date in self.break_dates],
            "null_distribution": self.null_distribution.source,
            "details": plain(self.details),
            "notes": list(self.notes),
        }

    def plot(self, kind: str | None = None, *, ax: Axes | None = None, notes: bool = True) -> Axes:
        """Draw the test. Needs the ``plot`` extra.

        Parameters
        ----------
        kind : {"path", "bandwidth", "ratios", "density"}, optional
            By default the first that the test has: its path through the sample with the 5%
            boundary; d against the bandwidth; the ratios of a change in persistence; or the
            statistic on the density of the null distribution.
        ax : matplotlib Axes, optional
            By default those of a new figure.
        notes : bool
            Print the notes beneath.

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> fit = tsb.fit("flow ~ 1", tsb.datasets.load("nile"))
        >>> fit.stationarity_test().plot().get_ylabel()
        'Density'
        """
        from tsbreaks.report.plots.statistic import plot_test  # which imports this module

        return canvas.noted(plot_test(self, kind, ax), self.notes, notes)

    def summary(self) -> Summary:
        """The hypotheses, the setting, the numbers and a conclusion.

        Where the sample is short or its shocks are not Gaussian, a bootstrap p-value is computed
        and shown beside the standard one.
        """
        headers = [self._symbol, "p-value", "1%", "5%", "10%"]
        row: list[Cell] = [
            number(self.statistic),
            shown_pvalue(self),
            *map(number, self.critical_values.values()),
        ]
        direction = {"lower": "below", "upper": "above", "both": "in size above"}[self.tail]
        legend = (
            f"Values {direction} a critical value count against H0. Null distribution: "
            f"{self.null_distribution.source}."
        )
        verdict = self._conclusion or conclusion(self)
        if opinion := self._second_opinion and self._second_opinion():
            doubt = f"these data have {joined(opinion.reasons)}"
            if opinion.pvalue is None or opinion.distribution is None:
                verdict += say(
                    " But {}, so check this with {}.", doubt, Option("pvalue", "bootstrap")
                )
            else:
                second = replace(
                    self, pvalue=opinion.pvalue, null_distribution=opinion.distribution
                )
                headers.append("Bootstrap p")
                row.append(shown_pvalue(second))
                legend += f" A bootstrap p-value is shown too, since {doubt}."
                verdict += _disagreement(self, second)
        blocks: list[Block] = [
            Fields([("H0", self.null), ("H1", self.alternative), *self._setting]),
            Table(headers, [row], labels=0),
            Paragraph(legend),
            *self._tables,
            Paragraph(verdict, "Conclusion"),
            *notes(self.notes),
        ]
        return Summary(f"{self.name} {self._family}", blocks)


class SeveralTests(Result):
    """A result with several statistics, which answers as a test does for its leading hypothesis."""

    @property
    @abstractmethod
    def _leading(self) -> TestResult: ...

    @property
    def statistic(self) -> float:
        """That of the leading hypothesis."""
        return self._leading.statistic

    @property
    def pvalue(self) -> float:
        """That of the leading hypothesis."""
        return self._leading.pvalue

    def reject(self, alpha: float = 0.05) -> bool:
        """Whether the leading hypothesis is rejected at the level ``alpha``."""
        return self._leading.reject(alpha)

    def to_dict(self) -> dict[str, Any]:
        """That of the leading test, with the answer, the ``notes`` and the ``table`` of all."""
        return answer_of(self._leading) | super().to_dict()


def shown_pvalue(result: TestResult) -> Figure:
    sides = 2 if result.tail == "both" else 1
    return probability(result.pvalue, sides * result.null_distribution._resolution)


def conclusion(result: TestResult) -> str:
    if result.reject(0.05):
        level = "1%" if result.reject(0.01) else "5%"
        return f"H0 is rejected at the {level} level. The evidence is that {result.alternative}."
    if result.reject(0.10):
        return (
            "H0 is rejected at the 10% level but not at 5%. There is weak evidence that "
            f"{result.alternative}."
        )
    return f"H0 is not rejected at the 10% level. That does not prove that {result.null}."


def _disagreement(standard: TestResult, bootstrap: TestResult) -> str:
    if standard.reject() == bootstrap.reject():
        return ""
    outcome = "rejects H0" if bootstrap.reject() else "does not reject H0"
    return f" But the bootstrap disagrees: it {outcome} at 5%, and is the one to trust here."


def bootstrap_legend(results: Iterable[TestResult]) -> list[Block]:
    """A line for under a table of tests, if their p-values are not the standard ones."""
    if any(result._bootstrap for result in results):
        return [Paragraph("The p-values are from a bootstrap of these data.")]
    return []


def results_table(results: Mapping[str, TestResult], heading: str = "Test") -> Table:
    """Several tests, a row each."""
    rows: list[list[Cell]] = [
        [label, number(r.statistic), shown_pvalue(r), number(r.critical_values[0.05])]
        for label, r in results.items()
    ]
    return Table([heading, "Statistic", "p-value", "5% value"], rows)


def results_frame(results: Mapping[Any, TestResult], heading: str) -> pd.DataFrame:
    rows = [(r.statistic, r.pvalue, *r.critical_values.values(), r.lags) for r in results.values()]
    columns = ["statistic", "pvalue", "critical_1", "critical_5", "critical_10", "lags"]
    return pd.DataFrame(rows, pd.Index(list(results), name=heading), columns)
