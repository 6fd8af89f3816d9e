"""The package's errors, and the checks of arguments that every layer shares."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any


class TsbreaksError(ValueError):
    """Input that tsbreaks cannot use. The message names the cause and the way out.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> try:
    ...     tsb.datasets.load("nil")
    ... except tsb.TsbreaksError as error:
    ...     print(error)
    Unknown data set 'nil'. Did you mean 'nile'? ...
    """


def formula_error(message: str, formula: str, start: int, end: int | None = None) -> TsbreaksError:
    """Make an error whose last two lines point at ``formula[start:end]``."""
    first = max(0, start - 50)
    shown = "".join(c if c.isprintable() else " " for c in formula[first : first + 76])
    width = max(1, min((end or start + 1) - start, len(shown) - (start - first)))
    return TsbreaksError(f"{message}\n  {shown}\n  {' ' * (start - first)}{'^' * width}")


def did_you_mean(word: object, known: Iterable[object]) -> str:
    """Suggest the nearest known word, as a sentence with a leading space, or nothing."""
    spellings = {str(name).lower(): str(name) for name in known}
    close = difflib.get_close_matches(str(word).lower(), spellings, n=1, cutoff=0.6)
    return f" Did you mean {spellings[close[0]]!r}?" if close else ""


def listing(items: Iterable[object], most: int = 6) -> str:
    """Join the first few items, and count the rest."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def check_choice(name: str, value: Any, choices: Iterable[str]) -> str:
    """Return ``value`` if it is one of ``choices``."""
    choices = list(choices)
    if isinstance(value, str) and value in choices:
        return value
    raise TsbreaksError(
        f"Unknown {name} {value!r}.{did_you_mean(value, choices)} "
        f"Choose from {', '.join(map(repr, choices))}."
    )


def check_integer(name: str, value: Any, low: int = 0, high: int | None = None) -> int:
    """Return ``value`` if it is a whole number from ``low`` to ``high``."""
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if whole and low <= value and (high is None or value <= high):
        return int(value)
    span = f"of at least {low}" if high is None else f"from {low} to {high:,}"
    raise TsbreaksError(f"{name} must be a whole number {span}, not {value!r}.")


def check_between(name: str, value: Any, low: float = 0, high: float = math.inf) -> float:
    """Return ``value`` if it is a number strictly between ``low`` and ``high``."""
    if isinstance(value, Real) and not isinstance(value, bool) and low < float(value) < high:
        return float(value)
    span = f"above {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
    raise TsbreaksError(f"{name} must be a number {span}, not {value!r}.")


def check_flag(name: str, value: Any) -> bool:
    """Return ``value`` if it is True or False."""
    if isinstance(value, bool):
        return value
    raise TsbreaksError(f"{name} must be True or False, not {value!r}.")


def refuse_options(context: str, **options: object) -> None:
    """Refuse any option that was given although it would have no effect."""
    for name, value in options.items():
        if value is not None:
            raise TsbreaksError(f"{name}= does not apply to {context}. Leave it out.")
