"""Errors and notes that carry their remedies as data, for Python and the command line to spell."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile
from string import Formatter
from typing import Any

# Options whose values are our own words, which the manual puts in double quotes.
_CHOICES = ("method", "cov", "errors", "missing", "pvalue")


class Remedy:
    """A part of a message that depends on the interface. ``str`` gives its Python spelling."""


@dataclass(frozen=True)
class Option(Remedy):
    """An option of ``fit``, ``read_table`` or ``screen``, with or without a value."""

    name: str
    value: Any = None

    def __str__(self) -> str:
        if isinstance(self.value, str) and self.name in _CHOICES:
            return f'{self.name}="{self.value}"'
        if isinstance(self.value, str):
            return f"{self.name}={self.value!r}"
        return f"{self.name}={'' if self.value is None else self.value}"


class Call(Remedy):
    """A method of a fit, with its arguments."""

    def __init__(self, function: str, *arguments: Any, **options: Any) -> None:
        self.function = function
        self.arguments = arguments
        self.options = options

    def __str__(self) -> str:
        named = (f"{name}={value!r}" for name, value in self.options.items())
        return f"{self.function}({', '.join([*map(repr, self.arguments), *named])})"


@dataclass(frozen=True)
class Phrase(Remedy):
    """Words that differ between the two; by default the command line leaves them out."""

    python: str
    command: str = ""

    def __str__(self) -> str:
        return self.python


@dataclass(frozen=True)
class NewFormula(Phrase):
    """Another formula for the same data. ``change`` is what ``update`` takes."""

    change: str = ""

    @classmethod
    def whole(cls, text: str) -> NewFormula:
        words = f'the formula "{text}"'
        return cls(words, words, text)

    @classmethod
    def changed(cls, change: str, words: str) -> NewFormula:
        return cls(f'update("{change}")', words, change)

    @classmethod
    def adding(cls, term: str) -> NewFormula:
        return cls.changed(f". ~ . + {term}", f"add {term} to the formula")


def screen_by(columns: Any) -> Message:
    by = columns[0] if isinstance(columns, list) and len(columns) == 1 else columns
    return Message(Phrase("tsb.screen(formula, data, "), Option("by", by), Phrase(")"))


@dataclass(frozen=True)
class Pointer(Remedy):
    """A place in a formula, shown on two further lines."""

    formula: str
    start: int
    stop: int

    @property
    def shown(self) -> tuple[str, int]:
        """As much of the formula as fits on a line, and the place's position in that."""
        first = max(0, self.start - 50)
        text = "".join(c if c.isprintable() else " " for c in self.formula[first : first + 76])
        return text, self.start - first

    def __str__(self) -> str:
        text, at = self.shown
        width = max(1, min(self.stop - self.start, len(text) - at))
        return f"\n  {text}\n  {' ' * at}{'^' * width}"


class Message(str):
    """Text in Python's spelling that remembers its ``parts``. Adding text to it keeps them.

    Those that `say` made from one ``template`` tell the same thing, with other names or numbers.
    """

    parts: tuple[str | Remedy, ...]
    template: str | None = None

    def __new__(cls, *pieces: str | Remedy) -> Message:
        message = super().__new__(cls, "".join(map(str, pieces)))
        message.parts = tuple(part for piece in pieces for part in parts_of(piece))
        return message

    def __add__(self, other: str) -> Message:
        return Message(self, other)

    def __radd__(self, other: str) -> Message:
        return Message(other, self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, self.parts, {"template": self.template}


def parts_of(item: Any) -> tuple[Any, ...]:
    """The text and the remedies of a message, of plain text, or of an error."""
    if isinstance(item, Exception):
        item = item.args[0]
    return item.parts if isinstance(item, Message) else (item,)


def say(template: str, *values: Any) -> Message:
    """As ``template.format(*values)``, keeping the remedies of the values.

    Users' text goes in ``values``, never in the template.
    """
    pieces: list[str | Remedy] = []
    remaining = iter(values)
    for literal, field, spec, conversion in Formatter().parse(template):
        pieces.append(literal)
        if field is not None:
            value = next(remaining)
            for part in (repr(value),) if conversion else parts_of(value):
                pieces.append(part if isinstance(part, Remedy) else format(part, spec or ""))
    message = Message(*pieces)
    message.template = template
    return message


def first_line(error: Exception) -> Message:
    """An error without the lines that point into its formula."""
    return Message(*(part for part in parts_of(error) if not isinstance(part, Pointer)))


def sentences(texts: Iterable[str]) -> Message:
    """The texts with spaces between them."""
    return Message(*[piece for text in texts for piece in (" ", text)][1:])


def without_advice(note: str) -> str:
    """A caution for a paper's reader, who cannot run anything.

    A remedy takes with it its clause after a colon or semicolon, or else its sentence. The first
    sentence is the caution itself, and stays.
    """
    found: list[list[str | Remedy]] = [[]]
    for part in parts_of(note):
        first, *rest = [part] if isinstance(part, Remedy) else re.split(r"(?<=\.) ", part)
        found[-1].append(first)
        found += [[piece] for piece in rest]
    kept: list[str] = []
    for pieces in found:
        before = "".join(map(str, takewhile(lambda piece: isinstance(piece, str), pieces)))
        sentence = Message(*pieces)
        if before != sentence and (clause := re.match(r"(.*)[:;] ", before)):
            kept.append(f"{clause[1]}.")
        elif before == sentence or not kept:
            kept.append(sentence)
    return note if (shorter := sentences(kept)) == note else shorter
