"""DATA, read and cut to the sample."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from dataclasses import dataclass
from typing import Any

import pandas as pd

from tsbreaks import datasets
from tsbreaks.advice import Option, parts_of
from tsbreaks.cli.options import READING, given, refuse, text
from tsbreaks.data.groups import identifying_columns
from tsbreaks.data.span import between
from tsbreaks.errors import TsbreaksError, did_you_mean, listing
from tsbreaks.formula.expression import MAYBE
from tsbreaks.formula.parser import quoted
from tsbreaks.reader import read_table
from tsbreaks.reader.panels import several_series
from tsbreaks.reader.selection import rows_where


@dataclass(frozen=True)
class Data:
    """A frame with its origin. ``time`` is what `fit` needs to keep its index.

    ``whole`` is the frame before it was cut to the sample.
    """

    frame: pd.DataFrame
    name: str
    source: str
    notes: list[str]
    whole: pd.DataFrame
    time: str | None = None


def load(args: Namespace) -> Data:
    data = _read(args)
    frame = data.frame
    if (args.formulas or args.table) and not args.by and frame.index.has_duplicates:
        groups = identifying_columns(frame, frame.index)
        if groups:
            raise TsbreaksError(several_series(frame, groups))
    # With --by, the file's one column of values may have become a column for each indicator.
    reshaped = [note for note in data.notes if args.by and _offers_rows(note)]
    columns = frame.select_dtypes("number")
    if reshaped and not all(any(name in text for name in columns) for text in args.formulas):
        raise TsbreaksError("The formula names no indicator. {}", reshaped[0])
    return data


def _offers_rows(note: str) -> bool:
    return any(isinstance(part, Option) and part.name == "where" for part in parts_of(note))


def _read(args: Namespace) -> Data:
    where = _conditions(args.where or [])
    bundled = datasets.catalogue().index
    if args.data in bundled:
        refuse(args, READING, f"to the bundled data set {args.data!r}")
        frame = datasets.load(args.data)
        source = f"{frame.attrs['description']}. {frame.attrs['credit']}"
        if where:
            frame = rows_where(frame, where)
        return Data(_sample(frame, args), args.data, source, [], frame)
    if not os.path.exists(args.data):
        if "~" in args.data[1:] or args.data.startswith("~ "):
            raise TsbreaksError("The data come before the formula: tsbreaks DATA FORMULA.")
        if args.data == "screen":
            raise TsbreaksError("To test many series, write: tsbreaks DATA FORMULA --screen.")
        if args.data.isidentifier():
            hint = did_you_mean(args.data, bundled) or " See tsbreaks --list-data."
            raise TsbreaksError(f"There is no file or bundled data set {args.data!r}.{hint}")
    frame = read_table(_file(args.data), by=args.by, where=where, **_reader_options(args))
    name = "standard input" if args.data == "-" else text(os.path.basename(args.data))
    time = None
    if args.no_dates:  # Naming the index keeps `fit` from looking for dates among the columns.
        time = max(["row", *frame.columns], key=len) + "_"
        frame = frame.rename_axis(time)
    return Data(_sample(frame, args), name, name, list(frame.attrs["notes"]), frame, time)


def _conditions(arguments: list[str]) -> dict[str, list[str]]:
    """The values wanted in each column. A value may itself hold an equals sign."""
    where: dict[str, list[str]] = {}
    for argument in arguments:
        name, equals, value = argument.partition("=")
        if not equals or not name.strip():
            raise TsbreaksError(
                f"--where takes COLUMN=VALUE, as in --where geo=Peru, not {argument!r}. Put quotes "
                "around it if it has spaces."
            )
        where.setdefault(name.strip(), []).append(value.strip())
    return where


def _file(name: str) -> Any:
    if name != "-":
        return name
    if sys.stdin is None:
        raise TsbreaksError("Standard input is closed.")
    return getattr(sys.stdin, "buffer", sys.stdin)


def _reader_options(args: Namespace) -> dict[str, Any]:
    chosen = given(args, READING)
    if "subtable" in chosen:
        chosen["table"] = chosen.pop("subtable")
    if chosen.pop("no_dates", False):
        chosen["time"] = False
    if chosen.pop("monthfirst", False):
        chosen["dayfirst"] = False
    return chosen


def _sample(frame: pd.DataFrame, args: Namespace) -> pd.DataFrame:
    if args.start is None and args.end is None:
        return frame
    return frame[between(frame.index, args.start, args.end)]


def formula_for(text: str, data: Data, args: Namespace) -> str:
    """A series' name alone asks for the search, with the choice of logarithms."""
    if text in data.frame:
        return f"{MAYBE}(log({quoted(text)})) ~ ?"
    if "~" in text:
        return text
    if text == "." and args.screen:
        return f"{MAYBE}(log(.)) ~ ?"
    if text.rstrip().endswith((")", "`")):  # The user has chosen the scale.
        return f"{text} ~ ?"
    names = list(data.frame.select_dtypes("number"))
    raise TsbreaksError(
        f"{text!r} is neither a column nor a formula, which has a '~'.{did_you_mean(text, names)} "
        f"The columns are {listing(names)}."
    )
