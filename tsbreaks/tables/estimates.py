"""Fits side by side, whatever their estimators."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from tsbreaks.advice import first_line, say, without_advice
from tsbreaks.analyses.fit_summary import fit_notes, widened
from tsbreaks.bulk.requests import Request, read_requests
from tsbreaks.errors import TsbreaksError, check_choice, check_flag, did_you_mean
from tsbreaks.estimation import statistics as measures
from tsbreaks.estimation.noise.of_fit import trusted
from tsbreaks.fitted import Fit
from tsbreaks.fitted.estimates import estimate_of
from tsbreaks.formula.columns import term_name
from tsbreaks.hypotheses.options import Options, PValue
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Cell, Paragraph, Table, count, fixed, notes, number
from tsbreaks.report.contract import Result, cell_of
from tsbreaks.report.result import TestResult, shown_pvalue
from tsbreaks.report.summary import Summary
from tsbreaks.systems.vecm import Vecm
from tsbreaks.tables.columns import Column, causality_rows, named_fits, rsquared
from tsbreaks.tables.style import STARS, Style

_STATISTICS: dict[str, tuple[str, Callable[[Fit], Cell]]] = {
    "nobs": ("Observations", lambda fit: count(fit.nobs)),
    "rsquared": ("R²", lambda fit: fixed(rsquared(fit)[0], 3)),
    "rsquared_adj": ("Adjusted R²", lambda fit: fixed(rsquared(fit)[1], 3)),
    "sigma": (
        "Residual s.d.",
        lambda fit: number(measures.fit_statistics(estimate_of(fit))["sigma"]),
    ),
    "llf": ("Log likelihood", lambda fit: fixed(fit.llf)),
    "aic": ("AIC", lambda fit: fixed(fit.aic)),
    "bic": ("BIC", lambda fit: fixed(fit.bic)),
    "adjustment": (
        "Speed of adjustment",
        lambda fit: fixed(fit.adjustment["coefficient"], 3) if hasattr(fit, "adjustment") else "",
    ),
}
_LIKELIHOODS = {_STATISTICS[name][0] for name in ("llf", "aic", "bic")}
_SHARES = {_STATISTICS[name][0] for name in ("rsquared", "rsquared_adj")}


@dataclass(frozen=True, eq=False, repr=False)
class EstimatesTable(Result):
    """What `estimates_table` returns. Printing it shows the table, and `save` writes it.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> fit = tsb.fit("flow ~ break(1898)", tsb.datasets.load("nile"))
    >>> tsb.estimates_table([fit]).to_frame()[["fit", "term", "estimate"]].round(1)
       fit         term  estimate
    0  (1)    Intercept    1097.8
    1  (1)  break(1898)    -247.8
    """

    _answer: ClassVar[tuple[str, ...]] = ("formulas",)

    _columns: Mapping[str, Column]
    _names: tuple[str, ...]
    _style: Style
    _seasonals: bool
    _statistics: Mapping[str, list[Cell]]
    _tests: Mapping[str, Mapping[str, TestResult | str | None]]
    _causes: Sequence[str]
    _in_systems: Sequence[str]  # The series whose equations are columns.

    @property
    def formulas(self) -> dict[str, str]:
        """Each column's."""
        return {label: column.fit.formula for label, column in self._columns.items()}

    def to_frame(self) -> pd.DataFrame:
        """A row for each fit and coefficient: the ``estimate``, ``se`` and ``pvalue`` shown."""
        rows = [
            (label, name, *found[name])
            for label, column in self._columns.items()
            for found in [column.coefficients()]
            for name in self._names
            if name in found
        ]
        return pd.DataFrame(rows, columns=["fit", "term", "estimate", "se", "pvalue"])

    @property
    def notes(self) -> tuple[str, ...]:
        """The cautions of the estimates that are shown, and why a test is missing."""
        named = []
        for label, column in self._columns.items():
            own = fit_notes(column.shown)
            if column.shown.short_run:  # The table has the wider errors, and its footnote says so.
                own = [note for note in own if note not in measures.widening_notes(column.shown)]
            own = list(map(without_advice, own))
            refused = ((name, tests[label]) for name, tests in self._tests.items())
            own += [
                say("No {} test. {}", name, why) for name, why in refused if isinstance(why, str)
            ]
            named.append((self._heading(label), own))
        return tuple(dict.fromkeys(words.notes_of_many(named)))

    def _heading(self, text: str) -> str:
        """That of a column or a row, which may name a series of a system."""
        return self._style.worded(text, self._in_systems)

    def _label(self, name: str) -> str:
        """A term's label goes to each of its coefficients."""
        term, _, part = name.removesuffix("]").rpartition("[")
        if name not in self._style.labels and term in self._style.labels:
            return f"{self._style.label(term)}, {part}"
        return self._style.spelled(name)

    def _coefficient_rows(self) -> Iterator[list[Cell]]:
        style, columns = self._style, list(self._columns.values())
        found = [column.coefficients() for column in columns]
        folded = [{} if self._seasonals else column.seasons for column in columns]
        seasons = {name: term for each in folded for name, term in each.items()}
        for name in (name for name in self._names if name not in seasons):
            cells = [each.get(name, (np.nan,) * 3) for each in found]
            yield [
                self._label(name),
                *(style.figure(b).marked(after=style.stars(p)) for b, _, p in cells),
            ]
            if any(column.best for column in columns):
                yield ["", *(style.figure(se).marked("(", ")") for _, se, _ in cells)]
        for term in dict.fromkeys(seasons[name] for name in self._names if name in seasons):
            yield [
                style.label(term),
                *("yes" if term in each.values() else "no" for each in folded),
            ]

    def _test_rows(self) -> Iterator[list[Cell]]:
        for label, by_fit in self._tests.items():
            results = [r if isinstance(r, TestResult) else None for r in by_fit.values()]
            names = list({result.name for result in results if result})
            usual = names[0] if len(names) == 1 else label.replace("_", " ").capitalize()
            usual = self._heading(label) if label in self._causes else usual
            heading = self._style.labels.get(label, usual)
            if len(names) > 1:  # The formulas chose different tests.
                yield [heading, *(r.name if r else "" for r in results)]
                heading = ""
            yield [heading, *map(self._statistic, results)]
            yield ["", *(shown_pvalue(r).marked("[", "]") if r else "" for r in results)]

    def _statistic(self, result: TestResult | None) -> Cell:
        if result is None:
            return "–"
        return fixed(result.statistic, 3).marked(after=self._style.stars(result.pvalue))

    def _table(self) -> Table:
        columns, style = self._columns.values(), self._style
        rows = list(self._coefficient_rows())
        rule = len(rows)
        responses = [style.spelled(column.shown.design.response) for column in columns]
        rows += [["Response", *responses]] * (len(set(responses)) > 1)
        dates = [column.shown.design.dates(column.shown.design.cuts) for column in columns]
        rows += [["Estimated break after", *map(cell_of, dates)]] * any(dates)
        if [column.estimator for column in columns] != list(self._columns):
            rows.append(["Estimator", *(column.estimator for column in columns)])
        rows += [[name, *cells] for name, cells in self._statistics.items()]
        rows += self._test_rows()
        return Table(
            ["", *map(self._heading, self._columns)],
            rows,
            rules=[rule] if rule else [],
            aligned=True,
        )

    def _said_of_each(self, describe: Callable[[Column], str]) -> str:
        """Once if it is the same for all, and otherwise with the columns that share it."""
        shared = defaultdict(list)
        for label, column in self._columns.items():
            shared[describe(column)].append(self._heading(label))
        if len(shared) == 1:
            return next(iter(shared))
        return "; ".join(f"for {words.joined(labels)}, {text}" for text, labels in shared.items())

    def _footnote(self) -> Iterator[str]:
        columns, style = self._columns, self._style
        responses = {style.spelled(column.shown.design.response) for column in columns.values()}
        if len(responses) == 1:
            yield f"The response is {responses.pop()}."
        yield f"Sample: {self._said_of_each(lambda c: c.shown.design.calendar.span())}."
        with_errors = bool(self._names) and any(column.best for column in columns.values())
        if not self._names:
            yield "There is no coefficient to show."
        elif with_errors:
            yield f"Standard errors are in parentheses: {self._said_of_each(lambda c: c.errors)}."
        else:
            yield "No standard errors are shown, since those of least squares do not hold."
        if style.levels and (with_errors or self._tests):
            yield f"{style.legend}{', by those errors' * with_errors}."
        if redone := [k for k, c in columns.items() if c.shown.method != estimate_of(c.fit).method]:
            yield (
                f"The residuals of least squares are not white in {words.joined(redone)}, so the "
                "coefficients are by GLS; the statistics of fit remain those of least squares."
            )
        names = (name for column in columns.values() for name in column.shown.design.names)
        if any(name.startswith("lag(ect") for name in names):
            yield "Each ect is the error of a long-run relation."
        if any(column.shown.lagged_levels.any() for column in columns.values()):
            yield "Lagged levels have no stars, since their t ratios are not standard."
        if lagged := [k for k, column in columns.items() if column.shown.short_run]:
            yield (
                f"For {words.joined(lagged)}, the statistics of fit are those of the equation in "
                "changes, which loses the first observations to lags."
            )
        if dynamic := [k for k, column in columns.items() if column.shown.method == "dols"]:
            yield (
                f"For {words.joined(dynamic)}, the estimates lose observations at both ends to "
                "leads and lags; the statistics of fit are of the whole sample."
            )
        plain = [self._heading(k) for k, c in columns.items() if not c.shown.design.has_constant]
        if plain and _SHARES & {*self._statistics}:
            yield f"Without an intercept, as in {words.joined(plain)}, R² is not centred."
        fitted = {(c.shown.design.y.tobytes(), len(c.fit.resid)) for c in columns.values()}
        if len(fitted) > 1 and _LIKELIHOODS & {*self._statistics}:
            yield "The likelihoods are of different data, and cannot be compared."
        for label, by_fit in self._tests.items():
            found = [result for result in by_fit.values() if isinstance(result, TestResult)]
            if label in self._causes[:1]:
                kind = "bootstrap" if found[0]._bootstrap else "standard"
                yield f"The last rows are {found[0].name} tests that a series does not help to"
                yield f"predict the column's; their {kind} p-values are in square brackets."
            if label in self._causes:
                continue
            for name, result in {result.name: result for result in found}.items():
                tested = ((k, r) for k, r in by_fit.items() if isinstance(r, TestResult))
                own = {k: r for k, r in tested if r.name == name}
                nulls = dict.fromkeys(r.null for r in own.values())
                if len(nulls) > 2:
                    series = {k: columns[k].shown.design.response for k in own}
                    nulls = {r.null.replace(f" of {series[k]} ", " "): None for k, r in own.items()}
                kind = "bootstrap" if result._bootstrap else "standard"
                named = [text for k in own for text in columns[k].series]
                claims = ", or that ".join(style.worded(null, named) for null in nulls)
                yield f"{style.labels.get(label, name)} tests that {claims};"
                yield f"its {kind} p-value is in square brackets."

    def summary(self) -> Summary:
        """The table, with its footnotes. CSV and JSON hold `to_frame` after it."""
        frame, table = self.to_frame(), self._table()
        records = [[cell_of(value) for value in row] for row in frame.itertuples(index=False)]
        below: list[Block] = [Paragraph(" ".join(self._footnote())), *notes(self.notes)]
        return Summary("Estimates", [table, *below], [table, Table(list(frame), records), *below])


def estimates_table(
    fits: Fit | Vecm | Sequence[Fit | Vecm] | Mapping[str, Fit | Vecm],
    *,
    labels: Mapping[str, str] | None = None,
    keep: str | Sequence[str] | None = None,
    drop: str | Sequence[str] | None = None,
    digits: int | None = None,
    stars: Sequence[float] | bool = STARS,
    seasonals: bool = False,
    statistics: Sequence[str] | Mapping[str, Callable[[Fit], Any]] = ("nobs", "rsquared"),
    tests: str | Sequence[str] | Mapping[str, Any] = (),
    pvalue: PValue = "bootstrap",
    draws: int | None = None,
    seed: int | None = None,
) -> EstimatesTable:
    """Put fits side by side, with the estimates, errors and stars that their summaries trust.

    Parameters
    ----------
    fits : list or dict of Fit
        The keys of a dict head the columns. A `Vecm` gives a column for each of its equations.
    labels : dict, optional
        What is printed for a coefficient, a term, a response or a test; or for a column of the
        data, wherever it stands, as in ``log(Income)``.
    keep, drop : str or list of str, optional
        Terms or coefficients to show, in this order; or to leave out.
    digits : int, optional
        Decimals; by default four significant digits.
    stars : tuple of float, or False
        The levels of one star, two, and so on.
    seasonals : bool
        Show each seasonal coefficient, rather than one row for all.
    statistics : list or dict
        Among "nobs", "rsquared", "rsquared_adj", "sigma", "llf", "aic", "bic" and "adjustment"; or
        functions of a fit, by their labels.
    tests : list or dict
        As in `screen`, such as ``["unit_root", "white"]``. For a `Vecm`, also "causality".
    pvalue, draws, seed
        For those tests, as in `Fit.unit_root_test`; by default the bootstrap's.

    Returns
    -------
    EstimatesTable

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> fit = tsb.fit("flow ~ break(1898)", tsb.datasets.load("nile"))
    >>> print(tsb.estimates_table([fit], labels={"break(1898)": "After 1898"}, digits=1))
    Estimates
    ...
    After 1898    -247.8***
                   (28.4)
    ...
    """
    style = Style.of(stars, digits, labels)
    named, systems = named_fits(fits)
    columns = {}
    for label, fit in named.items():
        best = trusted(estimate_of(fit))
        columns[label] = Column(fit, best and widened(best))
    terms = {name: name for column in columns.values() for name in column.coefficients()}
    for column in columns.values():
        terms |= {c.name: term_name(c) for c in column.shown.design.columns if c.name in terms}
    absent = [name for fit in named.values() for name in estimate_of(fit).design.names]
    terms = dict(sorted(terms.items(), key=lambda item: item[0] not in absent))  # The noise's last.
    names = list(terms) if keep is None else _matching("keep", keep, terms, absent)
    unwanted = [] if drop is None else _matching("drop", drop, terms, absent)
    shared = Options(pvalue=pvalue, draws=draws, seed=seed, shared_draws=True)
    tests, causes = _without_causality(tests)
    requests = read_requests(tests, shared) if tests else {}
    results: dict[str, Mapping[str, TestResult | str | None]] = {
        name: {k: _tested(request, fit) for k, fit in named.items()}
        for name, request in requests.items()
    }
    links = {} if causes is None else causality_rows(list(named), systems, causes, shared)
    results |= links
    responses = [column.shown.design.response for column in columns.values()]
    data = [str(name) for fit in named.values() for name in fit.model._data.frame]
    style = style.checked([*terms, *terms.values(), *absent, *responses, *results], data)
    return EstimatesTable(
        columns,
        tuple(name for name in names if name not in unwanted),
        style,
        check_flag("seasonals", seasonals),
        _measured(statistics, list(named.values())),
        results,
        tuple(links),
        tuple(each.series for each in systems.values()),
    )


def _without_causality(tests: Any) -> tuple[Any, Mapping[str, Any] | None]:
    """The tests of single fits; and the options of "causality", if that is asked for."""
    names = [tests] if isinstance(tests, str) else tests
    if isinstance(names, (list, tuple)) and all(isinstance(name, str) for name in names):
        names = {name: {} for name in names}
    if not isinstance(names, Mapping) or not isinstance(names.get("causality"), Mapping):
        return tests, None
    return {k: v for k, v in names.items() if k != "causality"}, names["causality"]


def _matching(option: str, wanted: Any, terms: dict[str, str], absent: list[str]) -> list[str]:
    """The coefficients that these names of coefficients or terms refer to."""
    found: list[str] = []
    for word in wanted if isinstance(wanted, (list, tuple)) else [wanted]:
        bare = "".join(str(word).split())
        own = [
            n for n, term in terms.items() if bare in ("".join(n.split()), "".join(term.split()))
        ]
        if not own and word not in absent:
            hint = did_you_mean(word, [*terms, *terms.values()])
            raise TsbreaksError(f"{option}= has {word!r}, which no fit has.{hint}")
        found += own
    return list(dict.fromkeys(found))


def _measured(statistics: Any, fits: list[Fit]) -> dict[str, list[Cell]]:
    if isinstance(statistics, Mapping):
        if not all(map(callable, statistics.values())):
            raise TsbreaksError("A dict in statistics= has a function of a fit for each label.")
        return {
            str(k): [cell_of(measure(fit)) for fit in fits] for k, measure in statistics.items()
        }
    names = statistics if isinstance(statistics, (list, tuple)) else [statistics]
    chosen = (_STATISTICS[check_choice("statistic", name, _STATISTICS)] for name in names)
    return {title: [measure(fit) for fit in fits] for title, measure in chosen}


def _tested(request: Request, fit: Fit) -> TestResult | str:
    try:
        if request.test is None:
            return request.result(fit)
        return request.test.prepare(estimate_of(fit), request.options, request.shared).result()
    except TsbreaksError as error:
        return first_line(error)
