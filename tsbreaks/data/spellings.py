"""The ways in which one date is written."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

# English, Portuguese, Spanish, French, German, Italian and Dutch, without accents.
_MONTH_NAMES = (
    "january janeiro enero janvier januar janner gennaio januari",
    "february fevereiro febrero fevrier februar febbraio februari",
    "march marco marzo mars marz maerz mrz maart mrt",
    "april abril avril aprile",
    "may maio mayo mai maggio mei maj",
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
_QUARTER_WORDS = {"q", "t", "k", "qtr", "quarter", "quartal", "tri", "trim", "trimestre"}
_FILLERS = {"de", "del", "of", "o", "er", "st", "nd", "rd", "th", "yr"}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?:,? |t)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d{1,9})?))? ?(?:([ap])\.?m\.?)?"
    r" ?(?:z|utc|gmt)?(?:([+-])(\d\d):?(\d\d)?)?$"
)
_WEEK = re.compile(r"\d{4}-\d\d-\d\d/\d{4}-\d\d-\d\d")  # as pandas writes one
_TOKEN = re.compile(r"[0-9]+|[a-z]+")
_SPELLING = re.compile(r"[0-9a-z][0-9a-z ./:,'_-]*")
ISO = re.compile(r"[12]\d{3}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?", re.ASCII)
FRACTION = re.compile(r"[12]\d{3}(?:[.,]\d{1,15})?", re.ASCII)
_FISCAL_YEAR = re.compile(r"(fy ?)?([12]\d{3})(?: ?[-/] ?(\d{4}|\d\d))?", re.ASCII)


# Years of fewer than four digits need this mark, which the file reader adds under "year".
ERA = re.compile(r"-?\d{1,5} (?:CE|AD)", re.ASCII)
_BEFORE_CLOCK = re.compile(r"[ Tt](?=\d\d?:\d\d)")
# What stands for the whole year among its months or quarters: M13, Q5, or a word.
_WHOLE_YEAR = {("m", 13), ("q", 5), ("a", 1)}
_YEAR_WORDS = {"annual", "anual", "year", "jahr"}


class _Parts(NamedTuple):
    kind: str  # a key of FREQUENCIES
    year: int  # below 100 if written with two digits
    month: int = 1
    day: int = 1
    swappable: bool = False  # day and month may be the other way round
    seconds: float = 0.0
    offset: int = 0


def date_kind(text: str) -> str | None:
    """Give the key of FREQUENCIES that one value is spelled in, or None if it is no date."""
    if ISO.fullmatch(text):
        return "D"
    parts = _split(text)
    if parts is None and (fiscal_year(text) or ERA.fullmatch(text)):
        return "Y"
    if parts is None:
        return "M" if FRACTION.fullmatch(text) and twelfths([text]) is not None else None
    return parts.kind


def date_kinds(texts: Sequence[str]) -> list[str | None]:
    """`date_kind` for a whole column."""
    if ISO.fullmatch(texts[len(texts) // 2]):
        return list(map(date_kind, texts))
    kinds = zip(split_column(texts)[0].tolist(), texts, strict=True)
    return [kind or date_kind(text) for kind, text in kinds]


def split_column(texts: Sequence[str]) -> list[np.ndarray]:
    """An array for each field of `_Parts`. The kind is empty where a text is no date.

    A long column repeats its days and its times of day, so each of those is read once.
    """
    middle = texts[len(texts) // 2]
    clock = _BEFORE_CLOCK.search(middle)
    if len(texts) < 100 or not clock:
        return _split_each(texts)
    cut = clock.start() - len(middle)
    fields = _split_each([text[:cut] for text in texts])
    codes, clocks = pd.factorize(np.array([text[cut:] for text in texts], dtype=object))
    valid, *_, seconds, offset = _split_each([f"2000-01-01{clock}" for clock in clocks])
    fields[-2:] = seconds[codes], offset[codes]
    valid = (valid == "D") & [bool(_BEFORE_CLOCK.match(clock)) for clock in clocks]
    if (others := np.flatnonzero(~valid[codes] | (fields[0] != "D"))).size:  # Laid out otherwise.
        for field, values in zip(
            fields, _split_each([texts[i] for i in others.tolist()]), strict=True
        ):
            field[others] = values
    return fields


def _split_each(texts: Sequence[str]) -> list[np.ndarray]:
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    parts = [_split(text) or _Parts("", 0) for text in distinct]
    types: tuple[Any, ...] = ("U1", int, int, int, bool, float, int)
    fields = zip(zip(*parts, strict=True), types, strict=True)
    return [np.array(field, dtype)[codes] for field, dtype in fields]


def month_number(text: str) -> int | None:
    """Give the number of a month's name or abbreviation."""
    return _MONTHS.get(plain(text).rstrip("."))


def plain(text: str) -> str:
    """Lower the case, and drop accents and spare spaces."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", re.sub("[‐-―−]", "-", text))
        text = "".join(c for c in letters if not unicodedata.combining(c))
    return " ".join(text.lower().split())


@lru_cache(maxsize=16_384)
def _split(text: str) -> _Parts | None:
    """Take one value apart, leaving open what only the whole column can settle."""
    if len(text) > 60:
        return None
    text = _WEEKDAY.sub("", plain(text).lstrip("'"))
    if not text.isascii():
        text = re.sub("[年月日°]", " ", re.sub(r"第?(\d)季度?", r"q\1", text)).strip()
    if "[" in text:
        text = re.sub(r" ?\[yr\w+\]$", "", text)  # the World Bank's "1990 [YR1990]"
    if len(text) == 21 and _WEEK.fullmatch(text):
        text = text[:10]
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
    if (not rest and word in ("", *_YEAR_WORDS)) or (word, *rest) in _WHOLE_YEAR:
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
        if word in ("", "m", "mm") and rest[0] <= 12 and not measurement
        else None
    )


def twelfths(texts: list[str]) -> np.ndarray | None:
    """Months since 1970 for fractions of a year, as R's time() writes them: 1988.25."""
    months = np.array([float(text.replace(",", ".")) for text in texts]) * 12
    whole = np.rint(months).astype(np.int64)
    return whole - 1970 * 12 if np.abs(months - whole).max() < 0.045 else None


def fiscal_year(text: str) -> int | None:
    """The first year that a label such as 2019-20 or FY2019 names."""
    match = _FISCAL_YEAR.fullmatch(plain(text))
    if match is None or not (match[1] or match[3]):
        return None
    return int(match[2]) if str(int(match[2]) + 1).endswith(match[3] or "") else None


def are_fiscal_years(texts: Sequence[str]) -> bool:
    """Whether every label is one. Alone, 2011-12 is a month."""
    return all(map(fiscal_year, texts)) and (len(set(texts)) > 1 or not _split(texts[0]))
