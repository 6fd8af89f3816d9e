"""Arithmetic on data columns, such as ``log(a / b)``.

Nothing here calls ``eval``. Python parses the text, and a small interpreter that knows only
numbers, columns, arithmetic and listed functions walks the tree.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tsbreaks import limits
from tsbreaks.advice import Phrase, say
from tsbreaks.data.observations import Observations
from tsbreaks.errors import TsbreaksError, did_you_mean, listing
from tsbreaks.formula.source import Source
from tsbreaks.formula.transforms import CURVES, STANDARDISED, State, standardised
from tsbreaks.numerics.ardl import partial_sums
from tsbreaks.numerics.linalg import Array

MAYBE = "maybe"
OPEN_TERMS = (
    "? and maybe() are terms of their own, joined to the rest by '+'. They are for one series at a "
    "time: a system or a panel needs a stated formula."
)
TERM_NAMES = ("trend", "break", "breaks", "pulse", "window", "seasonal", "fourier", "fixed", "C")
LOG_BASES = {"log": np.e, "log10": 10.0, "log2": 2.0}
_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "I": np.positive,
    "log": np.log,
    "log10": np.log10,
    "log2": np.log2,
    "log1p": np.log1p,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
}
# The sums of a series' rises and of its falls (Shin, Yu and Greenwood-Nimmo 2014).
PARTIAL_SUMS = {"pos": 1, "neg": -1}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_SYMBOLS = {"+", "-", "*", "/", "**", "^", "(", ")", ",", "=", "<", ">", "<=", ">=", "==", "!="}
_NODES = (ast.Call, ast.keyword, ast.BinOp, ast.UnaryOp, ast.Compare, ast.Name, ast.Load)
_ALIASES = {"ln": "log", "t": "trend", "time": "trend", "L": "lag", "D": "diff"}
# What R, patsy and EViews call our terms.
_SPELLINGS = {
    **dict.fromkeys(["factor", "as.factor", "category"], "For categories, write C(x)."),
    "Q": "A name with spaces or signs goes in backticks, as in `a b`.",
    "ns": "For a natural spline, write cr(x, df=4).",
    **dict.fromkeys(["season", "seasons"], "For seasonal effects, write seasonal()."),
    "d": "For a difference, write diff(x).",
}
_ALLOWED = "A formula may hold only columns, numbers, arithmetic and the listed functions."
# By an expression's key, and the place of a call in it.
States = dict[tuple[tuple[str, ...], int], State]


@dataclass(frozen=True)
class Expression:
    """A checked syntax tree. Its names are ``v0``, ``v1``, ..., which stand for ``leaves``."""

    key: tuple[str, ...]
    source: Source = field(compare=False)
    tree: ast.expr = field(compare=False)
    leaves: tuple[Source, ...] = field(compare=False)

    @classmethod
    def parse(cls, source: Source) -> Expression:
        tokens = list(source.tokens())
        if len(tokens) > limits.EXPRESSION_PARTS:
            raise source.error(
                f"This expression has over {limits.EXPRESSION_PARTS} parts, the limit."
            )
        leaves: list[Source] = []
        code = []
        for token in tokens:
            if token.kind == "symbol":
                if token.text not in _SYMBOLS:
                    raise token.error(f"{token.text!r} is not allowed here. {_ALLOWED}")
                code.append("**" if token.text == "^" else token.text)
            else:
                code.append(f"v{len(leaves)}")
                leaves.append(token)
        try:
            tree = ast.parse(" ".join(code), mode="eval").body
        except (SyntaxError, RecursionError, MemoryError):
            raise source.error(
                "This is not a valid expression. A column name with spaces or signs goes "
                "in backticks."
            ) from None
        for node in ast.walk(tree):
            chained = isinstance(node, ast.Compare) and len(node.ops) > 1
            indirect = isinstance(node, ast.Call) and not isinstance(node.func, ast.Name)
            unpacked = isinstance(node, ast.keyword) and node.arg is None
            if chained or indirect or unpacked or not isinstance(node, (*_NODES, *_OPERATORS)):
                raise source.error(f"This is not allowed. {_ALLOWED}")
        return cls(tuple(token.text.strip("`") for token in tokens), source, tree, tuple(leaves))

    @classmethod
    def column(cls, name: str) -> Expression:
        """That of one column, whatever characters its name has."""
        source = Source(name, 0, len(name), "name")
        return cls((name,), source, ast.Name("v0", ast.Load()), (source,))

    def leaf(self, name: Any) -> Source:
        return self.leaves[int(getattr(name, "id", name)[1:])]

    @cached_property
    def functions(self) -> list[Source]:
        return [self.leaf(n.func) for n in ast.walk(self.tree) if isinstance(n, ast.Call)]

    @cached_property
    def variables(self) -> list[Source]:
        called = self.functions
        names = (self.leaf(n) for n in ast.walk(self.tree) if isinstance(n, ast.Name))
        return [
            leaf
            for leaf in names
            if leaf not in called and (leaf.kind == "name" or leaf.text[0] == "`")
        ]

    @cached_property
    def names(self) -> list[str]:
        return list(dict.fromkeys(leaf.text.strip("`") for leaf in self.variables))

    @property
    def outer(self) -> str:
        """The function whose call is the whole expression, if there is one."""
        return self.leaf(self.tree.func).text if isinstance(self.tree, ast.Call) else ""

    @property
    def log_base(self) -> float | None:
        """The base, if the whole expression is a logarithm."""
        return LOG_BASES.get(self.outer)

    def is_curve(self, context: Mapping[str, Any]) -> bool:
        """Whether it is a spline or a polynomial. Its values are then those of the argument."""
        return self.outer in CURVES and self.outer == self.key[0] and self.outer not in context

    @property
    def leads(self) -> bool:
        """Whether it has a lag or a difference over a negative number of periods."""
        return any(
            isinstance(node, ast.Call)
            and self.leaf(node.func).text in ("lag", "diff")
            and len(node.args) == 2
            and isinstance(getattr(node.args[1], "op", None), ast.USub)
            for node in ast.walk(self.tree)
        )

    @property
    def is_change(self) -> bool:
        """Whether it sets a series against its own past, as diff(x) and x / lag(x) do."""
        functions = {function.text for function in self.functions}
        return "diff" in functions or ("lag" in functions and len(self.variables) > len(self.names))

    @property
    def is_plain_difference(self) -> bool:
        """Whether it is one difference of a column or of its logarithm, over any span."""
        arithmetic = any(isinstance(node, ast.BinOp) for node in ast.walk(self.tree))
        names = [function.text.rstrip("012") for function in self.functions]
        return not arithmetic and names in (["diff"], ["diff", "log"])

    def looks_back_on(self, other: Expression) -> bool:
        """Whether it has a lag or a difference, and one of the other's columns."""
        return bool({"lag", "diff"} & set(self.key) and set(self.names) & set(other.names))

    @property
    def smooth(self) -> bool:
        """Whether a small change in the data is known to change the values a little."""
        compares = any(isinstance(node, ast.Compare) for node in ast.walk(self.tree))
        return not compares and all(
            f.text in (*_ELEMENTWISE, "lag", "diff") for f in self.functions
        )

    def check(self, data: Observations, context: Mapping[str, Any]) -> None:
        """Refuse unknown functions and columns, before anything is computed."""
        known = [*_ELEMENTWISE, "diff", "lag", *PARTIAL_SUMS, *STANDARDISED]
        known += [name for name, value in context.items() if callable(value)]
        inner = self.functions[1:] if self.is_curve(context) else self.functions
        for function in inner:
            name = function.text
            if name in _SPELLINGS and name not in known:
                raise function.error(f"Unknown function {name!r}. {_SPELLINGS[name]}")
            if name == MAYBE and name not in known:
                raise function.error(OPEN_TERMS)
            if name in (*TERM_NAMES, *CURVES) and name not in known:
                raise function.error(f"{name}() is a term of its own, and cannot stand here.")
            if name not in known:
                hint = did_you_mean(
                    _ALIASES.get(name, name.rpartition(".")[2]), [*known, *TERM_NAMES]
                )
                raise function.error(
                    say(
                        "Unknown function {!r}.{} {}{}",
                        name,
                        hint,
                        _ALLOWED,
                        Phrase(" Add your own with context=."),
                    )
                )
        for variable in self.variables:
            name = variable.text.strip("`")
            if name not in data and (name not in context or callable(context[name])):
                hint = did_you_mean(_ALIASES.get(name, name), [*data.names, *TERM_NAMES[:-1]])
                if name in TERM_NAMES:
                    hint = f" The term is written {name}(...), outside any function."
                if name == "trend":
                    hint = (
                        " A trend stands outside any function. With its square, write trend(2); "
                        "for a shift, break(date); for a smooth curve, bs(trend, df=5)."
                    )
                if name.startswith("season") and name in _SPELLINGS:
                    hint = f" {_SPELLINGS[name]}"
                if name == data.frame.index.name:
                    hint = " It holds the dates. For a time trend, write trend."
                raise variable.error(
                    f"There is no column {name!r}.{hint} The columns are {listing(data.names)}."
                )

    def evaluate(
        self,
        data: Observations,
        context: Mapping[str, Any],
        states: States | None = None,
        rows: Any = ...,
    ) -> Array:
        """Values for every row: NaN where data are missing, infinite where they are unusable.

        ``states`` has what center() and scale() learned, or gets what they learn on the ``rows``.
        """
        tree: Any = self.tree
        if self.is_curve(context):
            tree = tree.args[0]
        with np.errstate(all="ignore"):
            values = _Interpreter(
                self, data, context, {} if states is None else states, rows
            ).number(tree)
        if np.ndim(values) == 0:
            raise self.source.error("This is a single number, not a series.")
        return values


@dataclass
class _Interpreter:
    expression: Expression
    data: Observations
    context: Mapping[str, Any]
    states: States
    rows: Any

    def number(self, node: ast.expr) -> Any:
        value = self.value(node)
        if isinstance(value, str):
            raise self.expression.source.error(
                f"{value!r} is text. For a column, use backticks: `{value}`."
            )
        return value

    def value(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Call):
            return self.call(node)
        if isinstance(node, ast.BinOp):
            return _apply(_OPERATORS[type(node.op)], *map(self.number, (node.left, node.right)))
        if isinstance(node, ast.UnaryOp):
            return _apply(_OPERATORS[type(node.op)], self.number(node.operand))
        if isinstance(node, ast.Compare):
            sides = map(self.number, (node.left, node.comparators[0]))
            return _apply(_OPERATORS[type(node.ops[0])], *sides)
        leaf = self.expression.leaf(node)
        if leaf.kind == "number":
            return float(leaf.text)
        if leaf.text[0] in "'\"":
            return leaf.text[1:-1]
        name = leaf.text.strip("`")
        if name in self.data:
            return self.data.numbers(name)
        if np.ndim(self.context[name]) == 0:
            return self.series(self.context[name], leaf)
        raise leaf.error(f"context= takes functions and numbers. Make {name!r} a column instead.")

    def call(self, node: ast.Call) -> Any:
        function = self.expression.leaf(node.func)
        name = function.text
        if callable(self.context.get(name)):
            arguments = [_as_argument(self.value(argument)) for argument in node.args]
            keywords = {
                self.expression.leaf(keyword.arg).text: _as_argument(self.value(keyword.value))
                for keyword in node.keywords
            }
            try:
                return self.series(self.context[name](*arguments, **keywords), function)
            except Exception as error:
                raise function.error(f"{name}() failed: {error}") from error
        values: list[Any] = [self.number(argument) for argument in node.args]
        if name in _ELEMENTWISE:
            if len(values) != 1 or node.keywords:
                raise function.error(f"{name}() takes one argument.")
            return _apply(_ELEMENTWISE[name], values[0])
        if name in (*PARTIAL_SUMS, *STANDARDISED):
            if len(values) != 1 or node.keywords or not np.ndim(values[0]):
                raise function.error(f"{name}() takes one series, as in {name}(x).")
            if name in PARTIAL_SUMS:
                return _partial_sum(values[0], PARTIAL_SUMS[name])
            place = self.expression.key, node.col_offset
            return standardised(name, values[0], self.states.setdefault(place, {}), self.rows)
        series, periods = (*values, 1.0)[:2] if values else (0.0, 0.0)
        whole = np.ndim(periods) == 0 and abs(periods) < 1e9 and periods == int(periods)
        if node.keywords or len(values) > 2 or not np.ndim(series) or not whole or not periods:
            raise function.error(f"Write {name}(x), or {name}(x, 2) for so many periods.")
        # Dates are matched, so that a lag never reaches across a gap.
        ticks = self.data.calendar.ticks
        rows = np.minimum(np.searchsorted(ticks, ticks - int(periods)), len(ticks) - 1)
        earlier = np.where(ticks[rows] == ticks - int(periods), values[0][rows], np.nan)
        return earlier if name == "lag" else _apply(np.subtract, series, earlier)

    def series(self, value: Any, place: Source) -> Any:
        try:
            values = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            raise place.error(f"{place.text} does not give numbers.") from None
        if values.shape not in ((), (len(self.data.calendar),)):
            raise place.error(f"{place.text} must give one number for each row.")
        return values[()]


def _partial_sum(x: Array, sign: int) -> Array:
    """From zero at the first value. A change across a gap counts in the period after it."""
    values = x.copy()
    if (sound := np.isfinite(x)).any():
        values[sound] = partial_sums(x[sound], sign)
    return values


def _as_argument(value: Any) -> Any:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value.copy() if isinstance(value, np.ndarray) else value


def _apply(function: Callable[..., Any], *operands: Any) -> Any:
    """Keep missing values missing, and mark what is undefined as infinite so it cannot hide."""
    result = np.asarray(function(*operands), dtype=float)
    if np.isfinite(result).all() and all(np.isfinite(x).all() for x in operands):
        return result[()]
    missing = sum(np.isnan(x) for x in operands) > 0
    unusable = (sum(np.isinf(x) for x in operands) > 0) | ~np.isfinite(result)
    return np.where(missing, np.nan, np.where(unusable, np.inf, result))[()]


def check_context(context: Any) -> dict[str, Any]:
    if context is None or isinstance(context, Mapping):
        return dict(context or {})
    raise TsbreaksError("context= must be a dict of names and functions or numbers.")
