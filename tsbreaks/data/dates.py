"""Dates written as text, and time stamps that stand for months, quarters or years."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsbreaks.advice import Option, Phrase, say
from tsbreaks.errors import TsbreaksError, check_flag

FREQUENCIES = {"Y": "annual", "Q": "quarterly", "M": "monthly", "D": "daily"}
_DTYPES = {kind: pd.PeriodDtype(kind) for kind in "YQM"}

# English, Portuguese, Spanish, French, German, Italian and Dutch, without accents.
_MONTH_NAMES = (
    "january janeiro enero janvier januar janner gennaio januari",
    "february fevereiro febrero fevrier februar febbraio februari",
    "march marco marzo mars marz maerz mrz maart mrt",
    "april abril avril aprile",
    "may maio mayo mai maggio mei",
    "june junho junio juin juni giugno",
    "july julho julio juillet juli luglio",
    "august agosto aout augustus",
    "september setembro septiembre setiembre septembre settembre",
    "october outubro octubre octobre oktober ottobre",
    "november novembro noviembre novembre",
    "december dezembro diciembre decembre dezember dicembre",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_QUARTER_WORDS = {"q", "t", "qtr", "quarter", "quartal", "tri", "trim", "trimestre"}
_FILLERS = {"de", "del", "of", "o", "er", "st", "nd", "rd", "th", "yr"}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?:,? |t)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d{1,9})?))? ?(?:([ap])\.?m\.?)?"
    r" ?(?:z|utc|gmt)?(?:([+-])(\d\d):?(\d\d)?)?$"
)
_TOKEN = re.compile(r"[0-9]+|[a-z]+")
_SPELLING = re.compile(r"[0-9a-z][0-9a-z ./:,'_-]*")
_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?", re.ASCII)
_FRACTION = re.compile(r"[12]\d{3}(?:[.,]\d{1,15})?", re.ASCII)
_FISCAL_YEAR = re.compile(r"(fy ?)?([12]\d{3})(?: ?[-/] ?(\d{4}|\d\d))?", re.ASCII)
_YEAR_AND_NUMBER = re.compile(r"[12]\d{3}([.,:/ -])(\d\d?)", re.ASCII)


class _Parts(NamedTuple):
    kind: str  # a key of FREQUENCIES
    year: int  # below 100 if written with two digits
    month: int = 1
    day: int = 1
    swappable: bool = False  # day and month may be the other way round
    seconds: float = 0.0
    offset: int = 0


class DateError(TsbreaksError):
    """An error about one value, which the file reader traces to its line."""

    def __init__(self, message: str, text: str = "") -> None:
        super().__init__(message)
        self.text = text


class _AmbiguousOrder(DateError):
    """Day first and month first both fit."""


def parse_dates(
    values: Sequence[object] | pd.Series | pd.Index, *, dayfirst: bool | None = None
) -> pd.PeriodIndex | pd.DatetimeIndex:
    """Read a column of dates, keeping its order.

    Parameters
    ----------
    values : sequence, Series or Index
        Dates of one frequency, as text, numbers (``1998``, ``199801``) or date objects.
    dayfirst : bool, optional
        Whether ``03/12/2021`` is 3 December. Needed only if the column does not show it.

    Returns
    -------
    PeriodIndex or DatetimeIndex
        Periods for years, quarters and months; time stamps for days and times.

    Examples
    --------
    >>> from tsbreaks.data.dates import parse_dates
    >>> parse_dates(["março 1979", "abril 1979"])
    PeriodIndex(['1979-03', '1979-04'], dtype='period[M]')
    """
    return parse_with_notes(values, dayfirst)[0]


def parse_with_notes(
    values: Sequence[object] | pd.Series | pd.Index, dayfirst: bool | None
) -> tuple[pd.PeriodIndex | pd.DatetimeIndex, list[str]]:
    """Do the work of `parse_dates`, and also say what had to be inferred."""
    if dayfirst is not None:
        check_flag("dayfirst", dayfirst)
    column = values if isinstance(values, pd.Series | pd.Index) else pd.Series(values, dtype=object)
    if not len(column):
        raise TsbreaksError("There are no dates to read.")
    missing = np.asarray(pd.isna(column))
    if missing.any():
        raise TsbreaksError(f"The date in row {missing.argmax() + 1} is missing. Fill or drop it.")
    if isinstance(column.dtype, pd.PeriodDtype):
        return pd.PeriodIndex(column), []
    if isinstance(column.dtype, pd.DatetimeTZDtype) or str(column.dtype).startswith("datetime64"):
        return pd.DatetimeIndex(column), []
    texts = [str(value).strip() for value in column.tolist()]
    if all(map(_ISO.fullmatch, texts)):
        try:
            return pd.DatetimeIndex(np.array(texts, dtype="datetime64[us]")), []
        except ValueError:
            pass  # the general route names the impossible day
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    notes: list[str] = []
    return _parse_distinct(list(distinct), dayfirst, notes)[codes], notes


def looks_like_dates(values: Sequence[object] | pd.Series | pd.Index) -> bool:
    """Tell from a sample whether a column holds dates. Missing values are passed over.

    Examples
    --------
    >>> from tsbreaks.data.dates import looks_like_dates
    >>> looks_like_dates(["01/02/2020", "01/03/2020"]), looks_like_dates(["1120", "1160"])
    (True, False)
    """
    try:
        rows = np.unique(np.linspace(0, len(values) - 1, min(len(values), 40)).astype(int))
        cells = values.array if isinstance(values, pd.Series) else values
        sample = pd.Series([cells[row] for row in rows], dtype=object).dropna()
        years = parse_dates(sample).year
    except _AmbiguousOrder:
        return True
    except (ValueError, TypeError, LookupError):
        return False
    # Bare numbers far from our own time are more likely measurements.
    bare = str(sample.iloc[0]).strip().replace(".", "").isdigit()
    return not bare or bool(years.min() >= 1500 and years.max() <= 2200)


def to_periods(index: pd.DatetimeIndex) -> pd.PeriodIndex | None:
    """Give the years, quarters or months that time stamps stand for, or None if they do not.

    Examples
    --------
    >>> import pandas as pd
    >>> from tsbreaks.data.dates import to_periods
    >>> to_periods(pd.DatetimeIndex(["2020-03-31", "2020-06-30", "2020-09-30"]))
    PeriodIndex(['2020Q1', '2020Q2', '2020Q3'], dtype='period[Q-DEC]')
    """
    if index.hasnans:
        return None
    stamps = (index if index.tz is None else index.tz_localize(None)).to_numpy()
    ordered = np.sort(stamps.view(np.int64))
    distinct = np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])
    days = distinct.view(stamps.dtype).astype("datetime64[D]")
    if len(days) < 2 or np.diff(days.view(np.int64)).min() < 15:
        return None
    months = days.astype("datetime64[M]")
    steps = np.diff(months.view(np.int64))
    step = int(np.gcd.reduce(steps))
    if steps.min() == 0 or (step not in (1, 3) and step % 12):
        return None
    # Stamps keep their place in the month, give or take holidays and an unfinished last period.
    place = np.sort((days - months).astype(np.int64))
    if np.mean(np.abs(place - place[len(place) // 2]) <= 5) < 0.8:
        return None
    kind = {1: "M", 3: "Q"}.get(step, "Y")
    return _periods(stamps.astype("datetime64[M]").view(np.int64), kind, index.name)


def date_kind(text: str) -> str | None:
    """Give the key of FREQUENCIES that one value is spelled in, or None if it is no date."""
    if _ISO.fullmatch(text):
        return "D"
    parts = _split(text)
    if parts is None and _fiscal_year(text):
        return "Y"
    if parts is None:
        return "M" if _FRACTION.fullmatch(text) and _twelfths([text]) is not None else None
    return parts.kind


def month_number(text: str) -> int | None:
    """Give the number of a month's name or abbreviation."""
    return _MONTHS.get(plain(text).rstrip("."))


def plain(text: str) -> str:
    """Lower the case, and drop accents and spare spaces."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", re.sub("[‐-―−]", "-", text))
        text = "".join(c for c in letters if not unicodedata.combining(c))
    return " ".join(text.lower().split())


def _periods(months: np.ndarray, kind: str, name: object = None) -> pd.PeriodIndex:
    ordinals = months // {"Y": 12, "Q": 3, "M": 1}[kind]
    return pd.PeriodIndex(pd.arrays.PeriodArray(ordinals, dtype=_DTYPES[kind]), name=name)


def _not_a_date(text: str) -> DateError:
    return DateError(
        f"{text[:60]!r} is not a date. Write dates like 1981, 1981Q4, 1981-12 or 1981-12-31.", text
    )


def _split(text: str) -> _Parts | None:
    """Take one value apart, leaving open what only the whole column can settle."""
    if len(text) > 60:
        return None
    text = _WEEKDAY.sub("", plain(text).lstrip("'"))
    if not text.isascii():
        text = re.sub("[年月日°]", " ", text).strip()
    if "[" in text:
        text = re.sub(r" ?\[yr\w+\]$", "", text)  # the World Bank's "1990 [YR1990]"
    clock = _CLOCK.search(text) if ":" in text else None
    parts = _split_date(text[: clock.start()] if clock else text)
    if parts is None or clock is None:
        return parts
    hour, minute = int(clock[1]), int(clock[2])
    second = float((clock[3] or "0").replace(",", "."))
    if parts.kind != "D" or hour > (12 if clock[4] else 23) or minute > 59 or second >= 60:
        return None
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] == "p")
    offset = (int(clock[6] or 0) * 60 + int(clock[7] or 0)) * (-60 if clock[5] == "-" else 60)
    return parts._replace(seconds=hour * 3600 + minute * 60 + second, offset=offset)


def _split_date(text: str) -> _Parts | None:
    if not _SPELLING.fullmatch(text):
        return None
    if whole := re.fullmatch(r"(\d{4})(\d\d)?(\d\d)?(?:\.0)?", text):
        tokens = [token for token in whole.groups() if token]
    else:
        tokens = [token for token in _TOKEN.findall(text) if token not in _FILLERS]
    numbers = [_ROMAN.get(token, token) for token in tokens if token.isdigit() or token in _ROMAN]
    words = [token for token in tokens if token.isalpha() and token not in _ROMAN]
    if not 1 <= len(numbers) <= 3 or len(words) > 1:
        return None
    word = words[0] if words else ""
    year_first = len(numbers[0]) == 4 or (word in _QUARTER_WORDS and len(numbers[-1]) == 1)
    written = numbers.pop(0 if year_first else -1)
    year, rest = int(written), [int(number) for number in numbers]
    short = len(written) == 2 and (word in _MONTHS or word in _QUARTER_WORDS or len(rest) == 2)
    if not (short or (len(written) == 4 and 1000 <= year < 3000)):
        return None
    if any(len(number) > 2 for number in numbers) or 0 in rest:
        return None
    if word in _MONTHS and len(rest) < 2:
        return _Parts("D" if rest else "M", year, _MONTHS[word], rest[0] if rest else 1)
    if not word and not rest:
        return _Parts("Y", year)
    if not word and len(rest) == 2:
        possible = min(rest) <= 12 and (short or max(rest) <= 31)
        return _Parts("D", year, rest[0], rest[1], not year_first) if possible else None
    if len(rest) != 1:
        return None
    if word in _QUARTER_WORDS or any(token in _ROMAN for token in tokens):
        quarter = rest[0] <= 4 and (not word or word in _QUARTER_WORDS)
        return _Parts("Q", year, 3 * rest[0] - 2) if quarter else None
    if word == "w":
        try:
            return _Parts("D", *date.fromisocalendar(year, rest[0], 1).timetuple()[:3])
        except ValueError:
            return None
    # "3.2011" may as well be a measurement, which "03.2011" cannot.
    measurement = re.fullmatch(r"\d[.,]\d{4}", text)
    return (
        _Parts("M", year, rest[0])
        if word in ("", "m") and rest[0] <= 12 and not measurement
        else None
    )


def _twelfths(texts: list[str]) -> np.ndarray | None:
    """Months since 1970 for fractions of a year, as R's time() writes them: 1988.25."""
    months = np.array([float(text.replace(",", ".")) for text in texts]) * 12
    whole = np.rint(months).astype(np.int64)
    return whole - 1970 * 12 if np.abs(months - whole).max() < 0.045 else None


def _fiscal_year(text: str) -> int | None:
    """The first year that a label such as 2019-20 or FY2019 names."""
    match = _FISCAL_YEAR.fullmatch(plain(text))
    if match is None or not (match[1] or match[3]):
        return None
    return int(match[2]) if str(int(match[2]) + 1).endswith(match[3] or "") else None


def are_fiscal_years(texts: Sequence[str]) -> bool:
    """Whether every label is one. Alone, 2011-12 is a month."""
    return all(map(_fiscal_year, texts)) and (len(set(texts)) > 1 or not _split(texts[0]))


def _fiscal_years(texts: list[str], notes: list[str]) -> pd.PeriodIndex | None:
    if not are_fiscal_years(texts):
        return None
    years = list(map(_fiscal_year, texts))
    notes.append(f"Fiscal years are dated by the first year named: {texts[0]!r} is {years[0]}.")
    return _periods((np.array(years) - 1970) * 12, "Y")


def _numbered_periods(texts: list[str], notes: list[str]) -> pd.PeriodIndex | None:
    """Read a year with a number after it, where the meaning depends on the other rows."""
    found = [match for text in texts if (match := _YEAR_AND_NUMBER.fullmatch(text))]
    if len(found) == len(texts):
        years = np.array([int(text[:4]) - 1970 for text in texts])
        marks, tails = {match[1] for match in found}, {match[2] for match in found}
        cycle = len(tails) == 4 and years.min() < years.max()
        if tails <= set("1234") and len(tails) > 1 and (cycle or marks <= set(".:")):
            notes.append(f"Dates such as {texts[0]!r} were read as quarters.")
            return _periods(years * 12 + [3 * int(match[2]) - 3 for match in found], "Q")
        # A spreadsheet turns 1953.10 into 1953.1, and leaves 1953.01 as it is.
        stripped = marks <= set(".,") and any(tail[0] == "0" for tail in tails)
        if stripped and "1" in tails and tails - {"1"} <= {f"{m:02}" for m in range(1, 13)}:
            return _periods(years * 12 + [int(match[2].ljust(2, "0")) - 1 for match in found], "M")
        if all(1 <= int(tail) <= 12 for tail in tails):
            return None
    months = _twelfths(texts) if all(map(_FRACTION.fullmatch, texts)) else None
    if months is None:
        return None
    return _periods(months, "M" if (months % 3).any() else "Q" if (months % 12).any() else "Y")


def _parse_distinct(
    texts: list[str], dayfirst: bool | None, notes: list[str]
) -> pd.PeriodIndex | pd.DatetimeIndex:
    for read in (_fiscal_years, _numbered_periods):
        if (periods := read(texts, notes)) is not None:
            return periods
    split: list[_Parts] = []
    for text in texts:
        parts = _split(text)
        if parts is None:
            raise _not_a_date(text)
        if split and parts.kind != split[0].kind:
            raise TsbreaksError(
                f"The dates mix frequencies: {texts[0]!r} is {FREQUENCIES[split[0].kind]} and "
                f"{text!r} is {FREQUENCIES[parts.kind]}. Keep the rows of one frequency."
            )
        split.append(parts)
    _, year, month, day, swappable, seconds, offset = map(np.array, zip(*split, strict=True))
    if split[0].kind == "M" and year.max() <= 31 and 2 * (np.diff(month) == 0).sum() > len(month):
        raise DateError(f"{texts[0]!r} may be a day with no year. Write years in full.", texts[0])
    if split[0].kind != "D":
        return _periods((_full_years(year, notes) - 1970) * 12 + month - 1, split[0].kind)
    days = _choose_order(texts, year, month, day, swappable, dayfirst, notes)
    # Daily closes keep their local day across summer time; finer data need one clock.
    if np.ptp(offset) and np.ptp(seconds):
        seconds = seconds - offset
        notes.append(
            "The times have different UTC offsets and were converted to UTC, which hourly seasons "
            "then follow. For local hours, give them a time zone with tz_convert."
        )
    return pd.DatetimeIndex(days + np.rint(seconds * 1e6).astype("timedelta64[us]"))


def _full_years(year: np.ndarray, notes: list[str]) -> np.ndarray:
    """Give two-digit years the centuries that keep them together, ending by 2049."""
    short = np.unique(year[year < 100])
    if not len(short):
        return year
    if len(short) == 100:
        raise TsbreaksError("Two-digit years cover a century or more. Write them with four digits.")
    last = short[np.diff(short, append=short[0] + 100).argmax()]
    full = np.where(year < 100, year + (2000 if last < 50 else 1900) - 100 * (year > last), year)
    notes.append(f"Two-digit years were read as {full.min()} to {full.max()}.")
    return full


def _days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Build days, with NaT for those that do not exist."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months + (day - 1).astype("timedelta64[D]")
    days[(month > 12) | (days.astype("datetime64[M]") != months)] = np.datetime64("NaT", "D")
    return days


def _in_order(days: np.ndarray) -> bool:
    steps = np.diff(days).astype(np.int64)
    return not np.isnat(days).any() and bool((steps >= 0).all() or (steps <= 0).all())


def _choose_order(
    texts: list[str],
    year: np.ndarray,
    month: np.ndarray,
    day: np.ndarray,
    swappable: np.ndarray,
    dayfirst: bool | None,
    notes: list[str],
) -> np.ndarray:
    full = _full_years(year, notes)
    readings = {
        True: _days(full, np.where(swappable, day, month), np.where(swappable, month, day)),
        False: _days(full, month, day),
    }
    if dayfirst is None and swappable.all() and year.max() < 100:
        backwards = _days(_full_years(month, []), day, year)
        if _in_order(backwards) and not any(map(_in_order, readings.values())):
            raise TsbreaksError(
                f"Dates such as {texts[0]!r} seem to start with a two-digit year. "
                + say(
                    "Write years with four digits or, if the year comes last, pass {} or {}.",
                    Option("dayfirst", True),
                    Option("dayfirst", False),
                )
            )
    wrong = {order: np.isnat(days) for order, days in readings.items()}
    if (impossible := wrong[True] & wrong[False]).any():
        raise _not_a_date(texts[impossible.argmax()])
    if dayfirst is not None:
        if wrong[dayfirst].any():
            text = texts[wrong[dayfirst].argmax()]
            raise DateError(
                say("{!r} is not a date with {}.", text, Option("dayfirst", dayfirst)), text
            )
        return readings[dayfirst]
    if wrong[True].any() and wrong[False].any():
        raise DateError(
            f"{texts[wrong[False].argmax()]!r} has the day first and "
            f"{texts[wrong[True].argmax()]!r} the month first. Write all dates the same way.",
            texts[min(wrong.values(), key=np.sum).argmax()],
        )
    differ = readings[True] != readings[False]
    if wrong[True].any() or wrong[False].any() or not differ.any():
        return readings[bool(wrong[False].any())]
    # Monthly or quarterly dates read the wrong way are a few January days of every year.
    regular = [o for o, days in readings.items() if to_periods(pd.DatetimeIndex(days)) is not None]
    if len(regular) == 1 and np.ptp(full) and len(texts) >= 5:
        first = "day" if regular[0] else "month"
        notes.append(f"Dates were read {first} first, since only that spaces them evenly.")
        return readings[regular[0]]
    row = differ.argmax()
    raise _AmbiguousOrder(
        f"{texts[row]!r} may be {readings[True][row]} or {readings[False][row]}. "
        + say(
            "Pass {} or {}{}, or write dates year first.",
            Option("dayfirst", True),
            Option("dayfirst", False),
            Phrase(" to read_table"),
        ),
        texts[row],
    )
