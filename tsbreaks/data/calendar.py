"""The time axis of a sample: where a date falls, its season, and what comes next."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsbreaks.errors import TsbreaksError
from tsbreaks.numerics.linalg import Array

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_PER_YEAR = {"Y": 1, "Q": 4, "M": 12}
_SECONDS_A_DAY = 86_400
FIRST_YEAR, LAST_YEAR = 1500, 2200  # Integer labels between these are taken for years.
SPELLINGS = "1898, 1981-12, 1981:12, 1981M12, 1981Q4, 1994-07-01 or obs=156"


def instants(index: pd.DatetimeIndex) -> Array:
    """The stamps as NumPy times, in UTC if they have a zone."""
    return (index if index.tz is None else index.tz_convert(None)).to_numpy()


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
            return f"{'obs=' * (self.unit == 'obs')}{self.number}"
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
        The grid's spacing, in periods, integer labels or seconds.
    """

    index: pd.Index
    ticks: Array
    step: int

    @classmethod
    def of(cls, index: pd.Index) -> Calendar:
        if isinstance(index, pd.DatetimeIndex):
            gaps = np.diff(instants(index)).astype("timedelta64[s]").astype(float)
            step = max(1, int(np.median(gaps))) if len(gaps) else _SECONDS_A_DAY
            spaced = step > 1.5 * _SECONDS_A_DAY and np.ptp(gaps) <= 3600
            if step < 5 * _SECONDS_A_DAY and not spaced:  # Trading days and hours are consecutive.
                return cls(index, np.arange(len(index)), min(step, _SECONDS_A_DAY))
            moves = np.maximum(np.rint(gaps / step), 1).astype(int)
            return cls(index, np.concatenate([[0], np.cumsum(moves)]), step)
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
        return isinstance(self.index, pd.DatetimeIndex) and self.step <= _SECONDS_A_DAY

    @property
    def daily(self) -> bool:
        return self.has_holidays and self.step == _SECONDS_A_DAY

    @property
    def per_year(self) -> float | None:
        """Observations a year, if the dates tell."""
        index = self.index
        if isinstance(index, pd.PeriodIndex):
            return _PER_YEAR[index.freqstr[0]] / self.step
        if isinstance(index, pd.DatetimeIndex):
            days = (index[-1] - index[0]).total_seconds() / _SECONDS_A_DAY
            return float((self.ticks[-1] - self.ticks[0]) * 365.25 / days) if days else None
        return 1 / self.step if index[0] > FIRST_YEAR and index[-1] < LAST_YEAR else None

    @property
    def natural_period(self) -> int | None:
        """The length of the seasonal cycle that the dates imply."""
        if self.daily:
            return len(np.unique(self.index.day_of_week))
        per_year = self.per_year if isinstance(self.index, pd.PeriodIndex) else None
        return int(per_year) if per_year and per_year > 1 and per_year % 1 == 0 else None

    def label(self, position: int) -> str:
        date = self.index[position]
        return str(date.date() if isinstance(date, pd.Timestamp) and self._whole_days else date)

    @property
    def _whole_days(self) -> bool:
        return self.step >= _SECONDS_A_DAY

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
                f"The data have no dates, so {date} means nothing here. Name the date column "
                "with time=, or use an index label or obs=N."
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
        if not self.has_holidays:
            return self.ticks
        wall = self.index.tz_localize(None).to_numpy().astype("datetime64[s]").astype(np.int64)
        elapsed = wall // self.step
        unbroken = len(self) > 0.9 * (elapsed[-1] - elapsed[0])
        if unbroken or (self.daily and (period == 7 or 365 <= period <= 366)):
            return elapsed
        for days in (1, 7):  # The trading hours of a day, or the trading days of a week.
            slots, slot = np.unique(
                elapsed % (days * _SECONDS_A_DAY // self.step), return_inverse=True
            )
            if len(slots) == period:
                return slot
        return None

    def seasons(self, period: int) -> tuple[Array, list[str]]:
        """Each observation's season, from 0, and the seasons' names."""
        if self.daily and period == self.natural_period:
            days, season = np.unique(self.index.day_of_week, return_inverse=True)
            return season, [_WEEKDAYS[day] for day in days]
        names = [str(number + 1) for number in range(period)]
        if period == self.natural_period and self.step == 1:
            names = list(_MONTHS) if period == 12 else [f"Q{name}" for name in names]
        return self.clock(period) % period, names

    def extended(self, steps: int) -> Calendar:
        """This calendar and the dates that follow. Daily data keep their days of the week."""
        index, ahead = self.index, np.arange(1, steps + 1)
        if isinstance(index, pd.PeriodIndex):
            future = pd.PeriodIndex.from_ordinals(
                index.asi8[-1] + ahead * self.step, freq=index.freq
            )
        elif self.daily:
            days = pd.date_range(index[-1], periods=7 * steps + 1, unit=index.unit)[1:]
            future = days[days.day_of_week.isin(index.day_of_week)][:steps]
        elif self.has_holidays:
            future = self._trading_hours(steps)
        elif isinstance(index, pd.DatetimeIndex):
            # Whole days follow the wall clock through a change to summer time.
            future = index[-1].tz_localize(None) + pd.to_timedelta(ahead * self.step, unit="s")
            future = future.tz_localize(index.tz, nonexistent="shift_forward", ambiguous=True)
        else:
            future = pd.Index(index[-1] + ahead * self.step)
        ticks = np.concatenate([self.ticks, self.ticks[-1] + ahead])
        return replace(self, index=index.append(future).rename(index.name), ticks=ticks)

    def _trading_hours(self, steps: int) -> pd.Index:
        """The next stamps, at the times of day and on the weekdays that the sample has."""
        index, future = self.index, self.index[:0]
        days, last = (index[-1] - index[0]).days, index[-1]

        def slot(stamps: pd.DatetimeIndex) -> Any:
            return (stamps.hour * 3600 + stamps.minute * 60 + stamps.second) // self.step

        block = pd.to_timedelta(np.arange(1, steps + 10_000) * self.step, unit="s")
        while len(future) < steps:
            stamps = last + block
            keep = slot(stamps).isin(slot(index)) | (days < 1)
            keep &= stamps.day_of_week.isin(index.day_of_week) | (days < 7)
            future, last = future.append(stamps[keep]), stamps[-1]
        return future[:steps]

    def check_cycle(self, period: int, user: str) -> list[str]:
        """Whether ``period`` rows back is the same season: an error or a note where it is not."""
        if skipped := self.skipped():
            raise TsbreaksError(
                f"{user} looks {period} rows back, which is the wrong season once {skipped[0]} is "
                "dropped. Fill the gap or shorten the sample."
            )
        if np.all(np.diff(self.clock(period)) % period == 1):
            return []
        return [f"{user} looks {period} rows back, which after a holiday is another season."]
