"""The time axis of a sample: where a date falls, its season, and what comes next."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsbreaks.advice import Option, say
from tsbreaks.data.spacing import DAY, HOUR, UNITS, WEEK, spacing_of, stamps_after
from tsbreaks.errors import TsbreaksError
from tsbreaks.numerics.linalg import Array

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_PER_YEAR = {"Y": 1, "Q": 4, "M": 12}
_SPACINGS = {"Y": ("annual", "years"), "Q": ("quarterly", "quarters"), "M": ("monthly", "months")}
FIRST_YEAR, LAST_YEAR = 1500, 2200  # Integer labels between these are taken for years.
SPELLINGS = "1898, 1981-12, 1981:12, 1981M12, 1981Q4, 1994-07-01 or obs=156"


class Date(NamedTuple):
    """A date as a formula spells it. The unit is "obs", "Y" (any number), "Q", "M" or "D"."""

    unit: str
    number: int
    part: int = 0
    day: int = 0

    @classmethod
    def parse(cls, text: str) -> Date:
        bare = re.sub(r"""^(['"])(.*)\1$""", r"\2", text.strip()).strip().upper()
        if match := re.fullmatch(r"OBS\s*=\s*([0-9]{1,12})", bare):
            return cls("obs", int(match[1]))
        if re.fullmatch(r"-?[0-9]{1,18}", bare):
            return cls("Y", int(bare))
        if match := re.fullmatch(r"([0-9]{4})[-: ]?Q([0-9]{1,2})", bare):
            date = cls("Q", int(match[1]), int(match[2]))
        elif match := re.fullmatch(r"([0-9]{4})(?:[-:]|-?M)([0-9]{1,2})", bare):
            date = cls(":" if ":" in bare else "M", int(match[1]), int(match[2]))
        elif match := re.fullmatch(r"([0-9]{4})-([0-9]{1,2})-([0-9]{1,2})(?: 00:00:00)?", bare):
            date = cls("D", *map(int, match.groups()))
        else:
            raise TsbreaksError(f"{text.strip()!r} is not a date. Write it as {SPELLINGS}.")
        unit, most = ("quarter", 4) if date.unit == "Q" else ("month", 12)
        if date.unit == "M" and date.part > 12 and date.part == (date.number + 1) % 100:
            raise TsbreaksError(f"Write the fiscal year {bare} as its first year, {date.number}.")
        if not 1 <= date.part <= most:
            nearest = date._replace(part=min(max(date.part, 1), most))
            raise TsbreaksError(f"There is no {unit} {date.part}. Did you mean {nearest}?")
        try:
            np.datetime64(str(date._replace(unit="D", part=date.part, day=date.day or 1)))
            valid = date.number > 0 and (date.unit != "D" or date.day > 0)
        except ValueError:
            valid = False
        if not valid:
            raise TsbreaksError(f"There is no such day as {bare}.")
        return date

    def __str__(self) -> str:
        if self.unit in ("obs", "Y"):
            return f"{'obs=' if self.unit == 'obs' else ''}{self.number}"
        if self.unit == "Q":
            return f"{self.number:04}Q{self.part}"
        return f"{self.number:04}-{self.part:02}" + (f"-{self.day:02}" if self.unit == "D" else "")


@dataclass(frozen=True, eq=False)
class Calendar:
    """Sorted, distinct dates.

    Attributes
    ----------
    index
        Periods for years, quarters and months; otherwise time stamps or integers.
    ticks
        Each date's place on the regular grid. A jump means that periods are missing.
    step
        The grid's spacing, in periods, integer labels or nanoseconds.
    offset
        What leads from one stamp to the next, where that is no fixed length of time.
    months
        The spacing in months, for stamps that follow the months.
    """

    index: pd.Index
    ticks: Array
    step: int
    offset: pd.offsets.BaseOffset | None = None
    months: float | None = None

    @classmethod
    def of(cls, index: pd.Index) -> Calendar:
        if isinstance(index, pd.DatetimeIndex):
            return cls(index, *spacing_of(index))
        values = index.asi8 if isinstance(index, pd.PeriodIndex) else index.to_numpy(np.int64)
        step = int(np.gcd.reduce(np.diff(values))) if len(values) > 1 else 1
        return cls(index, values // step, step)

    def __len__(self) -> int:
        return len(self.ticks)

    def __getitem__(self, rows: Any) -> Calendar:
        ticks = self.ticks[rows]
        consecutive = np.arange(len(ticks)) if self.has_holidays else ticks
        return replace(self, index=self.index[rows], ticks=consecutive)

    @property
    def has_holidays(self) -> bool:
        """Whether the data are daily or finer, where an empty date is no gap."""
        return isinstance(self.index, pd.DatetimeIndex) and self.step <= DAY

    @property
    def daily(self) -> bool:
        return self.has_holidays and self.step == DAY

    @property
    def per_year(self) -> float | None:
        """Observations a year, if the dates tell."""
        index = self.index
        if isinstance(index, pd.PeriodIndex):
            return _PER_YEAR[index.freqstr[0]] / self.step
        if self.months:
            return 12 / self.months
        if isinstance(index, pd.DatetimeIndex):
            days = (index[-1] - index[0]) / pd.Timedelta(days=1)
            return float((self.ticks[-1] - self.ticks[0]) * 365.25 / days) if days else None
        return 1 / self.step if index[0] > FIRST_YEAR and index[-1] < LAST_YEAR else None

    @property
    def spacing(self) -> str:
        """In words, such as "monthly" or "2 years apart"."""
        index = self.index
        if isinstance(index, pd.PeriodIndex):
            adjective, unit = _SPACINGS[index.freqstr[0]]
            year_end = index.freqstr.partition("-")[2]
            fiscal = f", in years to {year_end.title()}" if year_end not in ("", "DEC") else ""
            return (adjective if self.step == 1 else f"{self.step} {unit} apart") + fiscal
        if not isinstance(index, pd.DatetimeIndex):
            return f"{self.step} apart"
        unit, length = ("days", DAY) if self.step >= DAY else ("hours", HOUR)
        return "daily" if self.daily else f"{self.step / length:.3g} {unit} apart"

    def spaced_like(self, other: Calendar) -> bool:
        """Whether both have one frequency. Time stamps may differ by a month's length."""
        if self.index.dtype != other.index.dtype:
            return False
        slack = 0.15 if isinstance(self.index, pd.DatetimeIndex) else 0
        return abs(self.step - other.step) <= slack * self.step

    @cached_property
    def natural_period(self) -> int | None:
        """The seasonal cycle that the dates imply: the hours of a day, days of a week, or year."""
        index = self.index
        if self.daily:
            return len(np.unique(index.day_of_week))
        if self.has_holidays:
            if DAY % self.step or (index[-1] - index[0]).days < 1:
                return None
            return len(np.unique(self._wall_steps % (DAY // self.step)))
        per_year = 0.0
        if isinstance(index, pd.PeriodIndex) or self.months:
            per_year = self.per_year or 0.0
        elif self._weeks:
            per_year = 52 / self._weeks
        return int(per_year) if per_year > 1 and per_year % 1 == 0 else None

    @property
    def _weeks(self) -> int:
        """The spacing in whole weeks, or 0."""
        weekly = isinstance(self.index, pd.DatetimeIndex) and not self.months
        return self.step // WEEK if weekly and self.step % WEEK == 0 else 0

    @cached_property
    def _wall_steps(self) -> Array:
        """The steps from 1970 to each stamp, on the local clock."""
        return self.index.tz_localize(None).asi8 // (self.step // UNITS[self.index.unit])

    @property
    def _even(self) -> bool:
        """Whether the same time passes from each stamp to the next."""
        return bool(np.all(np.diff(self.index.asi8) == self.step // UNITS[self.index.unit]))

    def label(self, position: int) -> str:
        date = self.index[position]
        return str(date.date() if isinstance(date, pd.Timestamp) and self._whole_days else date)

    @property
    def _whole_days(self) -> bool:
        return self.step >= 2 * DAY or self.step == DAY

    def span(self, start: int = 0, stop: int | None = None) -> str:
        return f"{self.label(start)} to {self.label((stop or len(self)) - 1)}"

    def boundary(self, tau: int) -> str:
        """A break, as the last old period and the first new one."""
        return f"{self.label(tau - 1)} | {self.label(tau)}"

    def spelling(self, tau: int) -> str:
        """The ``tau``-th observation, as a formula would name it."""
        finer_than_days = isinstance(self.index, pd.DatetimeIndex) and not self._whole_days
        fiscal = getattr(self.index, "freqstr", None) or ""
        odd = isinstance(self.index, pd.PeriodIndex) and "-" in fiscal and "DEC" not in fiscal
        return f"obs={tau}" if finer_than_days or odd else self.label(tau - 1)

    def locate(self, date: Date, *, opening: bool = False) -> int | None:
        """The number of the last observation in or before ``date``; None outside the sample.

        With ``opening``, the number of the first one in or after it.
        """
        index = self.index
        if date.unit == "obs":
            return date.number if 1 <= date.number <= len(self) else None
        if isinstance(index, pd.PeriodIndex):
            values = index.asi8
            period = self._period(date).asfreq(index.freq, how="start" if opening else "end")
            first = last = period.ordinal
        elif isinstance(index, pd.DatetimeIndex):
            values = index.tz_localize(None).to_numpy().astype("datetime64[D]").astype(np.int64)
            first, last = (self._period(date).asfreq("D", how=end).ordinal for end in "se")
        elif date.unit == "Y":
            values, first, last = index.to_numpy(), date.number, date.number
        else:
            raise TsbreaksError(
                f"The data have no dates, so {date} means nothing here. "
                + say(
                    "Name the date column with {}, or use an index label or obs=N.", Option("time")
                )
            )
        if last < values[0] or first > values[-1]:
            return None
        if opening:
            return int(np.searchsorted(values, first)) + 1
        return int(np.searchsorted(values, last, side="right"))

    def _period(self, date: Date) -> pd.Period:
        frequency = self.index.freqstr if isinstance(self.index, pd.PeriodIndex) else "D"
        if not 0 < date.number < 10_000:
            raise TsbreaksError(f"{date} is not a year. For a position, write obs={date}.")
        if date.unit == ":":  # As in gretl and EViews, the data say what follows the colon.
            quarter = frequency[0] == "Q" and date.part <= 4
            if frequency[0] == "Q" and not quarter:
                raise TsbreaksError(f"In quarterly data, {date.number}:{date.part} is no quarter.")
            date = date._replace(unit="Q" if quarter else "M")
        own = frequency if frequency[0] == date.unit else date.unit
        if date.unit == "Q":
            return pd.Period(year=date.number, quarter=date.part, freq=own)
        return pd.Period(year=date.number, month=date.part or 1, day=date.day or 1, freq=own)

    def skipped(self) -> list[str]:
        """The places where periods are missing."""
        after = np.flatnonzero(np.diff(self.ticks) > 1)
        places = []
        for i in after[:1000].tolist():
            if isinstance(self.index, pd.DatetimeIndex):
                places.append(f"the dates between {self.label(i)} and {self.label(i + 1)}")
            else:
                first, last = self.index[i] + self.step, self.index[i + 1] - self.step
                places.append(str(first) if first == last else f"{first} to {last}")
        return places

    def clock(self, period: float) -> Array:
        """Time in the units of a cycle of this length."""
        dated = self.dated_clock(period)
        return self.ticks if dated is None else dated

    def dated_clock(self, period: float) -> Array | None:
        """The same from the stamps, so that a holiday shifts no season; None if only rows tell."""
        index = self.index
        if self._weeks and period * self._weeks in (52, 53):
            # Week 53 of the ISO calendar shares the season of week 52, unless it has its own.
            week = index.tz_localize(None).isocalendar()["week"].to_numpy(int)
            return (np.minimum(week, int(period * self._weeks)) - 1) // self._weeks
        if not self.has_holidays:
            return self.ticks
        elapsed, cycle = self._wall_steps, period * self.step
        if (
            cycle == 365 * DAY and DAY % self.step == 0
        ):  # 29 February shares the season of the 28th.
            day = index.day_of_year.to_numpy(int) - 1
            day -= index.is_leap_year & (day >= 59)
            return day * (DAY // self.step) + elapsed % (DAY // self.step)
        if not self.daily and self._even and (self.step > HOUR or cycle % DAY):
            return elapsed[0] + np.arange(len(self))  # Summer time must not move these seasons.
        if cycle % DAY == 0 and len(self) > 0.9 * (elapsed[-1] - elapsed[0]):
            return elapsed
        if self.daily and (period == 7 or 365 <= period <= 366):
            return elapsed
        for span in (DAY, WEEK):  # The trading hours of a day, or the trading days of a week.
            slots, slot = np.unique(elapsed % (span // self.step), return_inverse=True)
            if len(slots) == period:
                return slot
        return elapsed if len(self) > 0.9 * (elapsed[-1] - elapsed[0]) else None

    def season_note(self, period: float) -> str | None:
        """How seasons of this period fail to follow the calendar, to end a sentence."""
        if self.dated_clock(period) is None:
            return "counts rows, so each holiday shifts its seasons."
        # Those who write these periods mean months and quarters, which have no fixed length.
        if (self.daily and period in (4, 12, 30, 31)) or (
            self._weeks == 1 and period in (4, 12, 13)
        ):
            unit = "days" if self.daily else "weeks"
            return f"repeats every {period:g} {unit}, so it drifts against months and quarters."
        return None

    def seasons(self, period: int) -> tuple[Array, list[str]]:
        """Each observation's season, from 0, and the seasons' names."""
        if self.daily and period == self.natural_period:
            days, season = np.unique(self.index.day_of_week, return_inverse=True)
            return season, [_WEEKDAYS[day] for day in days]
        names = [str(number + 1) for number in range(period)]
        if (
            isinstance(self.index, pd.PeriodIndex)
            and period == self.natural_period
            and self.step == 1
        ):
            names = list(_MONTHS) if period == 12 else [f"Q{name}" for name in names]
        return self.clock(period) % period, names

    def extended(self, steps: int) -> Calendar:
        """This calendar and the dates that follow. Daily data keep their days of the week."""
        index, ahead = self.index, np.arange(1, steps + 1)
        if isinstance(index, pd.PeriodIndex):
            future = pd.PeriodIndex.from_ordinals(
                index.asi8[-1] + ahead * self.step, freq=index.freq
            )
        elif isinstance(index, pd.DatetimeIndex):
            future = self._next_stamps(steps)
        else:
            future = pd.Index(index[-1] + ahead * self.step)
        ticks = np.concatenate([self.ticks, self.ticks[-1] + ahead])
        return replace(self, index=index.append(future).rename(index.name), ticks=ticks)

    def _next_stamps(self, steps: int) -> pd.DatetimeIndex:
        index, last = self.index, self.index[-1]
        if self.offset is not None:
            return stamps_after(last, self.offset, steps)
        if self.daily:
            days = pd.date_range(last.tz_localize(None), periods=7 * steps + 1, unit=index.unit)[1:]
            days = days[days.day_of_week.isin(index.day_of_week)][:steps]
            return days.tz_localize(index.tz, nonexistent="shift_forward", ambiguous=True)
        if self.step % DAY == 0:
            return stamps_after(last, pd.DateOffset(days=self.step // DAY), steps)
        move = np.timedelta64(self.step // UNITS[index.unit], index.unit)
        if self._even or not self.has_holidays:
            return last + pd.TimedeltaIndex(np.arange(1, steps + 1) * move)
        return self._trading_hours(steps, move)

    def _trading_hours(self, steps: int, move: np.timedelta64) -> pd.DatetimeIndex:
        """The next stamps, at the times of day and on the weekdays that the sample has."""
        index, future = self.index, self.index[:0]
        days, last = (index[-1] - index[0]).days, index[-1]

        def slot(stamps: pd.DatetimeIndex) -> pd.Index:
            wall = stamps.tz_localize(None)
            return (wall - wall.normalize()) // move

        block = pd.TimedeltaIndex(np.arange(1, steps + 100_000) * move)
        slots = slot(index).unique()
        while len(future) < steps:
            stamps = last + block
            keep = slot(stamps).isin(slots) | (days < 1)
            keep &= stamps.day_of_week.isin(index.day_of_week) | (days < 7)
            future, last = future.append(stamps[keep]), stamps[-1]
        return future[:steps]

    def steps_to(self, date: Date | pd.Timestamp, most: int) -> int | None:
        """How many periods after the last one end with ``date``; None if not from 1 to ``most``."""
        count = min(64, most)
        while True:
            ahead = self.extended(count + 1)
            position = ahead.position(date)
            if self.position(date) not in (None, len(self)):
                return None
            if position is not None and position <= len(self) + count:
                return position - len(self) or None
            if count == most:
                return None
            count = min(2 * count, most)

    def position(self, date: Date | pd.Timestamp) -> int | None:
        """As `locate`, also for a time stamp."""
        if isinstance(date, Date):
            return self.locate(date)
        if not isinstance(self.index, pd.DatetimeIndex) or self._whole_days:
            return self.locate(Date("D", date.year, date.month, date.day))
        if date.tz is None or self.index.tz is None:
            date = date.tz_localize(None).tz_localize(self.index.tz, ambiguous=True)
        inside = self.index[0] <= date <= self.index[-1]
        return int(np.sum(self.index <= date)) if inside else None

    def check_cycle(self, period: int, user: str) -> list[str]:
        """Whether ``period`` rows back is the same season: an error or a note where it is not."""
        if skipped := self.skipped():
            raise TsbreaksError(
                f"{user} looks {period} rows back, which is the wrong season once {skipped[0]} is "
                "dropped. Fill the gap or shorten the sample."
            )
        if np.all(np.diff(self.clock(period)) % period == 1):
            return []
        gap = "a holiday" if self.has_holidays else "a year of 53 weeks"
        return [f"{user} looks {period} rows back, which after {gap} is another season."]
