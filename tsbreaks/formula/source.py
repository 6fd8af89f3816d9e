"""Pieces of a formula's text that remember their place, so that errors can point at them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from tsbreaks import limits
from tsbreaks.advice import Message, Pointer
from tsbreaks.errors import TsbreaksError

_QUOTED = r"`[^`]*`|'[^']*'|\"[^\"]*\""
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(
    rf"(?P<quoted>{_QUOTED})|(?P<number>{_NUMBER})|(?P<name>[^\W\d][\w.]*)"
    r"|(?P<symbol>\*\*|[<>=!]=|\S)"
)


@dataclass(frozen=True)
class Source:
    formula: str
    start: int
    stop: int
    kind: str = ""

    @classmethod
    def whole(cls, formula: object) -> Source:
        """Check a formula's length, quotes and brackets."""
        if not isinstance(formula, str):
            raise TsbreaksError(
                f"The formula must be text such as 'y ~ trend', not {type(formula).__name__}. "
                "It comes before the data."
            )
        if len(formula) > limits.FORMULA_LENGTH:
            raise TsbreaksError(
                f"The formula has {len(formula):,} characters; the limit is "
                f"{limits.FORMULA_LENGTH:,}."
            )
        source, opened = cls(formula, 0, len(formula)), []
        for token in source.tokens():
            if token.text in ("`", "'", '"'):
                raise token.error(f"This quote is never closed. Did you mean to add {token.text}?")
            if token.text == "(":
                opened.append(token)
                if len(opened) > limits.FORMULA_DEPTH:
                    raise token.error(
                        f"Brackets nest deeper than {limits.FORMULA_DEPTH}, the limit."
                    )
            elif token.text == ")" and (not opened or not opened.pop()):
                raise token.error("This bracket closes nothing. Did you mean to open one?")
        if opened:
            raise opened[-1].error("This bracket is never closed. Did you mean to add ')'?")
        return source

    @property
    def text(self) -> str:
        return self.formula[self.start : self.stop]

    def error(self, message: str) -> TsbreaksError:
        return TsbreaksError(Message(message, Pointer(self.formula, self.start, self.stop)))

    def part(self, start: int, stop: int, kind: str = "") -> Source:
        """A stretch of the formula, less the space around it."""
        text = self.formula[start:stop]
        start += len(text) - len(text.lstrip())
        return Source(self.formula, start, start + len(text.strip()), kind)

    def tokens(self) -> Iterator[Source]:
        for match in _TOKEN.finditer(self.formula, self.start, self.stop):
            yield Source(self.formula, match.start(), match.end(), match.lastgroup or "")

    def units(self) -> Iterator[Source]:
        """Tokens, with each whole call as one unit of the kind "call"."""
        tokens = list(self.tokens())
        i = 0
        while i < len(tokens):
            first, depth = tokens[i], 0
            if first.kind == "name" and i + 1 < len(tokens) and tokens[i + 1].text == "(":
                while depth or tokens[i] is first:
                    i += 1
                    depth += (tokens[i].text == "(") - (tokens[i].text == ")")
                first = self.part(first.start, tokens[i].stop, "call")
            yield first
            i += 1

    def split(self, separator: str) -> list[Source]:
        """Split at a symbol that stands outside all brackets and quotes."""
        parts, start, depth = [], self.start, 0
        for token in self.tokens():
            depth += (token.text == "(") - (token.text == ")")
            if depth == 0 and token.text == separator:
                parts.append(self.part(start, token.start))
                start = token.stop
        return [*parts, self.part(start, self.stop)]

    @property
    def function(self) -> str:
        return self.text.partition("(")[0].strip()

    @property
    def arguments(self) -> list[Source]:
        inside = self.part(self.start + self.text.index("(") + 1, self.stop - 1)
        return inside.split(",") if inside.text else []
