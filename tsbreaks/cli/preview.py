"""What there is to test: the bundled data sets, or what was read, with a formula to try.

That is for the column that is headed as the values, or else the first that varies and is no code.
"""

from __future__ import annotations

import os
import shlex
import subprocess
from argparse import Namespace

import numpy as np
import pandas as pd

from tsbreaks import datasets
from tsbreaks.cli.inputs import Data
from tsbreaks.cli.options import READING, flag, given, text
from tsbreaks.cli.output import Section
from tsbreaks.data.calendar import Calendar
from tsbreaks.data.groups import group_codes, identifying_columns, measured_columns
from tsbreaks.errors import TsbreaksError
from tsbreaks.formula.parser import quoted
from tsbreaks.model import fit
from tsbreaks.report.blocks import Block, Cell, Fields, Figure, Paragraph, Table, count, notes
from tsbreaks.report.summary import Summary
from tsbreaks.report.text import Command

_MOST_COLUMNS = 30


def catalogue() -> Section:
    sets = datasets.catalogue()
    rows = [(name, f"{about}. {credit}.") for name, about, credit in sets.itertuples()]
    records = Table(["name", *sets.columns], list(sets.itertuples()))
    return Section(Summary("Bundled data sets", [Fields(rows)]), records=records)


def describe(data: Data, args: Namespace) -> Section:
    frame = data.frame
    calendar = Calendar.of(frame.index.unique())
    numeric = frame.select_dtypes("number").dropna(axis=1, how="all")
    dated = (
        isinstance(frame.index, (pd.PeriodIndex, pd.DatetimeIndex)) or frame.index.name == "date"
    )
    about: list[tuple[str, Cell]] = [("Source", data.source)] if data.source != data.name else []
    about += [("Rows", count(len(frame))), ("Dates", calendar.span() if dated else "none")]
    if others := [quoted(name) for name in frame if name not in numeric]:
        about.append(("No numbers", ", ".join(others[:_MOST_COLUMNS])))

    blocks: list[Block] = [Fields(about)]
    shown = numeric.columns[:_MOST_COLUMNS]
    if len(shown):
        rows = [_row(numeric[name].dropna(), calendar) for name in shown]
        blocks.append(Table(["Column", "Span", "Values", "First", "Last"], rows, labels=2))
    if len(shown) < numeric.shape[1]:
        blocks.append(Paragraph(f"And {numeric.shape[1] - len(shown):,} more columns."))
    labels = frame.attrs.get("labels", {})
    if renamed := [(quoted(name), labels[name]) for name in shown if name in labels]:
        blocks.append(Fields(renamed, "Headings in the file"))
    blocks += notes(data.notes)
    if len(shown):
        blocks.append(Command(_command(args, _suggestion(data, numeric, args.by or [])), "Try"))
    return Section(Summary(f"Data: {data.name}", blocks))


def _row(values: pd.Series, calendar: Calendar) -> list[Cell]:
    first, last = calendar.index.get_indexer(values.index[[0, -1]])
    ends = [Figure(float(value), "general", 9) for value in values.iloc[[0, -1]]]
    return [quoted(values.name), calendar.span(first, last + 1), count(len(values)), *ends]


def _suggestion(data: Data, numeric: pd.DataFrame, by: list[str]) -> list[str]:
    """A formula for the likeliest column of values, with the flags that it needs."""
    frame = data.frame
    units = [name for name in by if name in frame]
    keys = units
    if pd.Index(group_codes(frame, units, frame.index)).has_duplicates:
        keys = units + identifying_columns(frame, frame.index, units)
    flags = [word for name in keys for word in ("--by", name)]
    measured = [name for name in measured_columns(frame, keys) if name in numeric]
    varying = [name for name in measured if frame[name].nunique() > 2]
    name = [*varying, *measured, numeric.columns[-1]][0]
    if keys:  # The terms are chosen on the longest series.
        groups = group_codes(frame, keys)
        frame = frame[groups == np.bincount(groups, frame[name].notna()).argmax()]
    y, values = quoted(name), pd.to_numeric(frame[name], errors="coerce").dropna()

    def bic(formula: str) -> float:
        return fit(formula, frame, time=data.time, missing="drop").bic

    terms = []
    try:
        if fit(f"{y} ~ trend", frame, time=data.time, missing="drop").rsquared > 0.25:
            terms.append("trend")
            # One series of a panel does not show that logarithms suit the others.
            if not keys and 0 < 2 * values.min() < values.max():
                y = f"log({y})"
        calendar = Calendar.of(frame.index)
        period = None if calendar.has_holidays else calendar.natural_period
        if period and bic(f"diff({y}) ~ seasonal({period})") < bic(f"diff({y}) ~ 1"):
            terms.append(f"seasonal({period})")
        span = frame.loc[values.index[0] : values.index[-1], name]
        if not calendar.has_holidays and np.any(
            np.diff(Calendar.of(span.dropna().index).ticks) > 1
        ):
            flags += ["--missing", "drop"]
    except TsbreaksError:
        pass  # Running the suggestion will name the problem.
    return [f"{y} ~ {' + '.join(terms) or 1}", *flags]


def _command(args: Namespace, suggestion: list[str]) -> str:
    words = ["tsbreaks", text(args.data), *suggestion]
    for name, value in given(args, [*READING, "where", "start", "end"]).items():
        for item in value if isinstance(value, list) else [value]:
            words += [flag(name)] if item is True else [flag(name), item]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
