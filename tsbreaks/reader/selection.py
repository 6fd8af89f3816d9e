"""The columns that options name, and the rows that ``where=`` keeps."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tsbreaks.advice import Option, Phrase
from tsbreaks.errors import TsbreaksError, did_you_mean, listing
from tsbreaks.reader.cells import Column, cell_of, quoted

Where = Mapping[str, Sequence[str]]
_NUMERAL = re.compile(r"-?\d+(\.\d*)?")


def find_column(option: str, name: str, columns: Sequence[Column], dates: str = "") -> Column:
    """The column that an option names, by its short name or by its heading in the file."""
    found = [c for c in columns if c.name == name] or [c for c in columns if c.label == name]
    if found:
        return found[0]
    if name in ("date", *dates.split(" + ")) and name:
        raise TsbreaksError(
            "{} names {!r}, which gives the dates. {}",
            Option(option),
            name,
            Phrase(
                "Choose those from the result, with .loc.", "Choose those with --start and --end."
            ),
        )
    known = [column.name for column in columns]
    raise TsbreaksError(
        "{} names {!r}, which is not a column.{} The columns are {}.",
        Option(option),
        name,
        did_you_mean(name, known),
        listing(map(quoted, known), 20) or "only the dates",
    )


def chosen_rows(
    columns: Sequence[Column], where: Where, notes: list[str], dates: str = ""
) -> list[bool]:
    """Whether each row has one of the wanted values in every column of ``where``."""
    keep = np.ones(len(columns[0].cells) if columns else 0, dtype=bool)
    for name, values in where.items():
        column = find_column("where", name, columns, dates)
        codes, held = pd.factorize(np.array(column.cells, dtype=object))
        wanted = np.zeros(len(held), dtype=bool)
        for value in values:
            same = held == value
            if not same.any() and _NUMERAL.fullmatch(value):  # The code 056 is shown as 56.
                same = np.array(
                    [bool(_NUMERAL.fullmatch(c)) and float(c) == float(value) for c in held]
                )
            if not (keep & same[codes]).any():
                left = held[np.unique(codes[keep])]
                raise TsbreaksError(
                    "No row{} has {!r} in column {!r}.{} It holds {}.",
                    "" if keep.all() else " of those chosen",
                    value,
                    name,
                    did_you_mean(value, left),
                    listing(map(quoted, left), 10),
                )
            wanted |= same
        keep &= wanted[codes]
    notes.append(f"Kept {keep.sum():,} of {len(keep):,} rows.")
    return keep.tolist()


def rows_where(frame: pd.DataFrame, where: Where) -> pd.DataFrame:
    """The same choice among the rows of a frame."""
    columns = [Column(str(name), list(map(cell_of, frame[name].tolist())), []) for name in frame]
    return frame.loc[chosen_rows(columns, where, [])]
