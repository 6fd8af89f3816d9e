"""JSON that holds a table: a list of records, as data portals give it, or any of pandas's forms.

In errors, line 2 is the first record, as in a file with a header.
"""

from __future__ import annotations

import ast
import json
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from tsbreaks.data.spellings import date_kind
from tsbreaks.data.time_columns import date_role, is_time_like
from tsbreaks.errors import TsbreaksError
from tsbreaks.reader.cells import Sheet, Stored, cell_of, check_cells, sheet_of, time_cells

Records = list[dict[str, Any]]
_START = re.compile(r'\s*(\[\s*)*\{\s*"|\s*\[\s*(\[|(-?\d[\d.eE+-]*|null)\s*,)')
_WHOLE = re.compile(r"-?\d{1,19}")
_RUN_TOGETHER = re.compile(r"(19|20)\d\d(0\d|1[012])[0-3]\d[0-2]\d(\d\d){0,2}")  # yyyymmddhh
_PER_SECOND = {"nanoseconds": 10**9, "microseconds": 10**6, "milliseconds": 1000, "seconds": 1}
# Seconds since 1970 to the year 2200; and to 1973, short of which a count is more likely a label.
_LATEST = 7.3e9
_LEAST = 1e8
_DEEPEST = 7
_INDEX = ""  # the heading of a table's keys or index
_FIRST = " "  # that of the first of several bare values, which may or may not be one
_CALL = re.compile(r"(?:Timestamp|Period|np\.\w+)\(('[^']*'|[\d.]+)[^()]*\)")


def is_json(text: str) -> bool:
    return bool(_START.match(text))


def json_sheet(text: str) -> Sheet:
    """Line 1 holds the keys, and each further line one record."""
    decoder = json.JSONDecoder(parse_float=Stored, parse_int=Stored)
    documents = []
    place = 0
    try:
        while found := re.compile(r"\S").search(text, place):  # Some files have a record a line.
            document, place = decoder.raw_decode(text, found.start())
            documents.append(document)
    except (ValueError, RecursionError) as error:
        raise TsbreaksError(f"The file is not valid JSON: {error}.") from None
    whole = documents[0] if len(documents) == 1 else documents
    if isinstance(whole, list) and not any(map(_nested, whole)):
        whole = {"value": whole}
    tables = sorted(_tables(whole, _DEEPEST), key=len, reverse=True)
    if not tables or (
        len(tables) > 1 and 10 * len(tables[1]) > len(tables[0]) > 1 < len(tables[1])
    ):
        raise TsbreaksError(
            f"The JSON file holds {len(tables) or 'no'} lists of records, and one is needed, as in "
            '[{"date": "2020-01", "price": 1.5}, ...]. Save that table alone, or as CSV.'
        )
    notes = [f"Read the longest of {len(tables)} lists of records."] if tables[1:] else []
    records = [_flat(record) for record in tables[0]]
    names = list(dict.fromkeys(name for record in records for name in record))
    check_cells(len(names) * len(records))
    columns = [(name, [cell_of(record.get(name)) for record in records]) for name in names]
    dated = any(date_kind(c[0]) and (date_role(name) or not c[0].isdigit()) for name, c in columns)
    for name, cells in columns:
        named = date_role(name) is not None or name in (_INDEX, "index")
        if (is_time_like(name) or not dated) and (unit := _epoch_unit(cells, named)):
            counts = [int(cell) * 1000 // _PER_SECOND[unit] if cell else "NaT" for cell in cells]
            stamps = pd.DatetimeIndex(np.array(counts, "datetime64[ms]"))
            cells[:] = time_cells(stamps, unknown_zone=True)
            notes.append(f"Dates were read as {unit} since 1970.")
            dated = True
    return sheet_of([(name.strip(), cells) for name, cells in columns], notes)


def _epoch_unit(cells: list[str], named: bool) -> str | None:
    """The unit, if these are times since 1970. Unless ``named`` so, that must be plain."""
    filled = set(filter(None, cells))
    if not all(map(_WHOLE.fullmatch, filled)) or all(map(_RUN_TOGETHER.fullmatch, filled)):
        return None
    counts = sorted(map(int, filled))
    largest = max(-counts[0], counts[-1])
    units = [unit for unit, size in _PER_SECOND.items() if largest < _LATEST * size]
    if not units or not largest or (len(counts) < 3 and not named):
        return None
    # Near 1970 the size does not show the unit, but whole days or quarter hours do.
    for step in (86_400, 900):
        for unit in units:
            whole = not any(count % (step * _PER_SECOND[unit]) for count in counts)
            if whole and (step > 900 or unit != "seconds"):
                return unit
    return units[-1] if named and largest > _LEAST else None


def _tables(item: Any, depth: int) -> list[Records]:
    """Each list of records in ``item``. A table in any other form is turned into one."""
    values = _within(item) if _nested(item) else []
    if not values or not depth:
        return []
    flat = all(_nested(v) and v and not any(map(_nested, _within(v))) for v in values)
    table = None
    if isinstance(item, dict):
        table = _described(item) or _keyed(item, flat)
    elif all(isinstance(value, dict) for value in item):
        inner = [table for value in item[:50] for table in _tables(value, depth - 1)]
        table = item if flat or max(map(len, inner), default=0) <= len(item) else None
    elif flat and all(isinstance(row, list) for row in item):  # The first may hold the headings.
        headed = all(type(cell) is str and not cell[:1].isdigit() for cell in item[0])
        names = item[0] if headed else [_FIRST, *(f"V{j}" for j in range(1, len(item[0])))]
        table = _named(names, item[headed:])
    return [table] if table else [found for v in values for found in _tables(v, depth - 1)]


def _described(item: dict[str, Any]) -> Records | None:
    """pandas's "split" and "table" forms, of a frame or a series, in which "data" has the rows."""
    rows = item.get("data")
    if not isinstance(rows, list) or not rows:
        return None
    if isinstance(item.get("schema"), dict) and all(isinstance(row, dict) for row in rows):
        with suppress(LookupError, TypeError, ValueError):  # Times are in UTC, and zones apart.
            for field in (field for field in item["schema"]["fields"] if "tz" in field):
                times = pd.to_datetime([row[field["name"]] for row in rows], utc=True)
                for row, cell in zip(rows, time_cells(times.tz_convert(field["tz"])), strict=True):
                    row[field["name"]] = cell
        return [{_INDEX if key == "index" else key: v for key, v in row.items()} for row in rows]
    names = item.get("columns")
    if names is None and "name" in item and not any(map(_nested, rows)):
        names = [item["name"] or "value"]
        rows = [[value] for value in rows]
    if not isinstance(names, list) or any(isinstance(name, dict) for name in names):
        return None
    headings = [" ".join(map(cell_of, n)) if _nested(n) else cell_of(n) for n in names]
    table = _named(headings, rows)
    index = item.get("index")
    if table and isinstance(index, list) and len(index) == len(table):
        return [_levels(label) | row for label, row in zip(index, table, strict=True)]
    return table


def _keyed(item: dict[str, Any], flat: bool) -> Records | None:
    """Values under their dates, or lists under their names, or keys within keys in any order."""
    values = list(item.values())
    if not any(map(_nested, values)):
        dated = len(item) > 1 and _likeness_to_index(item)
        return [_levels(key) | {"value": value} for key, value in item.items()] if dated else None
    if not flat or len(set(map(type, values))) > 1:
        return None
    if isinstance(values[0], list):
        even = len(set(map(len, values))) == 1
        return _named(list(item), list(map(list, zip(*values, strict=True)))) if even else None
    inner = list(dict.fromkeys(key for value in values for key in value))
    if _likeness_to_index(item) > _likeness_to_index(inner):
        return [_levels(key) | row for key, row in item.items()]
    if 2 * sum(map(len, values)) <= len(inner) * len(item):  # They have little in common.
        return None
    return [_levels(key) | {name: item[name].get(key) for name in item} for key in inner]


def _likeness_to_index(keys: Iterable[str]) -> int:
    """2 for dates, 1 for other numbers and 0 for names."""
    rows = [_levels(key).values() for key in list(keys)[:20]]
    levels = [list(map(cell_of, level)) for level in zip(*rows, strict=False)]
    if any(all(map(date_kind, cells)) or _epoch_unit(cells, True) for cells in levels):
        return 2
    return any(all(map(_WHOLE.fullmatch, cells)) for cells in levels)


def _levels(label: Any) -> dict[str, Any]:
    """A row's label. As a key, one of several levels is written as Python prints a tuple."""
    if isinstance(label, str) and label.startswith("(") and label.endswith(")"):
        with suppress(SyntaxError, ValueError, RecursionError):
            label = list(ast.literal_eval(_CALL.sub(r"\1", label[:-1][:500] + ",)")))
    if isinstance(label, list):
        return {f"level_{j}": level for j, level in enumerate(label)}
    return {_INDEX: label}


def _named(names: list[str], rows: list[Any]) -> Records | None:
    if not all(isinstance(row, list) and len(row) == len(names) for row in rows):
        return None
    distinct: dict[str, None] = {}
    for name in names:
        while name in distinct:
            name += " "  # It is trimmed again in the sheet.
        distinct[name] = None
    return [dict(zip(distinct, row, strict=True)) for row in rows]


def _within(item: dict[str, Any] | list[Any]) -> list[Any]:
    return list(item.values()) if isinstance(item, dict) else item


def _nested(value: Any) -> bool:
    return isinstance(value, dict | list)


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """A record with those within it spread out, as country_id and country_value."""
    flat: dict[str, Any] = {}
    for name, value in record.items():
        if isinstance(value, dict):
            flat |= {f"{name}_{key}": inner for key, inner in value.items()}
        else:
            flat[name] = value
    return flat
