"""Files that store a table with its types: Stata's and Parquet. Neither is run.

Parquet's decimals become numbers, and its periods of a week or less are dated by their start.
"""

from __future__ import annotations

import io
import json
import re

import numpy as np
import pandas as pd

from tsbreaks.errors import listing
from tsbreaks.extras import require
from tsbreaks.reader.cells import Sheet, cell_of, check_cells, sheet_of, time_cells
from tsbreaks.reader.source import check_size
from tsbreaks.reader.workbooks import Sheets

_LONG_PERIODS = re.compile(r"period\[\d*(M|[YQ]-\w+)\]")


def stata(content: bytes, hidden: bool) -> Sheets:
    """Dates follow their display formats, and codes become their labels if all have one."""
    with pd.read_stata(io.BytesIO(content), iterator=True, convert_categoricals=False) as reader:
        frame, described = reader.read(), reader.variable_labels()
        coded = bool(reader.value_labels())
    try:
        labelled = pd.read_stata(io.BytesIO(content)) if coded else frame
    except ValueError:  # Two codes share a label.
        labelled = frame
    named = [
        name
        for name, column in labelled.select_dtypes("category").items()
        if all(isinstance(value, str) for value in column.dropna().unique())
    ]
    frame[named] = labelled[named]
    notes = [f"Codes were replaced by their labels in {listing(named)}."] if named else []
    labels = {name: label for name, label in described.items() if label}
    return {"": lambda: _sheet(frame, notes)._replace(labels=labels)}


def parquet(content: bytes, hidden: bool) -> Sheets:
    # pyarrow gives periods as bare counts until pandas has handed it one.
    require("pyarrow", "parquet").array(pd.period_range("2000", periods=1, freq="M").array)
    file = require("pyarrow.parquet", "parquet").ParquetFile(io.BytesIO(content))
    about = file.metadata
    check_cells(about.num_rows * about.num_columns, stored=True)
    check_size(sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
    table = file.read()
    layout = table.schema.pandas_metadata or {}
    headings = [level["numpy_type"] for level in layout.get("column_indexes", [])]
    if len(headings) == 1:  # It cannot turn headings back into periods.
        table = table.replace_schema_metadata(
            {"pandas": json.dumps(layout | {"column_indexes": []})}
        )
    sheet = _sheet(table.to_pandas(), [])
    if periods := _LONG_PERIODS.fullmatch("".join(headings)):
        sheet = sheet._replace(periods={"": pd.PeriodDtype(periods[1])})
    return {"": lambda: sheet}


def _sheet(frame: pd.DataFrame, notes: list[str]) -> Sheet:
    check_cells(frame.size, stored=True)
    index = frame.index
    counts = index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"
    stored = []
    if not counts or (len(index) and index.min() > 1000):
        stored = [
            (n or "", index.get_level_values(j).to_series()) for j, n in enumerate(index.names)
        ]
    columns = []
    types = {}
    for label, column in [*stored, *frame.items()]:
        name = " ".join(map(str, label)) if isinstance(label, tuple) else str(label)
        if isinstance(column.dtype, pd.CategoricalDtype):
            column = pd.Series(column.tolist())
        if isinstance(column.dtype, pd.PeriodDtype):
            if periods := _LONG_PERIODS.fullmatch(column.dtype.name):
                types[name] = pd.PeriodDtype(periods[1])
            else:  # Weeks, days and the like are dated by their start.
                column = column.dt.to_timestamp()
        cells = _cells(column)
        if cells is None:
            notes.append(f"Left out column {name!r}, which holds lists.")
        else:
            columns.append((name, cells))
    return sheet_of(columns, notes)._replace(periods=types)


def _cells(column: pd.Series) -> list[str] | None:
    if column.dtype.kind == "M":
        return time_cells(pd.DatetimeIndex(column))
    values = column.astype(object).where(column.notna(), None).tolist()
    if any(isinstance(value, list | dict | np.ndarray) for value in values[:100]):
        return None
    return list(map(cell_of, values))
