"""The factors of the formula language, and how their arguments are read."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

from tsbreaks import limits
from tsbreaks.data.calendar import Date
from tsbreaks.errors import TsbreaksError, did_you_mean
from tsbreaks.formula.expression import Expression
from tsbreaks.formula.source import Source
from tsbreaks.formula.transforms import CURVES, Curve

ESTIMATED = "?"


@dataclass(frozen=True)
class Factor:
    """Factors are equal when they mean the same, however they are spelled."""

    source: Source = field(compare=False)

    @property
    def text(self) -> str:
        return self.source.text


@dataclass(frozen=True)
class Trend(Factor):
    degree: int = 1


@dataclass(frozen=True)
class Break(Factor):
    date: Date
    part: str | None = None  # "level", "slope", or whatever the formula has
    decay: float | str | None = None


@dataclass(frozen=True)
class EstimatedBreaks(Factor):
    count: int | None  # None: chosen from the data
    part: str | None = None


@dataclass(frozen=True)
class Pulse(Factor):
    date: Date
    decay: float | str | None = None
    innovational: bool = False


@dataclass(frozen=True)
class Window(Factor):
    first: Date
    last: Date


@dataclass(frozen=True)
class Seasonal(Factor):
    period: float | None = None
    trig: bool = False
    harmonics: int | None = None


@dataclass(frozen=True)
class Fourier(Factor):
    frequency: float


@dataclass(frozen=True)
class CurvedTrend(Factor):
    curve: Curve


@dataclass(frozen=True)
class Variable(Factor):
    expression: Expression
    role: str = "regressor"  # or "fixed", or "category"


class _Arguments:
    """A call's arguments: plain values in order, bare words, and ``name=value`` options."""

    def __init__(self, call: Source, usage: str, *words: str, option: str = "") -> None:
        self.call, self.usage = call, usage
        self.values: list[Source] = []
        self.word: str | None = None
        self.option: Source | None = None
        for argument in call.arguments:
            text = argument.text.strip("'\"")
            name, *value = argument.split("=")
            if text in words and self.word is None:
                self.word = text
            elif len(value) == 1 and option and name.text == option and self.option is None:
                self.option = value[0]
            elif re.fullmatch(r"[^\W\d]+", name.text.strip("'\"")) and name.text != "obs":
                hint = did_you_mean(name.text, [*words, option] if option else words)
                raise argument.error(f"{argument.text!r} is not understood.{hint} Write {usage}.")
            else:
                self.values.append(argument)

    def take(self, count: int) -> list[Source]:
        if len(self.values) != count:
            raise self.call.error(f"Wrong number of arguments. Write {self.usage}.")
        return self.values

    def decay(self) -> float | str | None:
        if self.option is None:
            return None
        return ESTIMATED if self.option.text == ESTIMATED else _number(self.option, "decay", 0, 1)


def _number(source: Source, name: str, low: float, high: float) -> float:
    try:
        value = float(source.text)
    except ValueError:
        value = math.nan
    if not low < value < high:
        raise source.error(f"The {name} must be a number between {low:g} and {high:g}.")
    return value


def _integer(source: Source, name: str, low: int, high: int) -> int:
    if not re.fullmatch(r"[0-9]{1,12}", source.text) or not low <= int(source.text) <= high:
        raise source.error(f"The {name} must be a whole number from {low} to {high}, the limit.")
    return int(source.text)


def _date(source: Source) -> Date:
    try:
        return Date.parse(source.text)
    except TsbreaksError as error:
        raise source.error(str(error)) from None


def _trend(call: Source) -> Factor:
    (degree,) = _Arguments(call, "trend, or trend(2) for a quadratic").take(1)
    return Trend(call, _integer(degree, "degree", 1, limits.TREND_DEGREE))


def _break(call: Source) -> Factor:
    usage = "break(1981-12), break(1981-12, level), break(1981-12, slope) or break(?)"
    arguments = _Arguments(call, usage, "level", "slope", option="decay")
    (date,), decay = arguments.take(1), arguments.decay()
    if decay is not None and (date.text == ESTIMATED or arguments.word == "slope"):
        raise call.error(
            "decay= needs a level shift at a known date: break(1983, level, decay=0.7)."
        )
    if date.text == ESTIMATED:
        return EstimatedBreaks(call, 1, arguments.word)
    return Break(call, _date(date), "level" if decay else arguments.word, decay)


def _breaks(call: Source) -> Factor:
    arguments = _Arguments(call, "breaks(2), breaks(2, level) or breaks(?)", "level", "slope")
    (count,) = arguments.take(1)
    if count.text == ESTIMATED:
        return EstimatedBreaks(call, None, arguments.word)
    if len(count.text) >= 4:
        raise call.error(f"breaks() takes a number of breaks. Did you mean break({count.text})?")
    return EstimatedBreaks(call, _integer(count, "number", 1, limits.BREAKS), arguments.word)


def _pulse(call: Source) -> Factor:
    usage = "pulse(1990-03), pulse(1990-03, decay=0.7) or pulse(1990-03, innovational)"
    arguments = _Arguments(call, usage, "innovational", option="decay")
    if arguments.word and arguments.option:
        raise call.error("An innovational pulse fades through the noise, so it takes no decay=.")
    return Pulse(call, _date(*arguments.take(1)), arguments.decay(), bool(arguments.word))


def _window(call: Source) -> Factor:
    return Window(call, *map(_date, _Arguments(call, "window(2020-03, 2020-06)").take(2)))


def _seasonal(call: Source) -> Factor:
    usage = "seasonal(), seasonal(12), seasonal(12, trig) or seasonal(365.25, harmonics=3)"
    arguments = _Arguments(call, usage, "trig", option="harmonics")
    period = harmonics = None
    if arguments.values:
        period = _number(arguments.take(1)[0], "period", 1.999, math.inf)
    if arguments.option:
        harmonics = _integer(arguments.option, "number of harmonics", 1, limits.COLUMNS // 2)
    if period is not None and harmonics is None:
        if period > limits.COLUMNS:
            raise call.error(
                f"This needs more than {limits.COLUMNS:,} columns, the limit. Add harmonics=3."
            )
        if period % 1:
            raise call.error("A period that is not a whole number needs harmonics=, such as 3.")
    return Seasonal(call, period, bool(arguments.word or harmonics), harmonics)


def _fourier(call: Source) -> Factor:
    (frequency,) = _Arguments(call, "fourier(1)").take(1)
    return Fourier(call, _number(frequency, "frequency", 0, limits.COLUMNS))


def _deterministic(call: Source) -> Factor:
    if len(call.arguments) != 1:
        raise call.error(f"{call.function}() takes one argument.")
    role = "fixed" if call.function == "fixed" else "category"
    return Variable(call, Expression.parse(call.arguments[0]), role)


_CALLS = {
    "trend": _trend,
    "break": _break,
    "breaks": _breaks,
    "pulse": _pulse,
    "window": _window,
    "seasonal": _seasonal,
    "fourier": _fourier,
    "fixed": _deterministic,
    "C": _deterministic,
}


def read_factor(unit: Source) -> Factor:
    if unit.text == "trend":
        return Trend(unit)
    if unit.kind == "call" and unit.function in _CALLS:
        return _CALLS[unit.function](unit)
    curved = unit.kind == "call" and unit.function in CURVES and unit.arguments
    if curved and unit.arguments[0].text == "trend":
        return CurvedTrend(unit, Curve.read(unit))
    if unit.kind == "call" and re.search(r"\?|\b[0-9]{4}[-:MQ]", unit.text):
        hint = did_you_mean(unit.function, _CALLS)
        if hint:
            name = unit.part(unit.start, unit.start + len(unit.function))
            raise name.error(f"Unknown function {unit.function!r}.{hint}")
    return Variable(unit, Expression.parse(unit))
