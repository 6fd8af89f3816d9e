"""The rows of ``new_data``, placed on the calendar of a fit as `tsbreaks.fit` would place them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from tsbreaks import limits
from tsbreaks.advice import Option, say
from tsbreaks.data.calendar import Calendar
from tsbreaks.data.dates import looks_like_dates, parse_dates
from tsbreaks.data.observations import Observations, as_frame
from tsbreaks.data.spacing import instants
from tsbreaks.data.time_axis import in_time_order
from tsbreaks.errors import TsbreaksError, listing
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import Seasonal
from tsbreaks.formula.sample import LONG_HOLIDAY
from tsbreaks.numerics.linalg import Array
from tsbreaks.report.blocks import plural

# So many rows of a series that seldom repeats a value do not come round again by chance.
_TELLING_ROWS = 3
# A later release of the same data leaves at least this share of the values as they were.
_UNREVISED = 0.8


class NewRows(NamedTuple):
    """``calendar`` starts with the sample, and goes on with a date for each row of ``frame``."""

    frame: pd.DataFrame
    calendar: Calendar
    notes: list[str]


def new_rows(design: Design, data: Observations, new_data: Any, observed: bool) -> NewRows:
    """``data`` are the fit's. Rows that were ``observed`` may start with those of the sample."""
    frame = _as_rows(new_data, data)
    _check_length(len(frame), limits.FORECAST_STEPS + observed * len(data.frame))
    time = list(data.date_parts) or [design.calendar.index.name]
    named = all(name is not None and name in frame.columns for name in time)
    kept = [name for name in time if named and len(time) == 1 and name in data.date_parts]
    if kept:  # A counter is both the time and a column.
        frame = frame.set_index(kept[0], drop=False).rename_axis("time")
    if not named and _continues_labels(frame.index, design):
        frame = frame.rename_axis("time")
    ordered = in_time_order(frame, time if named and not kept else None)
    frame = ordered.frame
    notes = [note for note in ordered.notes if note not in data.notes]
    dates = _dates(frame.index, design)
    if dates is not None and (dates.hasnans or not dates.is_unique):
        raise TsbreaksError("new_data has a missing or repeated date. Give each date once.")

    old = _history(design, data, frame, dates, observed)
    if old and not (observed and old < len(frame)):
        raise TsbreaksError(
            "new_data must continue the sample, {}, but it starts with {} of the sample itself. "
            "Give only later rows; for the sample, see fittedvalues.",
            design.calendar.span(),
            plural(old, "row"),
        )
    if old:
        notes.append(f"new_data starts with {plural(old, 'row')} of the sample, which are not new.")
        frame = frame.iloc[old:]
    _check_length(len(frame), limits.FORECAST_STEPS)
    if dates is None:
        return NewRows(frame, extended(design.calendar, len(frame)), notes)
    dates = dates[old:]
    if design.calendar.has_holidays:
        trading = _trading(design, frame, observed)
        if not trading.all() and trading.any():
            notes.append(f"{np.sum(~trading):,} new dates without data were left out, as holidays.")
            frame, dates = frame[trading], dates[trading]
        return NewRows(frame, on_trading_days(design, dates), notes)
    calendar = _on_grid(design, dates)
    return NewRows(frame.set_axis(dates).reindex(calendar.index[design.nobs :]), calendar, notes)


def _as_rows(new_data: Any, data: Observations) -> pd.DataFrame:
    """Also one row, as ``frame.iloc[i]`` or a dict of numbers gives it."""
    if isinstance(new_data, pd.Series) and any(name in data for name in new_data.index[:1000]):
        label = 0 if new_data.name is None else new_data.name
        return pd.DataFrame([new_data.to_dict()], pd.Index([label]))
    if isinstance(new_data, Mapping) and all(map(types.is_scalar, new_data.values())):
        return pd.DataFrame([dict(new_data)] if new_data else [])
    return as_frame(new_data)


def _continues_labels(index: pd.Index, design: Design) -> bool:
    """Whether integers are the later labels of a sample without dates, and so are its time."""
    own = design.calendar.index
    integers = types.is_integer_dtype(index.dtype) and types.is_integer_dtype(own.dtype)
    return bool(integers and index.min() > own[-1])


def _check_length(rows: int, most: int) -> None:
    if not 0 < rows <= most:
        raise TsbreaksError(
            f"new_data must have from 1 to {limits.FORECAST_STEPS:,} rows, the limit; it has "
            f"{rows:,}."
        )


def _columns(design: Design, frame: pd.DataFrame, response: bool) -> list[Any]:
    """Those of the frame that the formula uses, with or without the response's own."""
    assert design.formula.response is not None
    names = {name for expression in design.formula.expressions for name in expression.names}
    own = set(design.formula.response.names)
    names = names | own if response else names - own
    return [name for name in frame.columns if str(name) in names]


def _trading(design: Design, frame: pd.DataFrame, observed: bool) -> Any:
    return frame[_columns(design, frame, observed)].notna().all(axis=1).to_numpy()


def _history(
    design: Design, data: Observations, frame: pd.DataFrame, dates: pd.Index | None, observed: bool
) -> int:
    """How many of the first rows are the sample's: by their dates, or else by their values."""
    last = design.calendar.index[-1]
    if dates is not None:
        return int(np.sum(dates <= last))
    names = [name for name in _columns(design, frame, True) if str(name) in data]
    if not names or not frame.columns.is_unique:
        return 0
    rows = np.asarray(data.calendar.index <= last)
    past = pd.DataFrame({name: data.column(str(name))[rows] for name in names})
    both = pd.concat([past, frame[names]], ignore_index=True)
    single = [name for name in names if np.float32 in (past[name].dtype, frame[name].dtype)]
    both = both.astype({name: np.float32 for name in single if both[name].dtype.kind == "f"})
    codes = both.groupby(names, dropna=False, sort=False, observed=True).ngroup().to_numpy()
    old, new = np.split(codes, [len(past)])
    varied = len(set(old)) > len(old) / 2
    assert design.formula.response is not None
    if not varied and not set(design.formula.response.names) & set(map(str, names)):
        return 0  # Regressors such as the month come round again.
    # A scenario may repeat the regressors' last values, so only the whole sample counts there.
    fewest = _TELLING_ROWS if observed and varied else design.nobs
    return _overlap(old, new, fewest, revised=varied)


def _overlap(old: Array, new: Array, fewest: int, revised: bool) -> int:
    """The row of ``new`` after which ``old`` no longer runs beside it; 0 if it never does.

    If they may be ``revised``, either can start first, and a few values can differ.
    """
    shifts = set(np.flatnonzero(old == new[0]).tolist())
    for row in range(min(_TELLING_ROWS, len(old), len(new)) if revised else 0):
        shifts.update((np.flatnonzero(old == new[row]) - row).tolist())
        shifts.update((row - np.flatnonzero(new == old[row])).tolist())
    for shift in sorted(shifts):
        earlier = max(-shift, 0)
        rows = min(len(old) - max(shift, 0), len(new) - earlier)
        if rows >= fewest:
            same = np.mean(old[max(shift, 0) :][:rows] == new[earlier:][:rows])
            if same >= (_UNREVISED if revised else 1):
                return earlier + rows
    return 0


def _on_grid(design: Design, dates: pd.Index) -> Calendar:
    """The sample's calendar and the new dates, with any periods between them if gaps are closed."""
    own = design.calendar
    plain = extended(own, len(dates))
    if (dates == plain.index[design.nobs :]).all():
        return plain
    index = own.index.append(dates).rename(own.index.name)
    joint = Calendar.of(index)
    if not joint.spaced_like(own):
        raise TsbreaksError(
            f"The sample's dates are {own.spacing}, and those of new_data, from "
            f"{joint.label(design.nobs)}, do not continue them. Give it the same frequency."
        )
    skipped = joint[design.nobs - 1 :].skipped()
    if not skipped:  # Such as every 16th day, counted afresh each year.
        return replace(plain, index=index)
    if not design.sample.closes_gaps:
        raise TsbreaksError(
            f"new_data must continue the sample, {own.span()}, without gaps: it skips "
            f"{listing(skipped)}. "
            + say("Give those rows too, or fit with {}.", Option("missing", "drop"))
        )
    steps = joint.ticks[design.nobs :] - joint.ticks[design.nobs - 1]
    _check_length(int(steps[-1]), limits.FORECAST_STEPS)
    whole = extended(own, int(steps[-1]))
    labels = whole.index.to_series()
    labels.iloc[design.nobs - 1 + steps] = dates
    return replace(whole, index=pd.Index(labels).rename(own.index.name))


def extended(calendar: Calendar, steps: int) -> Calendar:
    try:
        return calendar.extended(steps)
    except (OverflowError, ValueError):
        raise TsbreaksError(
            f"{steps:,} steps run past the last date that pandas can hold. Ask for fewer."
        ) from None


def on_trading_days(design: Design, dates: pd.Index) -> Calendar:
    """Trading days count as consecutive, whichever they are."""
    own = design.calendar
    calendar = replace(
        own,
        index=own.index.append(dates).rename(own.index.name),
        ticks=extended(own, len(dates)).ticks,
    )
    gaps = np.diff(instants(calendar.index))
    usual = max(gaps[: design.nobs - 1].max(), LONG_HOLIDAY.to_timedelta64())
    if (far := np.flatnonzero(gaps > usual)).size:
        raise TsbreaksError(
            f"The new dates jump, {calendar.boundary(int(far[0]) + 1)}, but each row counts as one "
            "step. Give every date up to the last that you need, or use forecast(steps)."
        )
    if design.formula.factors(Seasonal) and calendar.natural_period != own.natural_period:
        raise TsbreaksError(
            "The new dates include a day of the week that the sample lacks, which has no "
            "seasonal effect. Leave those rows out."
        )
    return calendar


def _dates(index: pd.Index, design: Design) -> pd.Index | None:
    """New labels in the calendar's own form; None if they only count the rows."""
    own = design.calendar.index
    dated = isinstance(own, (pd.PeriodIndex, pd.DatetimeIndex))
    if types.is_integer_dtype(index.dtype) and not index.hasnans:
        if index.equals(pd.RangeIndex(len(index))):
            return None
        if not dated:
            return index.astype(np.int64)
        if not (design.calendar.per_year == 1 and looks_like_dates(index)):
            return None
    if not isinstance(index, (pd.PeriodIndex, pd.DatetimeIndex)):
        if not looks_like_dates(index):
            return None
        index = parse_dates(index)
    if not dated:
        raise TsbreaksError(
            "new_data has dates, but the sample has none. Give it the sample's kind of index, or "
            "drop its dates with reset_index(drop=True)."
        )
    if isinstance(own, pd.PeriodIndex):
        if isinstance(index, pd.PeriodIndex):
            return index.asfreq(own.freq)
        return index.tz_localize(None).to_period(own.freq)
    stamps = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    if stamps.tz is not None and own.tz is not None:
        return stamps.tz_convert(own.tz)
    return stamps.tz_localize(None).tz_localize(own.tz, ambiguous="NaT", nonexistent="NaT")
