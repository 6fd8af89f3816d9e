"""From the text of a formula to its terms.

Our factors are not Python, so each is replaced by a plain name, and formulaic expands the
operators between the names. It never sees, or evaluates, a user's text.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, TypeVar

from tsbreaks import limits
from tsbreaks.errors import TsbreaksError
from tsbreaks.formula.expression import MAYBE, OPEN_TERMS, Expression
from tsbreaks.formula.factors import (
    ESTIMATED,
    Break,
    CurvedTrend,
    EstimatedBreaks,
    Factor,
    Trend,
    Variable,
    read_factor,
)
from tsbreaks.formula.source import Source

Term = tuple[Factor, ...]
F = TypeVar("F", bound=Factor)
_OPERATORS = ("+", "-", "*", ":", "/", "**", "^")


@dataclass(frozen=True)
class Formula:
    """A response, if one was named, and a sum of products of factors."""

    text: str
    response: Expression | None
    intercept: bool
    terms: tuple[Term, ...]

    def factors(self, kind: type[F]) -> list[F]:
        return [factor for factor in self._factors if isinstance(factor, kind)]

    @cached_property
    def _factors(self) -> tuple[Factor, ...]:
        return tuple(dict.fromkeys(factor for term in self.terms for factor in term))

    @property
    def expressions(self) -> list[Expression]:
        """Those on the right-hand side."""
        return list(dict.fromkeys(factor.expression for factor in self.factors(Variable)))

    @property
    def has_trend(self) -> bool:
        """Whether a term spans a straight line, as a curve does beside the intercept."""
        kinds = (Trend, CurvedTrend) if self.intercept else Trend
        return any(len(term) == 1 and isinstance(term[0], kinds) for term in self.terms)

    @property
    def estimated(self) -> EstimatedBreaks | None:
        return next(iter(self.factors(EstimatedBreaks)), None)

    def with_terms(self, terms: Iterable[str], intercept: bool | None = None) -> Formula:
        """The same response on other terms."""
        names = list(terms)
        intercept = self.intercept if intercept is None else intercept
        right = " + ".join(names if intercept and names else [str(int(intercept)), *names])
        return parse(f"{self.response.source.text if self.response else ''} ~ {right}".strip())

    def with_response(self, text: str) -> Formula:
        return parse(f"{text} ~ {Source.whole(self.text).split('~')[1].text}")

    def without(self, *kinds: type[Factor]) -> Formula:
        kept = (term for term in self.terms if not any(isinstance(f, kinds) for f in term))
        return self.with_terms(map(term_text, kept))

    def plus(self, *terms: str) -> Formula:
        return self.with_terms([*map(term_text, self.terms), *terms])

    def respelled(self, factor: Factor, texts: list[str]) -> Formula:
        """The formula with each of ``texts`` in turn in place of one factor."""
        terms = [
            ":".join(text if f == factor else f.text for f in term)
            for term in self.terms
            for text in (texts if factor in term else [""])
        ]
        return self.with_terms(terms)


def term_text(term: Term) -> str:
    return ":".join(factor.text for factor in term)


def quoted(name: str) -> str:
    """A column's name as a formula spells it."""
    return name if name.isidentifier() and name != "trend" else f"`{name}`"


def parse(text: str) -> Formula:
    """Read a formula. Results are cached, so a repeated call costs next to nothing."""
    if not isinstance(text, str):
        Source.whole(text)
    return _parse(text)


@lru_cache(maxsize=512)
def _parse(text: str) -> Formula:
    left, right = sides(text)
    intercept, terms = _expand(right)
    formula = Formula(text.strip(), _response(left), intercept, terms)
    if formula.response and (Variable(left, formula.response),) in terms:
        raise left.error("The response also stands on the right-hand side.")
    estimated = [
        unit
        for unit in right.units()
        if unit.kind == "call" and isinstance(read_factor(unit), EstimatedBreaks)
    ]
    # Equal terms merge, so break(?) + break(?) would silently be one break.
    alone = [part for part in right.split("+") if part in (replace(u, kind="") for u in estimated)]
    if len(formula.factors(EstimatedBreaks)) > 1 or len(alone) > 1:
        raise estimated[-1].error("A formula takes one term of estimated dates. Write breaks(2).")
    return formula


def parse_system(text: str) -> tuple[Formula, list[Variable]]:
    """A formula with a sum of series on its left: that of the first, and each of the series."""
    left, right = sides(text)
    parts = left.split("+")
    if len(parts) < 2 or not all(part.text for part in parts):
        raise left.error("A system has several series before '~', as in 'a + b + c ~ 1'.")
    series = [Variable(part, expression) for part in parts if (expression := _response(part))]
    for number, variable in enumerate(series):
        if variable in series[:number]:
            raise variable.source.error("This series is named twice.")
    return Formula(text.strip(), series[0].expression, *_expand(right)), series


def for_column(text: str, name: str) -> str:
    """The formula with this name where its left-hand side has a dot, or nothing."""
    left, right = sides(text)
    response = left.text or name
    for dot in reversed([token for token in left.tokens() if token.text == "."]):
        at = dot.start - left.start
        response = response[:at] + name + response[at + 1 :]
    return f"{response} ~ {right.text}"


def is_open(unit: Source) -> bool:
    """Whether this leaves a choice to the search."""
    return unit.text == ESTIMATED or (unit.kind == "call" and unit.function == MAYBE)


def is_system(text: str) -> bool:
    return len(Source.whole(text).split("~")[0].split("+")) > 1


def update(old: Formula, text: str) -> Formula:
    """Apply a change such as ``. ~ . + trend``, where a dot stands for the old side."""
    if isinstance(text, str) and text.lstrip().startswith(("+", "-")):
        text = f". ~ . {text}"
    left, right = sides(text)
    names = " + ".join(map(term_text, old.terms))
    known = {factor: factor.text for factor in old.factors(Factor)}
    # A term may be taken out under any spelling, but not one that was never in.
    spellings = {_respelled(factor): spelled for factor, spelled in known.items()}
    units, pieces = list(right.units()), []
    for before, unit in zip([None, *units], units, strict=False):
        if unit.text == ".":
            pieces.append(f"({names})" if names else "1")
        elif unit.kind in ("name", "call", "quoted"):
            spelled = spellings.get(_respelled(read_factor(unit)))
            if spelled is None and before and before.text == "-":
                raise unit.error(f"{unit.text} is not in the formula {old.text!r}.")
            pieces.append(spelled or unit.text)
        else:
            pieces.append(unit.text)
    if not old.intercept and any(unit.text == "." for unit in units):
        pieces = ["0", "+", *(pieces if names or pieces[0] != "1" else ["0", *pieces[1:]])]
    before_text = old.response.source.text if old.response else ""
    response = "".join(before_text if t.text == "." else t.text for t in left.tokens())
    if "." not in (t.text for t in left.tokens()):
        response = left.text or before_text
    new = parse(f"{response} ~ {' '.join(pieces)}")
    return new.with_terms(map(term_text, new.terms))


def _respelled(factor: Factor) -> Factor:
    if isinstance(factor, Break) and factor.date.unit == ":":
        return replace(factor, date=factor.date._replace(unit="M"))
    return factor


def sides(text: str) -> tuple[Source, Source]:
    source = Source.whole(text)
    sides = source.split("~")
    if len(sides) != 2:
        raise source.error("A formula has one '~', as in 'y ~ trend'. For a mean alone: 'y ~ 1'.")
    if not sides[1].text:
        raise source.error("Nothing follows '~'. For a mean alone, write 'y ~ 1'.")
    return sides[0], _each_lag(sides[1])


def _each_lag(side: Source) -> Source:
    """The side with a term for each lag in a range such as lag(x, 1:4). Lag 0 is x itself."""
    text, units = side.formula, list(side.units()) if ":" in side.text else []
    for place, unit in reversed(list(enumerate(units))):
        if terms := _lags_of(unit):
            neighbours = units[max(place - 1, 0) : place] + units[place + 1 : place + 2]
            summed = " + ".join(terms)
            if any(neighbour.text != "+" for neighbour in neighbours):
                summed = f"({summed})"
            text = text[: unit.start] + summed + text[unit.stop :]
    if text == side.formula:
        return side
    return Source.whole(text).split("~")[1]


def _lags_of(unit: Source) -> list[str]:
    """The terms that a call stands for, if it holds a range of lags."""
    pending = [unit] if unit.kind == "call" else []
    while pending:
        call = pending.pop()
        arguments = call.arguments
        pending += [part for each in arguments for part in each.units() if part.kind == "call"]
        if call.function != "lag" or len(arguments) != 2:
            continue
        if not (ends := re.fullmatch(r"(-?[0-9]{1,9}) *: *(-?[0-9]{1,9})", arguments[1].text)):
            continue
        first, last = sorted(map(int, ends.groups()))
        if last - first >= limits.LAGS:
            raise arguments[1].error(f"A range takes at most {limits.LAGS} lags, the limit.")
        series = arguments[0].text
        now = series if len(list(arguments[0].units())) == 1 else f"I({series})"
        before, after = unit.formula[unit.start : call.start], unit.formula[call.stop : unit.stop]
        lags = (f"lag({series}, {lag})" if lag else now for lag in range(first, last + 1))
        return [before + lag + after for lag in lags]
    return []


def _response(side: Source) -> Expression | None:
    units = list(side.units())
    if len(units) > 1:
        raise side.error(
            "The left-hand side must be one series. For arithmetic write I(a - b), and for a "
            "name with spaces or signs use backticks. For a system of series, use fit_system()."
        )
    return Expression.parse(side) if units else None


def _expand(side: Source) -> tuple[bool, tuple[Term, ...]]:
    factors: dict[str, Factor] = {}
    names: dict[tuple[str, ...], str] = {}
    skeleton = []
    for unit in _checked_units(side):
        if unit.kind in ("number", "symbol"):
            skeleton.append(unit.text)
            continue
        spelling = tuple(token.text for token in unit.tokens())
        name = names.setdefault(spelling, f"f{len(names)}")
        factors.setdefault(name, read_factor(unit))
        skeleton.append(name)
    if len(skeleton) > limits.TERMS:
        raise side.error(f"The formula has more than {limits.TERMS:,} parts, the limit.")

    products = _products(skeleton, side)
    for name, factor in factors.items():
        if skeleton.count(name) == 1 and not any(name in product for product in products):
            raise factor.source.error(
                f"'-' takes a term out, but {factor.text} was never in. For a difference, write "
                "I(a - b)."
            )
    terms = tuple(tuple(factors[n] for n in product if n != "1") for product in products)
    _refuse_respellings([factor for term in terms for factor in term])
    return () in terms, tuple(dict.fromkeys(term for term in terms if term))


def _products(skeleton: list[str], side: Source) -> list[list[str]]:
    """The names in each term. The intercept is "1"."""
    if all(part == "+" or part == "1" or part.isidentifier() for part in skeleton):
        # A plain sum has nothing to expand, and is spared formulaic's slow import.
        return [[part] for part in ("1", *skeleton) if part != "+"]
    from formulaic.errors import FormulaicError
    from formulaic.parser import DefaultFormulaParser

    parser, code = DefaultFormulaParser(), " ".join(skeleton)
    try:
        if _most_terms(parser.get_ast(code)) > limits.TERMS:
            raise side.error(f"This expands to more than {limits.TERMS:,} terms, the limit.")
        expanded: Any = parser.get_terms(code)
        return [[f.expr for f in term.factors] for term in expanded]
    except TsbreaksError:
        raise
    except (FormulaicError, TypeError, ValueError, StopIteration, RecursionError):
        raise side.error("The operators here do not form a sum of terms.") from None


def _checked_units(side: Source) -> list[Source]:
    """The units of a right-hand side, with operands and operators in turn."""
    units = list(side.units())
    expect_operand, before, depth = True, "(", 0
    for unit in units:
        text = unit.text
        depth += (text == "(") - (text == ")")
        if depth and (text == "0" or (before, text) == ("-", "1")):
            raise unit.error("To leave the intercept out, write 0 or - 1 outside all brackets.")
        if text == ESTIMATED:
            raise unit.error(OPEN_TERMS)
        if unit.kind == "symbol" and text not in (*_OPERATORS, "(", ")"):
            hint = " A dot for the other columns works in fit() only." if text == "." else ""
            raise unit.error(f"{text!r} is not allowed here.{hint} Odd names go in backticks.")
        if before in ("**", "^"):
            if text not in ("1", "2", "3"):
                raise unit.error("Interactions go up to the power 3. For arithmetic: I(x**4).")
        elif unit.kind == "number" and (text not in "01" or before not in "(+-" or len(text) > 1):
            raise unit.error("A number is not a term, except 1 and 0. For arithmetic: I(2 * x).")
        if text in _OPERATORS or text == ")":
            if expect_operand and not (before == "(" and text in "+-"):
                raise unit.error(f"A term is missing before {text!r}.")
            expect_operand = text != ")"
        else:
            if not expect_operand:
                raise unit.error(
                    "An operator is missing. Did you mean '+', or a name in backticks?"
                )
            expect_operand = text == "("
        before = text
    if expect_operand:
        raise units[-1].error("A term is missing at the end.")
    for base, operator in pairwise(units):
        if operator.text in ("**", "^") and base.text != ")":
            hint = "trend(2)" if base.text == "trend" else f"I({base.text}**2)"
            raise operator.error(f"Between terms a power means interactions. Did you mean {hint}?")
    return units


def _most_terms(root: Any) -> float:
    """A bound on the number of terms that a syntax tree expands to."""
    order, pending = [], [root]
    while pending:
        order.append(pending.pop())
        pending += getattr(order[-1], "args", ())
    sizes: dict[int, float] = {}
    for node in reversed(order):
        parts = [sizes[id(child)] for child in getattr(node, "args", ())]
        symbol = node.operator.symbol if parts else ""
        if symbol in ("**", "^"):
            size = parts[0] ** int(getattr(node.args[1], "token", 99))
        else:
            product = math.prod(parts)
            size = {"": 1.0, ":": product, "*": product + sum(parts)}.get(symbol, sum(parts))
        sizes[id(node)] = min(size, 1001.0)
    return sizes[id(root)]


def _refuse_respellings(factors: list[Factor]) -> None:
    first: dict[Factor, Factor] = {}
    for factor in factors:
        other = first.setdefault(factor, factor)
        if other.source != factor.source:
            raise factor.source.error(f"{other.text} and {factor.text} are the same. Keep one.")
