"""The series of a unit-root table, and the tests of each in levels and differences."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from tsbreaks.advice import first_line, say
from tsbreaks.bulk.many import ManySeries
from tsbreaks.bulk.requests import Request
from tsbreaks.data.observations import Observations, as_frame, within
from tsbreaks.errors import TsbreaksError, did_you_mean
from tsbreaks.formula.design import Design
from tsbreaks.formula.differencing import differenced
from tsbreaks.formula.factors import Break, Factor, Pulse, Window
from tsbreaks.formula.parser import parse, quoted, sides, term_text
from tsbreaks.formula.request import read_request
from tsbreaks.formula.sample import select
from tsbreaks.model import Model
from tsbreaks.report import words
from tsbreaks.report.result import TestResult


class Series(NamedTuple):
    """``group`` is the unit of a long table. ``data`` are an error's text if there are none."""

    name: str
    group: str | None
    formula: str
    data: Observations | str


class Tested(NamedTuple):
    """One series at one order of differences. A test that was refused has its reason."""

    formula: str
    design: Design | None
    results: dict[str, TestResult | str]
    notes: tuple[str, ...] = ()

    @property
    def found(self) -> dict[str, TestResult]:
        return {label: r for label, r in self.results.items() if isinstance(r, TestResult)}

    @property
    def terms(self) -> str:
        if self.design is None:
            return ""
        formula = self.design.formula
        return (
            " + ".join([*["constant"] * formula.intercept, *map(term_text, formula.terms)])
            or "none"
        )

    def new_dates(self, result: TestResult) -> list[str]:
        """The breaks of one of its tests that were not stated."""
        design = self.design
        assert design is not None
        found = {event.start for event in design.search.dated} if design.search else set()
        stated = design.dates({*design.known.break_cuts} - found)
        return [words.date(date) for date in result.break_dates if date not in stated]


class Row(NamedTuple):
    """A series on one ``sample``, which is empty unless there are subperiods."""

    series: Series
    sample: str
    tested: list[Tested]

    @property
    def name(self) -> str:
        return ", ".join(
            dict.fromkeys(filter(None, [self.series.name, self.series.group, self.sample]))
        )

    @property
    def period(self) -> str:
        design = self.tested[0].design
        return design.calendar.span() if design else self.sample


def gather(formulas: Any, data: Any, by: Any, time: Any, options: dict[str, Any]) -> list[Series]:
    """From one formula, a list of them, or a dict of them by column."""
    if isinstance(formulas, Mapping):
        columns = list(map(str, as_frame(data).columns))
        for name in (name for name in formulas if str(name) not in columns):
            raise TsbreaksError(f"There is no column {name!r}.{did_you_mean(name, columns)}")
        named = [(str(name), _for_column(text, str(name))) for name, text in formulas.items()]
    else:
        texts = formulas if isinstance(formulas, (list, tuple)) else [formulas]
        named = [pair for text in texts for pair in _expanded(text, data, by, time, options)]
    if not named:
        raise TsbreaksError("There is no series to test. Give a formula, and a column of numbers.")
    return [
        series
        for name, text in named
        for series in _with_data(name, text, data, by, time, options, alone=len(named) == 1)
    ]


def _has_dot(text: str) -> bool:
    left = sides(text)[0]
    return not left.text or any(token.text == "." for token in left.tokens())


def _for_column(text: str, name: str) -> str:
    left, right = sides(text)
    response = left.text or quoted(name)
    for dot in reversed([token for token in left.tokens() if token.text == "."]):
        at = dot.start - left.start
        response = response[:at] + quoted(name) + response[at + 1 :]
    return f"{response} ~ {right.text}"


def _whole(text: str) -> Any:
    """The formula with any offers in it."""
    request = read_request(text)
    return request.whole if request else parse(text)


def _expanded(
    text: str, data: Any, by: Any, time: Any, options: dict[str, Any]
) -> list[tuple[str, str]]:
    """Each series' name and formula. A dot, or no response, stands for each column."""
    if not _has_dot(text):
        response = _whole(text).response
        return [(response.names[0] if len(response.names) == 1 else response.source.text, text)]
    used = {
        name
        for expression in _whole(_for_column(text, "_")).expressions
        for name in expression.names
    }
    if by is None:
        rows = within(data, time)
    else:
        rows = _many(f"~ {sides(text)[1].text}", data, by, time, options).panel.alone(0)
    columns = [column for column in rows.frame.columns if column not in rows.date_parts]
    return [(name, _for_column(text, name)) for name in map(str, columns) if name not in used]


def _many(text: str, data: Any, by: Any, time: Any, options: dict[str, Any]) -> ManySeries:
    return ManySeries.read(text, data, by, time, **options, searching=True)


def _with_data(
    name: str, text: str, data: Any, by: Any, time: Any, options: dict[str, Any], alone: bool
) -> Iterator[Series]:
    if by is None:
        rows, whole = within(data, time), _whole(text)
        for expression in () if rows.bare else (whole.response, *whole.expressions):
            expression.check(
                rows, options["context"] or {}
            )  # A mistake in the call, not a series'.
        yield Series(name, None, text, rows)
        return
    many = _many(text, data, by, time, options)
    for item, group in enumerate(map(words.series_name, many.labels)):
        own: Observations | str
        try:
            own = many.panel.alone(item)
        except TsbreaksError as error:
            own = first_line(error)
        yield Series(group if alone else name, group, text, own)


@dataclass(frozen=True)
class Testing:
    requests: dict[str, Request]
    differences: int
    options: dict[str, Any]

    def run(self, series: Series, span: tuple[Any, Any]) -> list[Tested]:
        """In levels, and after each difference."""
        found: list[Tested] = []
        text, design, notes = series.formula, None, tuple[str, ...]()
        try:
            if isinstance(series.data, str):
                raise TsbreaksError(series.data)
            data = within(series.data, None, *span)
            text, notes = self._inside(text, data)
            for _ in range(self.differences + 1):
                text = text if design is None else _next_formula(design)
                design = Model(text, data, **self.options).fit()._design
                if design.regressors:
                    raise TsbreaksError(
                        f"{design.regressors[0].text} is another series, so this is a relation. "
                        "Write it in fixed() if it is deterministic."
                    )
                results = {label: _result(r, design) for label, r in self.requests.items()}
                found.append(Tested(design.formula.text, design, results, notes))
        except TsbreaksError as error:
            failed = Tested(text, None, dict.fromkeys(self.requests, first_line(error)))
            found += [failed] * (self.differences + 1 - len(found))
        return found

    def _inside(self, text: str, data: Observations) -> tuple[str, tuple[str, ...]]:
        """Without the dated terms that this series or subperiod does not reach."""
        if read_request(text) or data.bare:
            return text, ()
        formula, context = parse(text), self.options["context"] or {}
        calendar = select(formula, data, context, self.options["missing"]).calendar

        def reached(factor: Factor) -> bool:
            if isinstance(factor, Break):
                return calendar.locate(factor.date) not in (None, len(calendar))
            if isinstance(factor, Window):
                return any(map(calendar.locate, (factor.first, factor.last)))
            return not isinstance(factor, Pulse) or bool(calendar.locate(factor.date))

        outside = [term_text(term) for term in formula.terms if not all(map(reached, term))]
        if not outside:
            return text, ()
        kept = formula.with_terms(t for t in map(term_text, formula.terms) if t not in outside)
        note = say("The sample does not reach {}, which is left out.", words.joined(outside))
        return kept.text, (note,)


def _next_formula(design: Design) -> str:
    """After a search, the changes are searched afresh, on the scale that was chosen."""
    if design.search is None:
        return differenced(design).text
    chosen = design.search.terms
    stated = tuple(term for term in design.formula.terms if term_text(term) not in chosen)
    return differenced(design, stated).text + " + ?"


def _result(request: Request, design: Design) -> TestResult | str:
    try:
        return request.procedure(design).result()
    except TsbreaksError as error:
        return first_line(error)
