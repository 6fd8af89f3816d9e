"""``by=``: from rows of unit and indicator to a long panel, with a column for each indicator.

With several columns of values too, there is a column for each pair, such as ``low_gdp``.
"""

from __future__ import annotations

import re
from itertools import chain, compress

import numpy as np
import pandas as pd

from tsbreaks.advice import Option, say, screen_by
from tsbreaks.data.groups import (
    group_codes,
    identifying_columns,
    is_constant_within,
    measured_columns,
)
from tsbreaks.data.spellings import plain
from tsbreaks.errors import listing
from tsbreaks.reader.cells import Column, Table, cell_of, check_cells, quoted
from tsbreaks.reader.codes import blank_codes
from tsbreaks.reader.layout import SUMMARY
from tsbreaks.reader.names import labels_of, name_columns
from tsbreaks.reader.numbers import is_missing, is_number

_PLACE = re.compile(r"countr|geo|area|region|location|entity|state|pais|pays|land|\biso")


def several_series(frame: pd.DataFrame, groups: list[str]) -> str:
    """What to do with a frame whose dates repeat, once in each of the groups."""
    first = {name: cell_of(frame[name].iloc[:1].tolist()[0]) for name in groups}
    return say(
        "Dates repeat, once for each {}: test the groups with {}, or choose one with {}.",
        " and ".join(groups),
        screen_by(groups),
        Option("where", first),
    )


def suggestion(keys: list[Column]) -> list[str]:
    """The note, if one is due, that the rows of a table with dates across make a panel."""
    frame = pd.DataFrame({key.name: key.cells for key in keys})
    groups = identifying_columns(frame, pd.Index([0] * len(frame))) if len(frame) > 2 else []
    if len(groups) < 2:
        return []
    unit = next((name for name in groups if _PLACE.search(plain(name))), groups[0])
    told = " and ".join(groups)
    return [say("Rows are told apart by {}. For a panel, pass {}.", told, Option("by", unit))]


def parted_keys(keys: list[Column]) -> list[Column]:
    """The keys, each with a name. Eurostat puts them all in one cell, under unit,geo\\TIME."""
    if len(keys) == 1 and "\\" in keys[0].name:
        names = keys[0].name.partition("\\")[0].split(",")
        rows = [cell.split(",", len(names) - 1) for cell in keys[0].cells]
        if all(len(parts) == len(names) for parts in rows):
            parts = zip(names, zip(*rows, strict=True), strict=True)
            keys = [Column(name, list(cells), keys[0].lines) for name, cells in parts]
    for key in keys:
        key.name = key.name or "label"
    name_columns(keys, [])
    return keys


def holding_values(table: Table, notes: list[str]) -> list[bool]:
    """Whether each series is one of values. The IMF gives each a row of flags, keyed "Status"."""
    numeric = [any(map(is_number, filter(None, column.cells))) for column in table.columns]
    worded = [
        not numbers and not all(map(is_missing, column.cells))
        for numbers, column in zip(numeric, table.columns, strict=True)
    ]
    keep = [True] * len(numeric)
    for i, names in enumerate(zip(*(key.cells for key in table.keys or []), strict=True)):
        total = len(names) > 1 and SUMMARY.match(plain(names[0])) and not any(names[1:])
        keep[i] = not total and (numeric[i] or any(names))
    if not any(keep):
        return [True] * len(keep)
    if lines := [c.lines[0] for c, kept in zip(table.columns, keep, strict=True) if not kept]:
        notes.append(f"Left out line {listing(lines)}, which belongs to no unit.")
    for key in table.keys or []:
        flags = set(compress(key.cells, worded)) - set(compress(key.cells, numeric)) - {""}
        if flags and any(numeric):
            keep = [kept and cell not in flags for kept, cell in zip(keep, key.cells, strict=True)]
            named = listing(map(quoted, sorted(flags)))
            notes.append(f"Left out the rows whose {key.name} is {named}, which hold no numbers.")
    return keep


def lengthened(table: Table, notes: list[str]) -> list[Column]:
    """The series of a table with dates across, end to end, beside their keys."""
    keys = table.keys or []
    length = len(table.columns[0].cells)
    check_cells(length * len(table.columns) * (len(keys) + 1), stored=True)
    lines = list(chain.from_iterable(column.lines for column in table.columns))
    columns = [
        Column(key.name, [c for c in key.cells for _ in range(length)], lines, key.label, text=True)
        for key in keys
    ]
    values = list(chain.from_iterable(column.cells for column in table.columns))
    shared = [key.cells[0] for key in keys if len(set(key.cells)) == 1 and key.cells[0]]
    columns.append(Column("value", values, lines, ", ".join(shared)))
    name_columns(columns, notes)
    return columns


def by_indicator(
    frame: pd.DataFrame, by: list[str], indicators: list[str], blank: bool
) -> pd.DataFrame:
    """A row for each unit and date, and a column for each indicator. Notes are added in place.

    ``blank`` says whether to look for codes of missing values, which each indicator shows alone.
    """
    notes = frame.attrs["notes"]
    rows = group_codes(frame, by, frame.index)
    kinds = group_codes(frame, indicators)
    measured = measured_columns(frame, [*by, *indicators])
    others = [name for name in frame if name not in indicators]
    numeric = list(frame[others].select_dtypes("number"))
    shared = [name for name in others if is_constant_within(frame[name], rows)]
    values = [name for name in measured if name not in shared]
    values = values or [name for name in numeric if name not in by][-1:]
    kept = [n for n in shared if n not in values and (n in (*by, *measured) or n not in numeric)]
    about = [
        n for n in others if n not in (*shared, *numeric) and is_constant_within(frame[n], kinds)
    ]
    check_cells((rows.max() + 1) * (kinds.max() + 1) * len(values), stored=True)

    firsts = np.unique(rows, return_index=True)[1]
    columns = [Column(name, [], [], frame.attrs["labels"].get(name, "")) for name in kept]
    arrays = [frame[name].to_numpy()[firsts] for name in kept]
    examples = frame.iloc[np.unique(kinds, return_index=True)[1]]
    described = examples[[*indicators, *about]].to_numpy(object).tolist()
    for value in values:
        grid = np.full((len(examples), len(firsts)), np.nan)
        grid[kinds, rows] = frame[value].to_numpy()
        arrays += list(grid)
        for cells in ([cell_of(cell) for cell in row] for row in described):
            parts = [value] * (len(values) > 1) + cells[: len(indicators)]
            name = "_".join(filter(None, parts))
            label = ", ".join(filter(None, cells))
            columns.append(Column(name, [], [], label if label != name else ""))
    name_columns(columns, notes)
    names = [column.name for column in columns]
    result = dict(zip(names, arrays, strict=True))
    if blank:
        blank_codes({name: result[name] for name in names[len(kept) :]}, notes)
    notes.append(
        say(
            "Each {} became a column: {}. Keep them as rows with {}, or choose one with {}.",
            " and ".join(indicators),
            listing(map(repr, names[len(kept) :])),
            Option("by", [*by, *indicators]),
            Option("where", dict(zip(indicators, map(cell_of, described[0]), strict=False))),
        )
    )
    if lost := [quoted(name) for name in others if name not in (*kept, *values, *about)]:
        notes.append(f"Left out columns of codes and remarks: {listing(lost, 20)}.")
    panel = pd.DataFrame(result, index=frame.index[firsts])
    panel.attrs = {"labels": labels_of(columns), "notes": notes}
    return panel
