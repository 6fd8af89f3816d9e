"""Table 1: tests for a unit root and for stationarity, in levels and in differences."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle, takewhile
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from tsbreaks.advice import Phrase
from tsbreaks.bulk.requests import Request, read_requests
from tsbreaks.errors import (
    TsbreaksError,
    check_between,
    check_choice,
    check_flag,
    check_integer,
    refuse_options,
)
from tsbreaks.formula.design import TRIM
from tsbreaks.hypotheses.options import Options, PValue
from tsbreaks.hypotheses.pvalues import PValueMethod
from tsbreaks.hypotheses.unit_root_search import SearchTest
from tsbreaks.numerics.unit_root import RESTRICTIONS
from tsbreaks.parallel import run_tasks
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Cell, Paragraph, Table, count, notes
from tsbreaks.report.contract import Result, cell_of
from tsbreaks.report.result import shown_pvalue
from tsbreaks.report.summary import Summary
from tsbreaks.tables import footnotes
from tsbreaks.tables.footnotes import NULLS, ORDERS
from tsbreaks.tables.series import Row, Series, Tested, Testing, gather
from tsbreaks.tables.style import STARS, Style

_HEADERS = {"dfgls": "DF-GLS", "ng-perron": "Ng-Perron", "unit_root:robust": "Robust ADF"}
_DIFFERENCED = ("", "Δ ", "Δ² ")


@dataclass(frozen=True, eq=False, repr=False)
class UnitRootTable(Result):
    """What `unit_root_table` returns. Printing it shows the table, and `save` writes it.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> tsb.unit_root_table("log(cpi) ~ trend", tsb.datasets.load("nelson_plosser")).orders
    {'cpi': 'I(1)'}
    """

    _answer: ClassVar[tuple[str, ...]] = ("orders",)

    _rows: tuple[Row, ...]
    _requests: Mapping[str, Request]
    _style: Style
    _alpha: float
    _pvalues: bool
    _long: bool

    @property
    def orders(self) -> dict[str, str]:
        """By row, the order of integration, or why there is none; empty if no test could be run."""
        return {row.name: self._order(row) for row in self._rows}

    @property
    def notes(self) -> tuple[str, ...]:
        """Why a cell is empty, and cautions on single series."""
        about = self._labelled, self._headers
        return tuple(dict.fromkeys([*footnotes.reasons(*about), *footnotes.cautions(*about)]))

    @property
    def _labelled(self) -> list[Row]:
        """The rows under the names that are printed, for the text beneath to use."""

        def renamed(series: Series) -> Series:
            group = series.group and self._style.label(series.group)
            return series._replace(name=self._name(series), group=group)

        return [row._replace(series=renamed(row.series)) for row in self._rows]

    def _order(self, row: Row) -> str:
        """The first order at which all tests point to stationarity.

        If at a lower one no test rejects its own null hypothesis, that order is possible too.
        """
        possible: list[int] = []
        tested = list(takewhile(lambda each: each.found, row.tested))
        for order, each in enumerate(tested):
            rejects = {label: r.reject(self._alpha) for label, r in each.found.items()}
            stationary = {
                outcome == (self._requests[label].family == "unit_root")
                for label, outcome in rejects.items()
            }
            if len(stationary) > 1 and any(rejects.values()):
                return "tests disagree"
            # Changes that are not stationary rule out every lower order too.
            possible = [*possible, order] if True in stationary else []
            if stationary == {True} and any(map(self._keeps_root, tested[order + 1 : order + 2])):
                return "tests disagree"
            if stationary == {True}:
                return " or ".join(f"I({d})" for d in possible)
        least = min([*possible, len(tested)])
        return f"I({least}) or more" if least else "inconclusive" * bool(tested)

    def _keeps_root(self, tested: Tested) -> bool:
        """Whether the plain tests are far from rejecting, as for no stationary series' changes.

        The GLS tests often are, since those changes have a large negative MA term.
        """
        plain = [
            result.pvalue
            for label, result in tested.found.items()
            if (test := self._requests[label].test) and test.method in ("adf", "pp")
        ]
        return bool(plain) and min(plain) > 4 * self._alpha

    def to_frame(self) -> pd.DataFrame:
        """A row for each series, sample, order of differences and test, with numbers in full."""
        records = [
            self._record(row, order, label)
            for row in self._rows
            for order in range(len(row.tested))
            for label in self._requests
        ]
        return pd.DataFrame(records).astype({"lags": "Int64", "nobs": "Int64"})

    def _record(self, row: Row, order: int, label: str) -> dict[str, Any]:
        tested = row.tested[order]
        result = tested.found.get(label)
        return {
            "series": row.series.name,
            "sample": row.period,
            "differences": order,
            "test": label,
            "statistic": result.statistic if result else np.nan,
            "pvalue": result.pvalue if result else np.nan,
            "lags": result.lags if result else None,
            "dates": "; ".join(map(words.date, result.break_dates if result else ())),
            "nobs": tested.design.nobs if tested.design else None,
            "name": result.name if result else None,
            "group": row.series.group,
            "formula": tested.formula,
            "order": self._order(row),
            "error": None if result else str(tested.results[label]),
        }

    @property
    def _headers(self) -> dict[str, str]:
        """A test that was asked for by name goes by its usual one."""
        headers = {}
        for label, request in self._requests.items():
            assert request.test is not None
            method, family = request.test.method, request.test.family
            names = (method, family, family.replace("_", "-"), request.test.name)
            usual = _HEADERS.get(method, method.upper() if len(method) < 5 else method.capitalize())
            usual = _HEADERS.get(f"{family}:{method}", usual)
            headers[label] = usual if label in (*names, *request.test.aliases) else label
        return headers

    def _statistics(self, tested: Tested) -> Iterator[Cell]:
        for result in map(tested.found.get, self._requests):
            if result is None:
                yield "–"
                continue
            inside = tested.new_dates(result) or [str(result.lags)] * (result.lags is not None)
            inside[:0] = ["LR"] * (result.name == SearchTest.name)
            after = self._style.stars(result.pvalue) + f" ({', '.join(inside)})" * bool(inside)
            yield self._style.figure(result.statistic).marked(after=after)

    def _probabilities(self, tested: Tested) -> Iterator[Cell]:
        for result in map(tested.found.get, self._requests):
            yield shown_pvalue(result).marked("[", "]") if result else ""

    def _name(self, series: Series) -> str:
        """The label of its expression, such as log(y), comes before that of its column."""
        style = self._style
        if series.name == series.group:
            return style.label(series.name)
        return style.labels.get(series.response) or style.spelled(series.name)

    def _about(self, row: Row, order: int) -> dict[str, Cell]:
        """The columns before the tests. A row of differences does not repeat them."""
        rows, style, design = self._rows, self._style, row.tested[order].design
        about: dict[str, Cell] = {"Series": _DIFFERENCED[order] + self._name(row.series)}
        if any(each.series.group not in (None, each.series.name) for each in rows):
            about["Group"] = style.label(str(row.series.group)) * (not order)
        if len({each.period for each in rows} - {""}) > 1:
            about["Period"] = row.period.replace(" to ", "–") * (not order)
        if self._long or not footnotes.shared_terms(rows):
            about["Terms"] = row.tested[order].terms
        return about | {"Obs.": count(design.nobs) if design else ""}

    def _table(self) -> Table:
        body: list[list[Cell]] = []
        for row in self._rows:
            for order, line in enumerate([[t] for t in row.tested] if self._long else [row.tested]):
                about = list(self._about(row, order).values())
                cells = [cell for tested in line for cell in self._statistics(tested)]
                body.append([*about, *cells, self._order(row) * (not order)])
                if self._pvalues:
                    cells = [cell for tested in line for cell in self._probabilities(tested)]
                    body.append([*[""] * len(about), *cells, ""])
        first, tests = self._rows[0], list(self._headers.values())
        names, depth = list(self._about(first, 0)), 1 if self._long else len(first.tested)
        groups = [*[""] * len(names), *(name for name in ORDERS[:depth] for _ in tests), ""]
        # Every panel of a wide table repeats what tells its rows apart.
        labels = 1 + ("Group" in names) + ("Period" in names and bool(first.sample))
        headers = [*names, *tests * depth, "Order"]
        return Table(headers, body, "", labels, groups if depth > 1 else (), aligned=True)

    def _footnote(self) -> str:
        rows, style = self._labelled, self._style
        parts = [*footnotes.on_series(rows), footnotes.on_terms(rows, self._long)]
        for label, header in self._headers.items():
            found = [t.found[label] for row in rows for t in row.tested if label in t.found]
            parts.append(footnotes.on_test(header, str(self._requests[label].family), found))
        if any(r._bootstrap for row in rows for t in row.tested for r in t.found.values()):
            parts.append(
                "A bootstrap allows for each series' own dynamics and variance, so its verdict can "
                "differ from that of printed critical values."
            )
        parts += [footnotes.on_cells(rows), "P-values are in square brackets." * self._pvalues]
        if style.levels:
            parts.append(f"{style.legend}, which rejects the null hypothesis.")
        parts.append(
            f"The order is that on which the tests agree at {100 * self._alpha:g}%; where none "
            "rejects, the next is possible too."
        )
        return " ".join(filter(None, parts))

    def summary(self) -> Summary:
        """The table, with its footnotes. CSV and JSON hold `to_frame` in its place."""
        frame = self.to_frame()
        records = [[cell_of(value) for value in row] for row in frame.itertuples(index=False)]
        below: list[Block] = [Paragraph(self._footnote()), *notes(self.notes)]
        families = {request.family for request in self._requests.values()}
        title = "Stationarity tests" if families == {"stationarity"} else "Unit-root tests"
        return Summary(title, [self._table(), *below], [Table(list(frame), records), *below])


def unit_root_table(
    formula: str | Sequence[str] | Mapping[str, str],
    data: Any,
    *,
    tests: str | Sequence[str] | Mapping[str, Any] = ("adf", "kpss"),
    differences: int = 1,
    samples: Sequence[tuple[Any, Any]] | None = None,
    by: Any = None,
    layout: Literal["wide", "long"] = "wide",
    labels: Mapping[str, str] | None = None,
    digits: int | None = 3,
    stars: Sequence[float] | bool = STARS,
    pvalues: bool = False,
    alpha: float = 0.05,
    pvalue: PValue = "bootstrap",
    draws: int | None = None,
    seed: int | None = None,
    start: Any = None,
    end: Any = None,
    time: str | None = None,
    missing: str = "raise",
    trim: float = TRIM,
    context: Mapping[str, Any] | None = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> UnitRootTable:
    """Test series in levels and in differences, and lay the results out as a paper does.

    Parameters
    ----------
    formula : str, list of str, or dict by column
        A dot, or nothing, before ``~`` stands for each column: ``"log(.) ~ trend"``. Several
        formulas give each series its own.
    data : DataFrame
    tests : list or dict
        Unit-root and stationarity tests, as in `screen`. A dict's keys head the columns.
    differences : {0, 1, 2}
        The highest order. A trend then becomes a constant, a shift a pulse, and a change of slope
        a shift.
    samples : list of (start, end), optional
        Subperiods, each of which gets a row. A dated term that one does not reach is left out.
    by : str or list of str, optional
        The column that names the group of each row, in a long table.
    layout : {"wide", "long"}
        The differences beside the levels, or in a row beneath them.
    labels : dict, optional
        What is printed for a group, a series or its column.
    digits : int or None
        Decimals; None gives four significant digits.
    stars : tuple of float, or False
        The levels of one star, two, and so on.
    pvalues : bool
        Show each p-value under its statistic.
    alpha : float
        The level behind the order of integration.
    pvalue, draws, seed
        As in `Fit.unit_root_test`, but by default the bootstrap's.
    start, end, time, missing, trim, context
        As for `Model`.
    n_jobs, progress
        As for `screen`.

    Returns
    -------
    UnitRootTable
        A series that cannot be tested has its reason in a note.

    References
    ----------
    Dickey and Fuller (1979), JASA 74. Kwiatkowski, Phillips, Schmidt and Shin (1992), Journal of
    Econometrics 54.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> data = tsb.datasets.load("nelson_plosser")[["real_gnp", "cpi"]]
    >>> table = tsb.unit_root_table("log(.) ~ trend", data).to_frame()
    >>> table[["series", "differences", "test", "statistic"]].head(3).round(3)
         series  differences  test  statistic
    0  real_gnp            0   adf     -2.994
    1  real_gnp            0  kpss      0.173
    2  real_gnp            1   adf     -5.322
    """
    style, alpha = Style.of(stars, digits, labels), check_between("alpha", alpha, 0, 1)
    long = check_choice("layout", layout, ["wide", "long"]) == "long"
    pvalues = check_flag("pvalues", pvalues)
    requests = read_requests(
        tests, Options(pvalue=pvalue, draws=draws, seed=seed, shared_draws=True)
    )
    for label, request in requests.items():
        if request.family not in NULLS or request.options.get("statistic") in list(RESTRICTIONS):
            raise TsbreaksError(
                "{!r} is no test of a unit root or of stationarity alone. Use {}.",
                label,
                Phrase("estimates_table() or screen()", "--estimates or --screen"),
            )
        own = {k: v for k, v in request.options.items() if k in ("pvalue", "draws", "seed")}
        PValueMethod.of(Options(pvalue=pvalue, draws=draws, seed=seed).recast(Options, **own))
    spans = _spans(samples, start, end)
    options = {"missing": missing, "trim": trim, "context": context}
    check_choice("missing", missing, ["raise", "drop"])
    check_between("trim", trim, 0, 0.5)
    by_span = [gather(formula, data, by, time, options, span) for span in spans]
    series = [each for own in zip(*by_span, strict=True) for each in own]
    shown = [str(name) for each in series for name in (each.name, each.group, each.response)]
    style = style.checked(shown, list(map(str, getattr(data, "columns", ()))))
    if len(spans) > 1 and any(re.search(r"\(\s*obs\s*=", each.formula) for each in series):
        raise TsbreaksError("obs= would count from each sample's own start. Give a date instead.")
    testing = Testing(requests, check_integer("differences", differences, 0, 2), options)
    tasks = [(each,) for each in series]
    found = run_tasks(testing.run, tasks, label="Testing", n_jobs=n_jobs, progress=progress)
    for term in set.intersection(*({*tested[0].outside} for tested in found)):
        raise TsbreaksError(f"No series' sample reaches {term}. Correct its date, or remove it.")
    names = cycle(_span_name(*span) * (samples is not None) for span in spans)
    rows = map(Row, series, names, found)
    return UnitRootTable(tuple(rows), requests, style, alpha, pvalues, long)


def _spans(samples: Any, start: Any, end: Any) -> list[tuple[Any, Any]]:
    if samples is None:
        return [(start, end)]
    refuse_options("a table with samples=, which has its own dates", start=start, end=end)
    listed = samples if isinstance(samples, (list, tuple)) else []
    if not listed or not all(isinstance(s, (list, tuple)) and len(s) == 2 for s in listed):
        raise TsbreaksError("samples= takes a list of pairs, as in [(1909, 1945), (1946, None)].")
    return [(first, last) for first, last in listed]


def _span_name(first: Any, last: Any) -> str:
    ends = ("start" if first is None else first, "end" if last is None else last)
    return " to ".join(map(words.date, ends))
