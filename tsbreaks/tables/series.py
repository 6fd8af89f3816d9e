"""The series of a unit-root table, and the tests of each in levels and differences."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from tsbreaks.advice import first_line, say
from tsbreaks.bulk.many import ManySeries
from tsbreaks.bulk.requests import Request
from tsbreaks.data.observations import Observations, as_frame, within
from tsbreaks.errors import TsbreaksError, did_you_mean
from tsbreaks.formula.design import Design
from tsbreaks.formula.differencing import differenced
from tsbreaks.formula.expression import Expression
from tsbreaks.formula.factors import Break, Factor, Pulse, Window
from tsbreaks.formula.parser import for_column, quoted, sides, term_text
from tsbreaks.formula.request import read_request, widest
from tsbreaks.formula.sample import select
from tsbreaks.hypotheses.procedure import Procedure
from tsbreaks.model import Model
from tsbreaks.nulls.distribution import Distribution
from tsbreaks.report import words
from tsbreaks.report.result import TestResult


class Series(NamedTuple):
    """``group`` is the unit of a long table. ``data`` are an error's text if there are none."""

    name: str
    group: str | None
    formula: str
    data: Observations | str

    @property
    def response(self) -> str:
        return _response(self.formula).source.text


class Tested(NamedTuple):
    """One series at one order of differences. A test that was refused has its reason."""

    formula: str
    design: Design | None
    results: dict[str, TestResult | str]
    outside: tuple[str, ...] = ()  # The dated terms that its sample does not reach.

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
        name, *rest = dict.fromkeys([self.series.name, self.series.group, self.sample])
        inside = "; ".join(filter(None, rest))
        return f"{name} ({inside})" if inside else str(name)

    @property
    def period(self) -> str:
        design = self.tested[0].design
        return design.calendar.span() if design else self.sample


def gather(
    formulas: Any, data: Any, by: Any, time: Any, options: dict[str, Any], span: tuple[Any, Any]
) -> list[Series]:
    """From one formula, a list of them, or a dict of them by column."""

    def many(text: str) -> ManySeries:
        return ManySeries.read(text, data, by, time, **options, searching=True, span=span)

    def columns(text: str) -> list[str]:
        """Those that a dot stands for."""
        if by is None:
            rows = within(data, time)
            found = [column for column in rows.frame if column not in rows.date_parts]
        else:
            panel = many(f"~ {sides(text)[1].text}").panel
            found = [c for c in panel.columns if c not in getattr(panel, "date_parts", ())]
        used = {name for each in widest(_for_column(text, "_")).expressions for name in each.names}
        return [name for name in map(str, found) if name not in used]

    if isinstance(formulas, Mapping):
        known = list(map(str, as_frame(data).columns))
        for name in (name for name in formulas if str(name) not in known):
            raise TsbreaksError(f"There is no column {name!r}.{did_you_mean(name, known)}")
        texts = [_for_column(text, str(name)) for name, text in formulas.items()]
    else:
        texts = []
        for text in formulas if isinstance(formulas, (list, tuple)) else [formulas]:
            texts += [_for_column(text, c) for c in columns(text)] if _has_dot(text) else [text]
    if not texts:
        raise TsbreaksError("There is no series to test. Give a formula, and a column of numbers.")
    named = zip(_names(texts), texts, strict=True)
    if by is not None:
        alone = len(texts) == 1
        return [s for name, text in named for s in _groups(name, text, many(text), alone)]
    rows = within(data, time, *span)
    for text in () if rows.bare else texts:
        for expression in (_response(text), *widest(text).expressions):
            expression.check(rows, options["context"] or {})  # A mistake in the call itself.
    return [Series(name, None, text, rows) for name, text in named]


def _names(texts: list[str]) -> list[str]:
    """Its column's for a series or its logarithm; or as much of the formula as tells it apart."""
    responses = list(map(_response, texts))
    plain = [len(r.names) == 1 and len(r.functions) <= bool(r.log_base) for r in responses]
    names = [r.names[0] if own else r.source.text for r, own in zip(responses, plain, strict=True)]
    for longer in ([response.source.text for response in responses], texts):
        counts = Counter(names)
        names = [new if counts[old] > 1 else old for old, new in zip(names, longer, strict=True)]
    return names


def _has_dot(text: str) -> bool:
    left = sides(text)[0]
    return not left.text or any(token.text == "." for token in left.tokens())


def _for_column(text: str, name: str) -> str:
    return for_column(text, quoted(name))


def _response(text: str) -> Expression:
    response = widest(text).response
    assert response is not None
    return response


def _groups(name: str, text: str, many: ManySeries, alone: bool) -> Iterator[Series]:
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

    def run(self, series: Series) -> list[Tested]:
        """In levels, and after each difference."""
        found: list[Tested] = []
        text, design = series.formula, None
        try:
            if isinstance(series.data, str):
                raise TsbreaksError(series.data)
            data = series.data
            text, outside = self._inside(text, data)
            for _ in range(self.differences + 1):
                text = text if design is None else _next_formula(design)
                design = Model(text, data, **self.options).fit()._design
                if design.regressors:
                    raise TsbreaksError(
                        f"{design.regressors[0].text} is another series, so this is a relation. "
                        "Write it in fixed() if it is deterministic."
                    )
                results = {label: _result(r, design) for label, r in self.requests.items()}
                found.append(Tested(design.formula.text, design, results, outside))
        except TsbreaksError as error:
            failed = Tested(text, None, dict.fromkeys(self.requests, first_line(error)))
            found += [failed] * (self.differences + 1 - len(found))
        return found

    def _inside(self, text: str, data: Observations) -> tuple[str, tuple[str, ...]]:
        """Without the dated terms that this series or subperiod does not reach."""
        if data.bare:
            return text, ()
        formula, context = widest(text), self.options["context"] or {}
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
        if not (request := read_request(text)):
            kept = (term for term in map(term_text, formula.terms) if term not in outside)
            return formula.with_terms(kept).text, tuple(outside)
        parts = [term for term in map(term_text, request.stated.terms) if term not in outside]
        parts += [f"maybe({offer})" for offer in request.offers if offer not in outside]
        right = " + ".join([*parts, *["?"] * request.free]) or "1"
        return f"{sides(text)[0].text} ~ {right}", tuple(outside)


def _next_formula(design: Design) -> str:
    """After a search, the changes are searched afresh, on the scale that was chosen."""
    if design.search is None:
        return differenced(design).text
    chosen = design.search.terms
    stated = tuple(term for term in design.formula.terms if term_text(term) not in chosen)
    return differenced(design, stated).text + " + ?"


def _result(request: Request, design: Design) -> TestResult | str:
    try:
        test = request.procedure(design)
        result = test.result()
    except TsbreaksError as error:
        return first_line(error)
    if request.family == "unit_root" and result._bootstrap and result.pvalue > 0.1:
        return replace(result, notes=(*result.notes, *_against_the_tables(test, result)))
    return result


def _against_the_tables(test: Procedure, result: TestResult) -> Iterator[str]:
    """Why a statistic far beyond the printed critical values has no star, lest it seem a slip."""
    printed = test.reference(test.statistic, test.outcome, 0).standard
    value = test.outcome.statistics[test.statistic]
    if isinstance(printed, Distribution) and test.pvalues_of(value, printed)[0] < 0.01:
        reasons = words.joined(test.doubts() or ["dynamics that the lags do not remove"])
        yield say(
            "The statistic {} is beyond the printed 1% value, which fails for data with {}.",
            f"{result.statistic:.3f}",
            reasons,
        )
