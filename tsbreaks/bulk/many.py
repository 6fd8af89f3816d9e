"""One formula on many series, sorted into batches that share a design."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tsbreaks.advice import Message, Option, parts_of, say
from tsbreaks.data.calendar import Calendar
from tsbreaks.data.observations import Observations
from tsbreaks.data.panel import Long, Panel, Wide
from tsbreaks.errors import TsbreaksError, check_between, check_choice
from tsbreaks.formula.design import Design
from tsbreaks.formula.expression import MAYBE, check_context
from tsbreaks.formula.parser import Formula, for_column, parse, quoted, sides
from tsbreaks.formula.request import Request, read_request
from tsbreaks.formula.sample import usable_size
from tsbreaks.formula.source import Source
from tsbreaks.model import Model
from tsbreaks.numerics.exact import within_last_decimal
from tsbreaks.numerics.linalg import Array, batches, dot, residualize

SERIES = "each_column"  # stands in a formula, and so in its errors, for a wide table's columns
_NEARLY_EXACT = 1e-11  # of the sum of squares: a little above single precision


@dataclass(frozen=True)
class ManySeries:
    """``name`` is the column of the response, if that is all in which the series differ.

    ``options`` are those of `Model`.
    """

    formula: Formula
    panel: Panel
    name: str | None
    options: dict[str, Any]
    request: Request | None = None

    @classmethod
    def read(
        cls,
        formula: str,
        data: Any,
        by: Any,
        time: Any,
        missing: Any,
        trim: Any,
        context: Any,
        *,
        searching: bool = False,
        span: tuple[Any, Any] = (None, None),
    ) -> ManySeries:
        """If ``searching`` is allowed, ``formula`` is that of a ``request`` with every offer."""
        options: dict[str, Any] = {
            "context": check_context(context),
            "missing": check_choice("missing", missing, ["raise", "drop"]),
            "trim": check_between("trim", trim, 0, 0.5),
        }
        text, column = _wide_formula(formula) if by is None else (formula, "")
        request = read_request(text) if searching and MAYBE not in options["context"] else None
        parsed = request.whole if request else parse(text)
        if by is None:
            expressions = filter(None, [parsed.response, *parsed.expressions])
            shared = [used for each in expressions for used in each.names if used != column]
            many = cls(parsed, Wide(data, time, column, shared, span), column, options, request)
        else:
            names = parsed.response.names if parsed.response else []
            name = names[0] if len(names) == 1 and not parsed.expressions else None
            many = cls(parsed, Long(data, time, by, name, span), name, options, request)
        many._check_names()
        return many

    @property
    def labels(self) -> pd.Index:
        return self.panel.labels

    @property
    def response(self) -> str:
        """What notes and hypotheses call each series."""
        assert self.formula.response is not None
        return "the series" if isinstance(self.panel, Wide) else self.formula.response.source.text

    def _check_names(self) -> None:
        """An unknown column or function is a mistake in the call, not in a series."""
        frame = pd.DataFrame(index=self.panel.index[:0], columns=self.panel.columns)
        names = Observations(frame, Calendar.of(pd.RangeIndex(0)))
        for expression in filter(None, [self.formula.response, *self.formula.expressions]):
            expression.check(names, self.options["context"])

    def batches(self) -> tuple[list[list[int]], list[tuple[Observations, Array]]]:
        """Series that are missing on the same dates: their positions, and their left-hand sides.

        A series that is in none must be taken alone.
        """
        found = self.panel.together()
        if found is None or self.name is None or self.request:
            return [], []
        shared, values, spans = found
        self._transform(shared, values)
        alike = defaultdict(list)
        for item, absent in enumerate(np.packbits(np.isnan(values), axis=1)):
            alike[spans[item].tobytes(), absent.tobytes()].append(item)
        parts = [g[p] for g in alike.values() for p in batches(len(g), values.shape[1])]
        rows = [slice(*spans[part[0]]) for part in parts]
        return parts, [(shared.rows(r), values[p, r]) for p, r in zip(parts, rows, strict=True)]

    def _transform(self, shared: Observations, values: Array) -> None:
        """Turn each row into the formula's left-hand side, or into NaN."""
        response, context = self.formula.response, self.options["context"]
        assert response is not None
        for row in values if len(response.key) > 1 else ():
            # Holidays are removed before a difference is taken, which only a single call does.
            if shared.calendar.has_holidays and (np.isnan(row).any() or shared.names):
                row[:] = np.nan
                continue
            data = Observations(shared.frame.assign(**{str(self.name): row}), shared.calendar)
            try:
                response.check(data, context)
                row[:] = response.evaluate(data, context)
            except TsbreaksError:
                row[:] = np.nan

    def with_own_name(self, formula: str, item: int) -> str:
        """A formula that was chosen for one series, as it would be written for its column."""
        if not isinstance(self.panel, Wide):
            return formula
        left, right = sides(formula)
        return (
            f"{left.text.replace(self.panel.name, quoted(str(self.labels[item])))} ~ {right.text}"
        )

    def named(self, error: str, item: int) -> str:
        """An error of one series, with its column's name in place of the stand-in."""
        if not isinstance(self.panel, Wide):
            return error
        name, label = self.panel.name, str(self.labels[item])
        return Message(
            *(p.replace(name, label) if isinstance(p, str) else p for p in parts_of(error))
        )


def shared_design(
    formula: Formula, options: dict[str, Any], shared: Observations, values: Array
) -> tuple[Design, Array, Array]:
    """A batch's design, its series on the sample, and which of them are sound."""
    # Noise stands in for the response, so that no single series can spoil the design.
    noise = np.random.default_rng(0).standard_normal(values.shape[1])
    name = max([SERIES, *shared.names], key=len) + "_"
    frame = shared.frame.assign(**{name: np.where(np.isnan(values[0]), np.nan, noise)})
    text = formula.with_response(f"`{name}`").text
    design = Model(text, replace(shared, frame=frame), **options).fit()._design
    y = values[:, shared.calendar.index.get_indexer(design.calendar.index)]
    sound = usable_size(np.abs(y).max(axis=1))
    y = np.where(sound[:, None], y, design.y)
    e = residualize(y, design.known.basis)
    # A single call knows a series' precision, and judges these.
    sound &= (dot(e, e) > _NEARLY_EXACT * dot(y, y)) & ~within_last_decimal(y, e)
    y[~sound] = design.y
    return design, y, sound


def _wide_formula(text: str) -> tuple[str, str]:
    """The formula with a name for each column in turn, where it has a dot or nothing."""
    left, *right = Source.whole(text).split("~")
    tokens = [token.text for token in left.tokens()]
    if len(right) == 1 and tokens and "." not in tokens:
        raise left.error(
            say(
                "To test each column, leave this out ('~ trend') or use a dot ('log(.) ~ trend'). "
                "For series stacked in one column, pass {}.",
                Option("by"),
            )
        )
    if len(right) != 1:
        parse(text)  # It says what is wrong.
    name = SERIES
    while any(name == token.text.strip("`") for token in right[0].tokens()):
        name += "_"
    return for_column(text, name), name
