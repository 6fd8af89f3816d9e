"""What the tables for a paper share: stars, digits and labels."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from tsbreaks.errors import TsbreaksError, check_between, check_integer, did_you_mean
from tsbreaks.report import words
from tsbreaks.report.blocks import Figure, fixed, number

STARS = (0.1, 0.05, 0.01)
# A name in a term, but not a function's. A break's arguments, such as level, are taken whole.
_NAME = re.compile(r"breaks?\([^)]*\)|`[^`]*`|(?<![\w.\[])[^\W\d][\w.]*(?![\w.(])")


@dataclass(frozen=True)
class Style:
    """A p-value gets a star for each of the ``levels`` above it. ``digits`` are decimals."""

    levels: tuple[float, ...]
    digits: int | None
    labels: Mapping[str, str]
    columns: frozenset[str] = frozenset()

    @classmethod
    def of(cls, stars: Any, digits: Any, labels: Any) -> Style:
        if stars is None or isinstance(stars, bool):
            stars = STARS if stars else ()
        if not isinstance(stars, (tuple, list)):
            raise TsbreaksError("stars= takes levels, such as (0.1, 0.05, 0.01), or False.")
        if not isinstance(labels, (Mapping, type(None))):
            raise TsbreaksError("labels= takes a dict from names to what is printed.")
        levels = {check_between("a level in stars=", level, 0, 1) for level in stars}
        return cls(
            tuple(sorted(levels, reverse=True)),
            None if digits is None else check_integer("digits", digits, 0, 12),
            {str(name): str(label) for name, label in (labels or {}).items()},
        )

    def checked(self, shown: list[str], columns: list[str]) -> Style:
        """A label is for something shown or for a column of the data, so tables can share them."""
        known = [*shown, *columns]
        for name in (name for name in self.labels if name not in known):
            hint = did_you_mean(name, known)
            raise TsbreaksError(f"labels= has {name!r}, which is not in the table or data.{hint}")
        return replace(self, columns=frozenset(columns))

    def label(self, name: str) -> str:
        return self.labels.get(name, name)

    def spelled(self, term: str) -> str:
        """Its own label; or else the term with the labels of the columns in it."""

        def named(match: re.Match[str]) -> str:
            name = match[0].strip("`")
            return self.labels.get(name, match[0]) if name in self.columns else match[0]

        return self.labels[term] if term in self.labels else _NAME.sub(named, term)

    def worded(self, text: str, series: Iterable[str]) -> str:
        """A phrase with labels for these series. Only a first mention is one: a level is a word."""
        waiting = set(series)
        choices = "|".join(map(re.escape, sorted(waiting, key=len, reverse=True)))

        def named(match: re.Match[str]) -> str:
            first = match[0] in waiting
            waiting.discard(match[0])
            return self.spelled(match[0]) if first else match[0]

        return re.sub(rf"(?<![\w(])(?:{choices})(?![\w(])", named, text) if waiting else text

    def stars(self, pvalue: float) -> str:
        """A simulated p-value at its floor is printed as below it, and so counts as that."""
        return "*" * sum(pvalue <= level * (1 + 1e-9) for level in self.levels)

    def figure(self, value: float) -> Figure:
        return number(value) if self.digits is None else fixed(value, self.digits)

    @property
    def legend(self) -> str:
        """Such as "*, ** and *** mean a p-value below 0.1, 0.05 and 0.01"."""
        marks = words.joined("*" * k for k in range(1, len(self.levels) + 1))
        verb = "mean" if len(self.levels) > 1 else "means"
        return f"{marks} {verb} a p-value below {words.joined(f'{x:g}' for x in self.levels)}"
