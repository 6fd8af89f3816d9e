"""The columns that each term gives."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from tsbreaks import limits
from tsbreaks.advice import first_line
from tsbreaks.data.calendar import Calendar, Date
from tsbreaks.errors import TsbreaksError
from tsbreaks.formula.factors import (
    ESTIMATED,
    Break,
    CurvedTrend,
    EstimatedBreaks,
    Factor,
    Fourier,
    Pulse,
    Seasonal,
    Trend,
    Variable,
    Window,
)
from tsbreaks.formula.parser import Formula, Term, term_text
from tsbreaks.formula.sample import Sample
from tsbreaks.numerics.linalg import Array

# Where the estimation of a ``decay=?`` starts.
FIRST_DECAY = 0.5


@dataclass(frozen=True)
class Column:
    """What one column of the design is.

    Attributes
    ----------
    parts
        The kind of each factor in it: "trend", "smooth", "seasonal", "level", "slope",
        "outlier", "fixed" or "regressor". The intercept has none.
    cuts
        The positions of its breaks.
    span
        The half-open range of a pulse or window.
    """

    name: str
    term: Term = ()
    parts: tuple[str, ...] = ()
    cuts: tuple[int, ...] = ()
    span: tuple[int, int] | None = None

    @property
    def estimated(self) -> bool:
        """Whether its date was estimated."""
        return any(isinstance(factor, EstimatedBreaks) for factor in self.term)

    @property
    def kind(self) -> str:
        """How the tests treat it: as a regressor, or as one of the deterministic kinds."""
        parts = set(self.parts)
        if "regressor" in parts:
            return "regressor"
        if len(self.parts) < 2:
            return self.parts[0] if parts else "intercept"
        if parts <= {"trend", "smooth", "level", "slope"}:
            return "level" if "level" in parts else "slope" if "slope" in parts else "smooth"
        return "fixed"


Block = list[tuple[Column, Array]]


@dataclass
class ColumnBuilder:
    """Makes columns for a sample, or for a ``calendar`` that starts with it and goes on."""

    formula: Formula
    sample: Sample
    calendar: Calendar
    values: Mapping[Variable, Array]
    cuts: tuple[int, ...] = ()
    decays: Mapping[Factor, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.t = self.sample.origin + np.arange(1.0, len(self.calendar) + 1)
        if self.sample.keeps_time:
            self.t = 1.0 + self.calendar.ticks - self.calendar.ticks[0]
        self.nobs = len(self.sample.calendar)

    def build(self) -> Block:
        block = [(Column("Intercept"), np.ones(len(self.t)))] if self.formula.intercept else []
        for term, full in self.codings():
            block += self.term(term, term, full)
            self._check_width(len(block))
        return block

    def codings(self) -> Iterator[tuple[Term, set[Factor]]]:
        """Each term, with the factors that keep all their categories as the margin is absent."""
        spanned = {frozenset(term) for term in self.formula.terms}
        correction = self.sample.correction
        if self.formula.intercept or (correction and correction.intercept):
            spanned.add(frozenset())
        for term in self.formula.terms:
            full = {f for f in term if _categorical(f) and frozenset(term) - {f} not in spanned}
            spanned |= {frozenset(term) - {factor} for factor in full}
            yield term, full

    def term(self, term: Term, factors: Term, full: set[Factor]) -> Block:
        """The products of the columns of ``factors``, which are all or some of a term's."""
        blocks = [self._factor(factor, len(term) == 1, factor in full) for factor in factors]
        self._check_width(math.prod(map(len, blocks)))
        block = []
        for choice in product(*blocks):
            columns = [column for column, _ in choice]
            joined = Column(
                ":".join(column.name for column in columns),
                term,
                tuple(part for column in columns for part in column.parts),
                tuple(cut for column in columns for cut in column.cuts),
                columns[0].span if len(columns) == 1 else None,
            )
            values = math.prod((v for _, v in choice), start=np.ones(len(self.t)))
            block.append((joined, values))
        return block

    def break_parts(self, factor: Break | EstimatedBreaks, alone: bool) -> list[str]:
        """In an interaction only the step enters; alone, a break takes what the formula has."""
        if factor.part:
            return [factor.part]
        return ["level", "slope"] if alone and self.formula.has_trend else ["level"]

    def _check_width(self, width: int) -> None:
        if width > limits.COLUMNS or width * len(self.t) > limits.DESIGN_CELLS:
            raise TsbreaksError(
                f"The formula would have at least {width:,} columns of {len(self.t):,} rows. The "
                f"limits are {limits.COLUMNS:,} columns and {limits.DESIGN_CELLS:,} cells."
            )

    def _factor(self, factor: Factor, alone: bool, full: bool) -> Block:
        named: list[tuple[str, Column, Array]]
        match factor:
            case Trend(degree=degree):
                named = [
                    ("t" if power == 1 else f"t^{power}", _part("trend"), self.t**power)
                    for power in range(1, degree + 1)
                ]
            case Fourier(frequency=frequency):
                angle = 2 * np.pi * frequency * self.t / self.t[self.nobs - 1]
                named = [(f.__name__, _part("smooth"), f(angle)) for f in (np.sin, np.cos)]
            case CurvedTrend(curve=curve):
                learned = curve.learned(np.arange(1.0, self.t[self.nobs - 1] + 1))
                named = _numbered("smooth", learned.columns(self.t))
            case Seasonal():
                named = [(n, _part("seasonal"), v) for n, v in self._seasonal(factor, full)]
            case Break() | EstimatedBreaks():
                named = self._breaks(factor, alone)
            case Pulse() | Window():
                named = [("", *self._outlier(factor))]
            case Variable(role="category"):
                levels = list(enumerate(self.sample.categories[factor]))[0 if full else 1 :]
                return [
                    (Column(f"{factor.text}[{level}]", parts=("fixed",)), self.values[factor] == i)
                    for i, level in levels
                ]
            case Variable() if factor in self.sample.curves:
                values = self.sample.curves[factor].columns(self.values[factor])
                named = _numbered(self.sample.role(factor), values)
            case Variable():
                named = [("", _part(self.sample.role(factor)), self.values[factor])]
        several = len(named) > 1 or isinstance(factor, Seasonal)
        return [
            (replace(column, name=f"{factor.text}[{suffix}]" if several else factor.text), values)
            for suffix, column, values in named
        ]

    def _seasonal(self, factor: Seasonal, full: bool) -> list[tuple[str, Array]]:
        period = factor.period or self.sample.calendar.natural_period
        if not period:
            raise factor.source.error(
                "The dates imply no seasonal period. Give one, as in seasonal(12)."
            )
        if 2 * (factor.harmonics or 0) > period:
            raise factor.source.error(f"A period of {period:g} has {period // 2:g} harmonics.")
        width = 2 * factor.harmonics if factor.harmonics else int(period) - 1
        self._check_width(width)
        if width >= self.nobs:
            raise factor.source.error(
                f"This needs more than {width:,} observations; there are {self.nobs:,}."
            )
        if not factor.trig:
            season, names = self.calendar.seasons(int(period))
            base = 0.0 if full else 1.0 * (season == period - 1)
            return [(name, (season == i) - base) for i, name in enumerate(names[: width + full])]
        angle = 2 * np.pi * (self.calendar.clock(period) % period) / period
        return [
            (f"{wave.__name__}{j}", wave(j * angle))
            for j in range(1, (factor.harmonics or int(period) // 2) + 1)
            for wave in (np.cos, np.sin)
            if wave is np.cos or 2 * j != period
        ]

    def _breaks(
        self, factor: Break | EstimatedBreaks, alone: bool
    ) -> list[tuple[str, Column, Array]]:
        parts = self.break_parts(factor, alone)
        cuts = self.cuts if isinstance(factor, EstimatedBreaks) else [self._cut(factor, parts)]
        if isinstance(factor, Break) and factor.decay is not None:
            decay, since = self._decay(factor), self._since(cuts[0])
            column = Column("", parts=("fixed",), cuts=(cuts[0],))
            return [("", column, (1 - decay**since) / (1 - decay))]
        return [
            (
                ", ".join(
                    ([str(number)] if len(cuts) > 1 else []) + ([part] if len(parts) > 1 else [])
                ),
                Column("", parts=(part,), cuts=(tau,)),
                np.sign(self._since(tau)) if part == "level" else self._since(tau),
            )
            for number, tau in enumerate(cuts, 1)
            for part in parts
        ]

    def _since(self, cut: int) -> Array:
        """The periods since a break, and zero before it."""
        return np.maximum(self.t - self.t[cut - 1], 0)

    def _cut(self, factor: Break, parts: list[str]) -> int:
        calendar = self.sample.calendar
        first, last = 1 + ("slope" in parts and self.formula.has_trend), self.nobs - len(parts)
        tau = self._locate(factor, factor.date)
        if tau is None or not first <= tau <= last:
            if first > last:
                raise factor.source.error(f"A break needs {first + len(parts)} observations.")
            fault = "is outside the sample" if tau is None else "leaves a regime too short"
            raise factor.source.error(
                f"This break {fault}. Its date is the last period of the old regime, and can be "
                f"from {calendar.span(first - 1, last)}."
            )
        return tau

    def _outlier(self, factor: Pulse | Window) -> tuple[Column, Array]:
        if isinstance(factor, Pulse):
            first = last = self._locate(factor, factor.date)
        else:
            first = self._locate(factor, factor.first, opening=True)
            last = self._locate(factor, factor.last)
        if first is None or last is None:
            raise factor.source.error(f"This is outside the sample, {self.sample.calendar.span()}.")
        if first > last:
            raise factor.source.error("This window holds no observation. Give its start first.")
        if isinstance(factor, Pulse) and factor.decay is not None:
            since = self.t - self.t[first - 1]
            return _part("fixed"), (since >= 0) * self._decay(factor) ** np.maximum(since, 0)
        column = Column("", parts=("outlier",), span=(first - 1, last))
        return column, 1.0 * ((self.t >= self.t[first - 1]) & (self.t <= self.t[last - 1]))

    def _decay(self, factor: Break | Pulse) -> float:
        if factor.decay == ESTIMATED:
            return self.decays.get(factor, FIRST_DECAY)
        return float(factor.decay or 0)

    def _locate(self, factor: Factor, date: Date, opening: bool = False) -> int | None:
        if date.unit == "obs":
            date = date._replace(number=date.number - self.sample.origin)
        try:
            return self.sample.calendar.locate(date, opening=opening)
        except TsbreaksError as error:
            raise factor.source.error(first_line(error)) from None


def term_name(column: Column) -> str:
    return term_text(column.term) or "Intercept"


def _part(kind: str) -> Column:
    return Column("", parts=(kind,))


def _numbered(kind: str, values: Array) -> list[tuple[str, Column, Array]]:
    return [(str(number), _part(kind), row) for number, row in enumerate(values, 1)]


def _categorical(factor: Factor) -> bool:
    if isinstance(factor, Seasonal):
        return not factor.trig
    return isinstance(factor, Variable) and factor.role == "category"
