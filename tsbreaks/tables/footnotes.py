"""What a reader must know under a unit-root table."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence

from tsbreaks.advice import say, without_advice
from tsbreaks.formula.sample import TRIMMED
from tsbreaks.hypotheses.unit_root_search import SearchTest
from tsbreaks.report import words
from tsbreaks.report.blocks import shown
from tsbreaks.report.result import TestResult
from tsbreaks.tables.series import Row

ORDERS = ("Levels", "First differences", "Second differences")
NULLS = {"unit_root": "a unit root", "stationarity": "stationarity"}
# The table shows each series' period, and no fit.
_UNSAID = (TRIMMED, words.GLS_DATES, words.LEAST_FAVOURABLE)


def on_series(rows: Sequence[Row]) -> Iterator[str]:
    """Their scale and their sample, as far as the table does not show them."""
    fitted = [row for row in rows if row.tested[0].design]
    if fitted and all(map(_is_logged, fitted)):
        yield "The series are in logarithms."
    elif names := [row.series.name for row in rows if _is_logged(row)]:
        yield f"In logarithms: {words.joined(dict.fromkeys(names))}."
    if len(periods := {row.period for row in rows} - {""}) == 1:
        yield f"Sample: {periods.pop()}."


def _is_logged(row: Row) -> bool:
    """Whether it is, although its name does not say so."""
    design = row.tested[0].design
    response = design.formula.response if design else None
    return bool(response and response.log_base and response.source.text not in row.series.name)


def shared_terms(rows: Sequence[Row]) -> list[str]:
    """Those at each order of differences; none unless all series have the same."""
    orders = [
        {t.terms for t in order} - {""} for order in zip(*(r.tested for r in rows), strict=True)
    ]
    return [text for terms in orders for text in terms] * all(len(terms) < 2 for terms in orders)


def on_terms(rows: Sequence[Row], all_shown: bool) -> str:
    if any(row.tested[0].design and row.tested[0].design.search for row in rows):
        names = {result.name for row in rows for t in row.tested for result in t.found.values()}
        marked = (
            " A cell marked LR is of the unit-root test that repeats the search, which rejects for "
            "large values."
        )
        chosen = "A search chose the terms, and afresh for any differences."
        return chosen + marked * (SearchTest.name in names)
    if all_shown:
        return ""
    if shared := shared_terms(rows):
        pairs = zip(ORDERS, shared, strict=False)
        return f"Terms: {'; '.join(f'in {order.lower()}, {terms}' for order, terms in pairs)}."
    algebra = (
        "The terms shown are those in levels. In differences a trend becomes a constant, a shift a "
        "pulse, and a change of slope a shift."
    )
    return algebra * (len(rows[0].tested) > 1)


def on_test(header: str, family: str, results: list[TestResult]) -> str:
    """Its null hypothesis, the forms that it took, its rule for lags, and its p-values."""
    names = list(dict.fromkeys(result.name for result in results))
    if any(name.lower() != header.lower() for name in names):
        header += f" (here {' or '.join(names)})"
    parts = [f"{header}: the null hypothesis is {NULLS[family]}"]
    parts.append(" or ".join(dict.fromkeys(filter(None, map(_rule, results)))))
    sources = (result.null_distribution.source.replace(" of these data", "") for result in results)
    listed = " or ".join(dict.fromkeys(sources))
    listed = re.sub(r"^(.*), ([\d,]+) draws or \1, ", r"\1, \2 or ", listed)  # One kind, said once.
    parts.append(f"p-values: {listed}" * bool(results))
    return "; ".join(filter(None, parts)) + "."


def _rule(result: TestResult) -> str:
    """How its lags were chosen, without the numbers that differ from series to series."""
    setting = {name: shown(cell) for name, cell in result._setting}
    if "Lags" in setting:
        chosen = re.search(r"chosen by (.*?) from", setting["Lags"])
        return f"lags by {chosen[1]}" if chosen else "fixed lags"
    variance = re.sub(r", (\d+ lags?|bandwidth [\d.]+)$|;.*", "", setting.get("Variance", ""))
    return f"variance: {variance}" * bool(variance)


def on_cells(rows: Sequence[Row]) -> str:
    cells = [(t, result) for row in rows for t in row.tested for result in t.found.values()]
    lags = any(result.lags is not None and not t.new_dates(result) for t, result in cells)
    dates = any(t.new_dates(result) for t, result in cells)
    inside = ["the lags"] * lags + ["the estimated break's last old period"] * dates
    return f"In parentheses: {' or '.join(inside)}." * bool(inside)


def reasons(rows: Sequence[Row], headers: Mapping[str, str]) -> list[str]:
    """Why each empty cell is so: once if that is the same in every row."""
    found = {row.name: list(dict.fromkeys(_reasons(row, headers))) for row in rows}
    if len(set(map(tuple, found.values()))) == 1:
        return next(iter(found.values()))
    return [say("{}: {}", name, text) for name, texts in found.items() for text in texts]


def _reasons(row: Row, headers: Mapping[str, str]) -> Iterator[str]:
    for tested in row.tested:
        for label, why in tested.results.items():
            if not isinstance(why, str):
                continue
            if tested.design is None:
                yield say("Not tested{}. {}", " in differences" * bool(row.tested[0].design), why)
            else:
                yield say("No {}. {}", headers[label], why)


def cautions(rows: Sequence[Row], headers: Mapping[str, str]) -> list[str]:
    named = [(row.name, list(dict.fromkeys(_cautions(row, headers)))) for row in rows]
    return words.notes_of_many(named)


def _cautions(row: Row, headers: Mapping[str, str]) -> Iterator[str]:
    """Those on the data once, and each test's own under its name."""
    if outside := row.tested[0].outside:
        yield say("The sample does not reach {}, which is left out.", words.joined(outside))
    for order, tested in enumerate(row.tested):
        general = words.design_notes(tested.design) if tested.design else []
        yield from filter(_is_said, () if order else general)
        for label, result in tested.found.items():
            own = (note for note in result.notes if note not in general and _is_said(note))
            yield from (f"({headers[label]}) " + without_advice(note) for note in own)


def _is_said(note: str) -> bool:
    return getattr(note, "template", None) not in _UNSAID
