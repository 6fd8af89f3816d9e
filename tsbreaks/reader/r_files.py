"""R's .rds and .RData files. Each object is looked at alone, and none is run.

`rdata` parses a file into a tree of vectors with their attributes. Its own conversion drops the
attributes that hold an xts's time zone, and fails as a whole on one function in a workspace.

A ts has dates if it is annual, quarterly or monthly, and lends them to a frame that has none.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tsbreaks.data.spellings import date_kind
from tsbreaks.data.time_columns import date_role
from tsbreaks.errors import TsbreaksError, listing
from tsbreaks.extras import require
from tsbreaks.reader.cells import NoTable, Sheet, cell_of, check_cells, sheet_of, time_cells
from tsbreaks.reader.workbooks import Sheets

Columns = list[tuple[str, list[str]]]
_DAY = 86_400
_LATIN1 = 4  # a flag of R's strings
# Classes that count days since 1970, tsibble's among them; and those that count years.
_DAYS = {"Date", "yearmonth", "yearquarter", "yearweek"}
_PER_YEAR = {"yearmon": 12, "yearqtr": 4}


def r_objects(content: bytes, hidden: bool) -> Sheets:
    """Data frames and ts, zoo and xts series, and after those any matrices and vectors."""
    parser = require("rdata", "r").parser
    expanders = dict(parser.DEFAULT_ALTREP_MAP)
    for name in (b"compact_intseq", b"compact_realseq"):
        expanders[name] = partial(_sequence, expanders[name])
    try:
        top = _Object(parser.parse_data(content, altrep_constructor_dict=expanders).object)
    except (NotImplementedError, RecursionError) as error:
        raise TsbreaksError(
            f"The R file holds too many objects, or one that cannot be passed over ({error}). "
            "Save the table alone, with saveRDS()."
        ) from None
    several = top.kind in ("LIST", "VEC") and not top.classes and not top.is_frame
    objects = dict(top.items()) if several else {"": top}
    # R itself does not list names with a leading dot, such as .Random.seed.
    objects = {name: item for name, item in objects.items() if hidden or name[:1] != "."}
    tables = [name for name, item in objects.items() if item.is_frame or item.holds_numbers]
    if not tables:
        raise NoTable("The R file holds no data frame, matrix, vector or time series.")
    others = [repr(name) for name in objects if name not in tables]
    notes = [f"Passed over objects that are no tables: {listing(others)}."] if others else []
    tables.sort(key=lambda name: not (objects[name].is_frame or objects[name].classes))
    return {name: partial(_sheet, objects[name], name, notes.copy()) for name in tables}


def _sequence(expand: Callable[[Any], Any], state: Any) -> Any:
    """R stores 1:n by its length, start and step. `rdata` cuts one that counts down short."""
    length, start, step = state.value
    check_cells(int(length), stored=True)
    return expand(state)[0], start + step * np.arange(length)


class _Object:
    """A node of the tree."""

    def __init__(self, node: Any) -> None:
        self.node = node.referenced_object or node
        self.kind = self.node.info.type.name
        self.value = self.node.value

    def items(self) -> Iterator[tuple[str, _Object]]:
        """The parts of a list or a pair list, with their names or else their numbers."""
        if self.kind == "VEC":
            names = self.texts("names") or [""] * len(self.value)
            for number, (name, part) in enumerate(zip(names, self.value, strict=True), 1):
                yield name or str(number), _Object(part)
        pair = self
        while pair.kind == "LIST" and pair.node.tag is not None:
            yield _text(_Object(pair.node.tag).value), _Object(pair.value[0])
            pair = _Object(pair.value[1])

    def get(self, attribute: str) -> _Object | None:
        attributes = self.node.attributes
        return dict(_Object(attributes).items()).get(attribute) if attributes else None

    def texts(self, attribute: str) -> list[str]:
        found = self.get(attribute)
        return found.cells() if found else []

    def numbers(self) -> np.ndarray:
        values = self.value.view(np.int64) if "integer64" in self.classes else self.value
        values = np.ma.filled(np.ma.asarray(values).astype(float), np.nan)
        return np.where(values == -(2.0**63), np.nan, values)  # integer64's NA

    def cells(self) -> list[str]:
        """A vector's values; none if this is no vector."""
        classes = self.classes
        if self.kind == "STR":
            return list(map(_text, self.value))
        if "POSIXlt" in classes:
            parts = [part.numbers() for _, part in list(self.items())[:6]]
            fields = zip(["second", "minute", "hour", "day", "month", "year"], parts, strict=True)
            clock = pd.DataFrame(dict(fields))
            clock["year"] += 1900
            clock["month"] += 1
            return time_cells(pd.DatetimeIndex(pd.to_datetime(clock, errors="coerce")))
        if self.kind not in ("REAL", "INT", "LGL"):
            return []
        values = self.numbers()
        if "factor" in classes:
            levels = ["", *self.texts("levels")]
            return [levels[code] for code in np.nan_to_num(values).astype(int)]
        if classes & _DAYS:
            return time_cells(_stamps(np.floor(values) * _DAY))
        if "POSIXct" in classes:
            return _instants(values, self.texts("tzone"))
        if counted := classes & _PER_YEAR.keys():
            return _periods(values, _PER_YEAR[counted.pop()])
        return list(map(cell_of, values.tolist()))

    @property
    def classes(self) -> set[str]:
        return set(self.texts("class"))

    @property
    def holds_numbers(self) -> bool:
        labels = self.classes & {"factor", "POSIXct", *_DAYS, *_PER_YEAR}
        return self.kind in ("REAL", "INT") and len(self.texts("dim")) <= 2 and not labels

    @property
    def is_frame(self) -> bool:
        """Whether this is a data frame, or a list of plain vectors that could be one."""
        if self.kind != "VEC" or self.classes:
            return "data.frame" in self.classes
        parts = [part for _, part in self.items()]
        plain = all(p.kind in ("REAL", "INT", "STR") and not p.get("dim") for p in parts)
        dated = any(date_role(name) for name, _ in self.items())
        return dated and plain and len({len(part.value) for part in parts}) == 1


def _text(node: Any) -> str:
    content = node.value or b""
    with suppress(UnicodeDecodeError):
        if not node.info.gp & _LATIN1:
            return content.decode().strip()
    return content.decode("cp1252", errors="replace").strip()


def _stamps(seconds: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.rint(seconds * 1000).astype("datetime64[ms]"))


def _instants(seconds: np.ndarray, zones: list[str]) -> list[str]:
    """Times as R shows them. With no zone it shows its computer's, which the file does not hold."""
    with suppress(LookupError, ValueError):
        if zones[0]:
            return time_cells(_stamps(seconds).tz_localize("UTC").tz_convert(zones[0]))
    return time_cells(_stamps(seconds), unknown_zone=True)


def _periods(years: np.ndarray, per_year: int) -> list[str]:
    spelling = {1: "{}", 4: "{}Q{}", 12: "{}-{:02}"}[per_year]
    counts = np.rint(years * per_year).tolist()
    return [
        spelling.format(int(n // per_year), int(n % per_year) + 1) if n == n else "" for n in counts
    ]


def _times(series: _Object, notes: list[str]) -> list[str]:
    """The dates of a ts, zoo or xts series, if it has any."""
    index = series.get("index")
    if index and "xts" in series.classes:
        # Its index is in seconds, whatever it is shown as. Old versions say so on the series.
        shown = {*index.texts("tclass"), *series.texts("tclass"), *series.texts(".indexCLASS")}
        if shown & {*_DAYS, *_PER_YEAR}:
            return time_cells(_stamps(np.ceil(index.numbers() / _DAY - 0.45) * _DAY))
        zones = index.texts("tzone") or series.texts("tzone") or series.texts(".indexTZ")
        return _instants(index.numbers(), zones)
    if index and "zoo" in series.classes:
        return index.cells()
    span = series.get("tsp")
    if span is None:
        return []
    start, end, frequency = span.numbers()
    if start < 100:  # Mere counts.
        return []
    if frequency not in (1, 4, 12) or abs(start * frequency - round(start * frequency)) > 0.01:
        notes.append(
            f"The ts has {frequency:g} values a year from {start:g}, which gives no calendar dates."
        )
        return []
    check_cells(round((end - start) * frequency), stored=True)
    return _periods(np.arange(start, end + 0.5 / frequency, 1 / frequency), int(frequency))


def _columns(item: _Object, name: str, notes: list[str], inner: bool = False) -> Columns:
    """A vector, or the columns of a matrix or a frame. Inside a frame those bear its name."""
    if item.is_frame:
        found = [c for label, part in item.items() for c in _columns(part, label, notes, True)]
    else:
        cells = item.cells()
        check_cells(len(cells), stored=True)
        if not cells and item.kind == "VEC":
            notes.append(f"Left out column {name!r}, which holds lists.")
            return []
        width = int([*item.texts("dim"), "1", "1"][1])
        labels = _dimnames(item, 1)
        if width == 1 and (inner or not labels):
            return [(name, cells)]
        labels = labels or [f"V{j + 1}" for j in range(width)]
        length = len(cells) // max(width, 1)
        found = [(label, cells[j * length : (j + 1) * length]) for j, label in enumerate(labels)]
    return [(f"{name}.{label}" if inner else label, cells) for label, cells in found]


def _dimnames(item: _Object, axis: int) -> list[str]:
    names = item.get("dimnames")
    return _Object(names.value[axis]).cells() if names and axis < len(names.value) else []


def _sheet(item: _Object, name: str, notes: list[str]) -> Sheet:
    columns = _columns(item, name, notes)
    if not item.is_frame:
        columns = [(label or "value", cells) for label, cells in columns]
        if times := _times(item, notes):
            return sheet_of([("time" if times[0] == "1" else "date", times), *columns], notes)
        labels = _dimnames(item, 0) or item.texts("names")
    else:
        labels = item.texts("row.names")
        if not any(date_role(label) or _is_dated(cells) for label, cells in columns):
            # The frame's own dates, if it has any, are those that its series came with.
            spans = {tuple(_times(part, [])) for _, part in item.items()} - {()}
            if len(spans) == 1:
                return sheet_of([("date", list(spans.pop())), *columns], notes)
    # Row names are often mere numbers, or R's short form for those: NA and their count.
    if all(labels) and any(not label.isdecimal() or int(labels[0]) > 1000 for label in labels[:9]):
        columns.insert(0, ("", labels))
    return sheet_of(columns, notes)


def _is_dated(cells: list[str]) -> bool:
    return bool(cells) and "-" in cells[0] and date_kind(cells[0]) is not None
