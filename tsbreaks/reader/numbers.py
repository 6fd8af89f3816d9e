"""From cells to numbers: missing values, decimal and thousands marks, signs and units."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, field
from itertools import filterfalse

import numpy as np

from tsbreaks.advice import Option, say
from tsbreaks.data.spellings import date_kind
from tsbreaks.errors import TsbreaksError, listing
from tsbreaks.reader.cells import Column, NoTable, Stored, quoted, spread

_MISSING = frozenset(
    {"", ".", "..", "...", "…", ":", "-", "--", "---", "–", "—", "−", "?", "(na)"}
    | {"na", "n/a", "n.a.", "n.a", "nan", "<na>", "null", "none", "nd", "n/d", "n.d."}
    | {"#n/a", "#na", "#n/a n/a", "#n/d", "#nv"}
    | {"#div/0!", "#value!", "#valor!", "#ref!", "#num!", "#name?", "#null!"}
)
_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹]|USD|EUR|GBP|BRL|CHF|JPY)"
_DRESSED = re.compile(
    rf"(?P<open>\()?(?P<sign>[+-])? ?(?P<before>{_CURRENCY})? ?(?P<inner>[-(])?"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?(?:[eE][+-]?[0-9]+)?)(?P<trailing>-)?"
    rf" ?(?P<unit>[kKMB%]|{_CURRENCY})?(?P<close>\))?"
    r"(?P<flag> ?\*+| [bcdefnprsuz]{1,3}| ?\([a-zA-Z]{1,2}\)| ?\[\w{1,7}\])?"
)
_SCALES = {"k": "e3", "K": "e3", "M": "e6", "B": "e9"}
_WHOLE = re.compile(r"[+-]?[0-9]+")


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups are of three, or of two before the last as in India.
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}' ]\d{{3}})+"
    grouped += rf"|[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    number = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:(?:{number})(?:[eE][+-]?\d+)?|[iI]nf)", re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def is_missing(cell: str) -> bool:
    """Tell whether a cell is empty or a usual sign for no value."""
    flagged = cell.startswith(": ") and len(cell) <= 5
    return cell.lower() in _MISSING or flagged or not cell.strip("*")


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return _undress(cell) is not None


def is_value(cell: str) -> bool:
    return is_number(cell) or date_kind(cell) is not None


def _fits(cell: str) -> bool:
    return bool(_GRAMMARS["."].fullmatch(cell) or _GRAMMARS[","].fullmatch(cell))


def _undress(cell: str) -> tuple[str, str, str] | None:
    """Part a number into its signed digits, its unit and its flag."""
    if len(cell) > 100:
        return None
    if _fits(cell):
        return cell, "", ""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", re.sub("[−–‐‑]", "-", cell).replace("’", "'"))
    match = _DRESSED.fullmatch(cell.removeprefix("'"))
    if match is None or not _fits(match["digits"]):
        return None
    brackets = bool(match["open"]) + (match["inner"] == "(")
    minuses = brackets + [match["sign"], match["inner"], match["trailing"]].count("-")
    if brackets != bool(match["close"]) or minuses > 1:
        return None
    flag = (match["flag"] or "").strip()
    return "-" * minuses + match["digits"], match["unit"] or match["before"] or "", flag


@dataclass
class _Survey:
    """The distinct cells of a column, sorted by what they are."""

    column: Column
    digits: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    flags: set[str] = field(default_factory=set)
    missing: set[str] = field(default_factory=set)
    words: list[str] = field(default_factory=list)
    needs: dict[str, str] = field(default_factory=dict)  # a mark -> a cell that only it can read
    plain: bool = False  # every cell that is not missing is a bare number
    doubtful: str = ""  # a cell that the two marks read differently

    def place(self, cell: str) -> str:
        line = self.column.lines[self.column.cells.index(cell)]
        return f"Line {line}: {quoted(cell)} in column {quoted(self.column.name)}"


def _plain_survey(column: Column, na_values: frozenset[str]) -> _Survey | None:
    """Most columns hold bare numbers with one kind of mark, and need no study cell by cell."""
    written = column.cells
    if Stored in set(map(type, written)):
        written = [cell for cell in written if not isinstance(cell, Stored)]
    for mark, other in (".,", ",."):
        if mark == "," and len(written) < len(column.cells):
            break
        fits = _GRAMMARS[mark].fullmatch
        if not all(fits(cell) or is_missing(cell) for cell in spread(written, 20)):
            continue
        rest = set(filterfalse(fits, written))
        if all(map(is_missing, rest)) and not (na_values and na_values.intersection(column.cells)):
            clues = filterfalse(_GRAMMARS[other].fullmatch, written)
            clue = next((cell for cell in clues if cell not in rest), "")
            marked = clue or any(re.search("[.,]", cell) for cell in written if cell not in rest)
            if (clue or not marked) and not rest.issuperset(column.cells):
                return _Survey(column, missing=rest, needs={mark: clue} if clue else {}, plain=True)
    return None


def _survey(column: Column, na_values: frozenset[str]) -> _Survey:
    if column.text:
        return _Survey(column, missing={""}, words=column.cells[:1])
    survey = _Survey(column)
    if plain := _plain_survey(column, na_values):
        return plain
    for cell in dict.fromkeys(column.cells):
        if cell in na_values or is_missing(cell):
            survey.missing.add(cell)
        elif isinstance(cell, Stored) or _WHOLE.fullmatch(cell):
            survey.digits[cell] = cell
        elif (parts := _undress(cell)) is None:
            survey.words.append(cell)
        else:
            digits, unit, flag = parts
            survey.digits[cell] = digits
            if unit:
                survey.units[cell] = unit
            if flag:
                survey.flags.add(flag)
            marks = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(digits)]
            if len(marks) == 1:
                survey.needs.setdefault(marks[0], cell)
            elif not survey.doubtful and ("." in digits or "," in digits):
                survey.doubtful = cell
    return survey


def convert(
    columns: list[Column],
    decimal: str | None,
    na_values: frozenset[str],
    plain_csv: bool,
    notes: list[str],
) -> list[np.ndarray]:
    """Give each column as floats or, if it holds words, as text.

    ``plain_csv`` says that bare commas part the cells, which shows a point to be the decimal mark.
    """
    surveys = [_survey(column, na_values) for column in columns]
    numeric = [_is_numeric(survey, notes) for survey in surveys]
    used = [survey for survey, keep in zip(surveys, numeric, strict=True) if keep]
    if not any(survey.plain or survey.digits for survey in used):
        worded = [survey for survey in surveys if survey.words]
        example = f" {worded[-1].place(worded[-1].words[0])} is not a number." if worded else ""
        raise NoTable(f"The file has no column of numbers.{example}")
    shown = {mark for survey in used for mark in survey.needs}
    arrays = []
    said: list[str] = []
    for survey, keep in zip(surveys, numeric, strict=True):
        if keep:
            mark = _decimal_mark(survey, decimal, shown, plain_csv, said)
            arrays.append(_floats(survey, mark))
        else:
            # "NA" and "None" are names in a column of names.
            gaps = na_values | {cell for cell in survey.missing if not cell.isalpha()}
            cells = [None if cell in gaps else str(cell) for cell in survey.column.cells]
            arrays.append(np.array(cells, dtype=object))
    notes.extend(dict.fromkeys(said))
    notes.extend(_describe(used))
    return arrays


def _is_numeric(survey: _Survey, notes: list[str]) -> bool:
    if not survey.words or not survey.digits:
        return not survey.words
    cells = [cell for cell in survey.column.cells if cell not in survey.missing]
    share = sum(cell in survey.digits for cell in cells) / len(cells)
    word = survey.words[0]
    if share >= 0.8 or (share >= 0.5 and len(survey.words) == 1):
        raise TsbreaksError(
            f"{survey.place(word)} is not a number. "
            + say(
                "Correct it or, if it stands for a missing value, pass {}.",
                Option("na_values", [word]),
            )
        )
    notes.append(f"{survey.place(word)} is not a number, so the column was kept as text.")
    return False


def _decimal_mark(
    survey: _Survey, decimal: str | None, shown: set[str], plain_csv: bool, notes: list[str]
) -> str:
    needs = survey.needs
    if len(needs) == 2:
        raise TsbreaksError(
            f"{survey.place(needs[','])} has a decimal comma, but {quoted(needs['.'])} has a "
            "decimal point. Write the whole column one way."
        )
    if decimal is not None:
        for mark, cell in needs.items():
            if mark != decimal:
                raise TsbreaksError(
                    "{} is not a number with {}. Pass {}.",
                    survey.place(cell),
                    Option("decimal", decimal),
                    Option("decimal", mark),
                )
        return decimal
    if not needs and not survey.doubtful:
        return "."
    digits = survey.digits.get(survey.doubtful, "")
    if needs or len(shown) == 1:
        (mark,) = needs or shown
    elif plain_csv and not shown and "." in digits:
        mark = "."
    else:
        raise TsbreaksError(
            f"{survey.place(survey.doubtful)} may be {_value(digits, '.'):.15g} or "
            f"{_value(digits, ','):.15g}. "
            + say(
                "Pass {} for the first reading or {} for the second.",
                Option("decimal", "."),
                Option("decimal", ","),
            )
        )
    if mark == ",":
        notes.append("The decimal mark is a comma, and points mark thousands.")
    elif not needs and not shown:
        notes.append(
            say(
                "Points were read as decimal marks; if they mark thousands, pass {}.",
                Option("decimal", ","),
            )
        )
    return mark


def _value(digits: str, mark: str, scale: str = "") -> float:
    if not isinstance(digits, Stored):
        digits = digits.replace("," if mark == "." else ".", "").replace(",", ".")
        digits = digits.replace(" ", "").replace("'", "")
    if scale and "e" in digits.lower():
        return float(digits) * float("1" + scale)
    return float(digits + scale)  # "14.58e6" is exact where 14.58 * 1e6 is not


def _floats(survey: _Survey, mark: str) -> np.ndarray:
    if survey.plain:
        cells, missing = survey.column.cells, survey.missing
        text = "\n".join(
            ["nan" if cell in missing else cell for cell in cells] if missing else cells
        )
        for thousands in "' " + ("." if "," in survey.needs else ","):
            text = text.replace(thousands, "")
        return np.array(text.replace(",", ".").split("\n"), dtype=float)
    values = dict.fromkeys(survey.missing, np.nan)
    for cell, digits in survey.digits.items():
        values[cell] = _value(digits, mark, _SCALES.get(survey.units.get(cell, ""), ""))
    return np.array([values[cell] for cell in survey.column.cells], dtype=float)


def _describe(surveys: list[_Survey]) -> list[str]:
    units = {unit for survey in surveys for unit in survey.units.values()}
    found = {
        "Read as missing: {}.": {cell for survey in surveys for cell in survey.missing if cell},
        "Multiplied out the suffixes {}.": units & _SCALES.keys(),
        "Dropped the signs {}, and kept the numbers as written.": units - _SCALES.keys(),
        "Dropped the flags {} after numbers.": {f for survey in surveys for f in survey.flags},
    }
    return [note.format(listing(map(quoted, sorted(s)))) for note, s in found.items() if s]
