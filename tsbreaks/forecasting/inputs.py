"""The periods after a sample: their dates, and the values of the formula's data terms."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from tsbreaks import limits
from tsbreaks.advice import Option, Phrase, say
from tsbreaks.data.calendar import Calendar, Date
from tsbreaks.data.observations import Observations
from tsbreaks.data.spacing import anchored_offset, stamps_after
from tsbreaks.errors import TsbreaksError, check_integer, did_you_mean, listing
from tsbreaks.forecasting.new_rows import extended, new_rows, on_trading_days
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import Variable
from tsbreaks.formula.sample import category_codes
from tsbreaks.numerics.linalg import Array
from tsbreaks.report.blocks import plural


@dataclass(frozen=True, eq=False)
class Future:
    """A sample and what follows it.

    Attributes
    ----------
    calendar, values
        From the start of the sample. A lag of the response is zero where it is not yet known.
    index
        The labels of the new periods.
    own_lags
        The regressors that are plain lags of the response.
    given
        The columns whose future values were used.
    shown
        Which of the new periods have all their values. The others are passed over.
    """

    calendar: Calendar
    values: dict[Variable, Array]
    index: pd.Index
    own_lags: dict[Variable, int]
    given: list[str]
    shown: Array
    notes: tuple[str, ...] = ()


def ahead(
    design: Design,
    data: Observations,
    context: Mapping[str, Any],
    steps: Any,
    predicts: bool = True,
) -> Future:
    """The next periods, with any values that the data already hold for them.

    ``predicts`` says whether the model has a ``predict`` method, which an error may then name.
    """
    if isinstance(steps, (str, date, pd.Period, np.datetime64)):
        steps = _steps_to(design.calendar, steps)
    steps = check_integer("steps", steps, 1, limits.FORECAST_STEPS)
    data = _trading_days(design, data, keep_later=True)
    later = data.rows(data.calendar.index > design.calendar.index[-1])
    if design.calendar.daily:  # An empty weekend after the sample is no trading day either.
        later = later.rows(later.calendar.index.day_of_week.isin(design.calendar.index.day_of_week))
    dates = later.calendar.index
    if design.calendar.has_holidays and len(dates) >= steps:
        calendar = on_trading_days(design, dates[: limits.FORECAST_STEPS])
    else:
        calendar = extended(design.calendar, min(max(steps, len(dates)), limits.FORECAST_STEPS))
    rows = later.frame.set_axis(dates).reindex(calendar.index[design.nobs :])
    return _future(design, data, context, calendar, rows, steps, predicts=predicts)


def _steps_to(calendar: Calendar, last: str | date | pd.Period | np.datetime64) -> int:
    """The number of periods from the end of the sample to ``last``."""
    end: Date | pd.Timestamp
    if isinstance(last, pd.Period):
        end = last.end_time.floor("us")
    elif isinstance(last, str) and not re.search(r"[ T]\d\d?:\d\d", last):
        end = Date.parse(last)
    else:
        try:
            end = pd.Timestamp(last)
        except ValueError:
            raise TsbreaksError(f"{last!r} is not a date or a time.") from None
    try:
        steps = calendar.steps_to(end, limits.FORECAST_STEPS)
    except (OverflowError, pd.errors.OutOfBoundsDatetime):
        steps = None
    if steps is None:
        raise TsbreaksError(
            f"A forecast ends from 1 to {limits.FORECAST_STEPS:,} periods after the sample, "
            f"{calendar.span()}; {last} does not."
        )
    return steps


def given(
    design: Design,
    data: Observations,
    context: Mapping[str, Any],
    new_data: Any,
    observed: bool = False,
) -> Future:
    """The periods of ``new_data``, which must follow the sample.

    If they were ``observed``, the values include the response's, under `response_factor`.
    """
    frame, calendar, notes = new_rows(design, data, new_data, observed)
    future = _future(design, _trading_days(design, data), context, calendar, frame, None, observed)
    return replace(future, notes=(*notes, *future.notes))


def _labels(design: Design, dates: pd.Index) -> pd.Index:
    """The calendar's dates, in the form of the user's index."""
    index, own = design.sample.index, design.calendar.index
    if index.dtype == own.dtype:
        return dates
    stamps = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    if isinstance(dates, pd.PeriodIndex):
        size = {"Y": 12, "Q": 3, "M": 1}[dates.freqstr[0]]
        dates = _stamps_in_months(stamps, (dates.asi8 - own[-1].ordinal) * size)
    return dates.to_period(index.freq) if isinstance(index, pd.PeriodIndex) else dates


def _stamps_in_months(index: pd.DatetimeIndex, moves: Array) -> pd.DatetimeIndex:
    """Stamps so many months after the last one, at the same place in their month."""
    last = index[-1]
    offset = anchored_offset(index)
    if offset is None:
        # The last stamp may be that of an unfinished month, so all of them are asked.
        ends = np.mean(index.is_month_end) > 0.5
        offset = pd.offsets.MonthEnd(moves[0]) if ends else pd.DateOffset(months=int(moves[0]))
        last += pd.offsets.MonthEnd(0) if ends else pd.Timedelta(0)
    return stamps_after(last.as_unit(index.unit), offset, len(moves)).rename(index.name)


def _trading_days(design: Design, data: Observations, keep_later: bool = False) -> Observations:
    """Leave out the holidays, as the sample did, so that lags reach the same rows."""
    if not data.calendar.has_holidays:
        return data
    assert design.formula.response is not None
    expressions = [design.formula.response, *design.formula.expressions]
    names = {name for expression in expressions for name in expression.names if name in data}
    full = np.logical_and.reduce([data.column(name).notna().to_numpy() for name in names])
    return data.rows(full | (keep_later & (data.calendar.index > design.calendar.index[-1])))


def _own_lags(design: Design) -> dict[Variable, int]:
    assert design.formula.response is not None
    head, found = ("lag", "(", *design.formula.response.key), {}
    for factor in design.formula.factors(Variable):
        key = factor.expression.key
        tail = key[len(head) :]
        lag = (
            "1" if tail == (")",) else tail[1] if tail[::2] == (",", ")") and len(tail) == 3 else ""
        )
        alone = [term for term in design.formula.terms if factor in term] == [(factor,)]
        if key[: len(head)] == head and lag.isdigit() and alone and factor.role != "category":
            found[factor] = int(lag)
    return found


def response_factor(design: Design) -> Variable:
    assert design.formula.response is not None
    return Variable(design.formula.response.source, design.formula.response, "response")


def _future(
    design: Design,
    data: Observations,
    context: Mapping[str, Any],
    calendar: Calendar,
    rows: pd.DataFrame,
    steps: int | None,
    observed: bool = False,
    predicts: bool = True,
) -> Future:
    """Evaluate the data terms over the past and ``rows``; ``steps`` is None for predict."""
    past = data.rows(data.calendar.index <= design.calendar.index[-1])
    factors, own_lags = design.formula.factors(Variable), _own_lags(design)
    old = design.sample.values
    if observed:
        factors, own_lags = [response_factor(design), *factors], {}
        old = {**old, factors[0]: design.y}
    new, start = Observations(rows, calendar[design.nobs :]), len(past.calendar)
    names = {name for f in factors for name in f.expression.names if name in past}
    wanted = {name for f in factors if f not in own_lags for name in f.expression.names}
    for factor in (f for f in factors if f.role != "category" and f not in own_lags):
        for name in (name for name in factor.expression.names if name in names and name in new):
            new.numbers(name)  # Refuses complex numbers and dates, before their type is lost.
    columns = {}
    for name in sorted(names):
        cells = np.append(past.column(name).to_numpy(object), np.full(len(rows), np.nan))
        if name in new and name in wanted:
            cells[start:] = new.column(name).to_numpy(object)
        columns[name] = pd.Series(cells, dtype=object)
    ticks = np.append(past.calendar.ticks, past.calendar.ticks[-1] + 1 + np.arange(len(rows)))
    index = past.calendar.index.append(calendar.index[design.nobs :])
    whole = Observations(pd.DataFrame(columns), replace(calendar, index=index, ticks=ticks))
    inside = past.calendar.index.get_indexer(design.calendar.index)

    count = steps or len(rows)
    later = {}
    for factor in factors:
        numbers = _evaluate(design, factor, whole, context)
        if not np.allclose(numbers[inside], old[factor], rtol=1e-12, atol=0):
            raise factor.source.error(
                "New rows change this term's values inside the sample, so its coefficient does "
                "not apply to them. Compute it as a column of the data. If it is a lead, note "
                f"that new_data starts at {new.calendar.label(0)}, and must agree with the data."
            )
        later[factor] = numbers[start : start + count].copy()
        if factor in own_lags:
            later[factor][own_lags[factor] :] = 0

    complete = np.isnan([np.zeros(count), *later.values()]).sum(axis=0) == 0
    # As in a fit, empty rows at the end are trimmed. A lead uses up the last rows too.
    end = count if steps or not complete.any() else int(np.flatnonzero(complete)[-1]) + 1
    closes = design.sample.closes_gaps and not steps and not own_lags and complete.any()
    for factor, numbers in later.items():
        missing = np.flatnonzero(np.isnan(numbers[:end]))
        if missing.size and not closes:
            raise _lacking(design, factor, new, int(missing[0]), names, steps, predicts)
        if (bad := np.flatnonzero(np.abs(numbers[:end]) > limits.MAGNITUDE)).size:
            raise TsbreaksError(
                f"{factor.text} is undefined or too large at {new.calendar.label(bad[0])}. "
                "Correct the future values."
            )
    notes = []
    if end < count:
        notes.append(f"New rows with missing values were trimmed: {count - end:,} at the end.")
    if holes := int(np.sum(~complete[:end])):
        notes.append(f"{plural(holes, 'new period')} without data had to be passed over.")

    labels = _labels(design, calendar.index[design.nobs :])[:end]
    calendar = calendar[: design.nobs + end]
    # A period that is passed over takes the last value, which is within any spline's range.
    filled = {f: np.nan_to_num(v[:end], nan=old[f][-1]) for f, v in later.items()}
    values = {f: np.append(old[f], numbers) for f, numbers in filled.items()}
    used = [n for n in sorted(names & wanted) if n in new and new.column(n)[:end].notna().any()]
    return Future(calendar, values, labels, own_lags, used, complete[:end], tuple(notes))


def _evaluate(
    design: Design, factor: Variable, data: Observations, context: Mapping[str, Any]
) -> Array:
    if factor.role != "category":
        return factor.expression.evaluate(data, context, design.sample.states)
    codes, levels = category_codes(factor, data, context)
    known = {level: code for code, level in enumerate(design.sample.categories[factor])}
    later = codes[data.calendar.index > design.calendar.index[-1]]
    used = [levels[int(code)] for code in np.unique(later[~np.isnan(later)])]
    if unseen := [level for level in used if level not in known]:
        raise TsbreaksError(
            f"{factor.text} has no coefficient for {listing(map(repr, unseen))}. The sample's "
            f"categories are {listing(map(repr, known), 12)}."
        )
    recoded = np.array([*(known.get(level, np.nan) for level in levels), np.nan], dtype=float)
    return recoded[np.nan_to_num(codes, nan=-1).astype(int)]


def _lacking(
    design: Design,
    factor: Variable,
    new: Observations,
    at: int,
    names: set[str],
    steps: int | None,
    predicts: bool,
) -> TsbreaksError:
    assert design.formula.response is not None
    needs = [name for name in factor.expression.names if name in names]
    fault = f"{factor.text} has no value for {new.calendar.label(at)}."
    shorter = f" Without more data, forecast({at}) is as far as it reaches." if at and steps else ""
    if set(needs) <= set(design.formula.response.names) and factor.role != "response":
        return TsbreaksError(
            f"{fault} Forecasts are fed back only into plain lags of the response, such as "
            f"lag({design.response}). "
            + say("Write it so, or model the dynamics with {}.{}", Option("errors"), shorter)
        )
    if steps:
        others = sorted(names - set(design.formula.response.names))
        return TsbreaksError(
            "{} Give future values of {} {}, a row for each period from {}.{}",
            fault,
            listing(others, 12),
            Phrase(
                f"{'with predict(new_data), or ' * predicts}in the data with the response empty",
                "in the file, with the response empty",
            ),
            new.calendar.label(0),
            shorter,
        )
    if absent := [name for name in needs if name not in new]:
        return TsbreaksError(
            f"new_data has no column {absent[0]!r}, which {factor.text} needs."
            f"{did_you_mean(absent[0], new.names)}"
        )
    if design.sample.closes_gaps or not at:
        return TsbreaksError(f"{fault} Fill in {listing(needs)} in new_data.")
    return TsbreaksError(
        "{} Fill in {} in new_data, or fit with {}.",
        fault,
        listing(needs),
        Option("missing", "drop"),
    )
