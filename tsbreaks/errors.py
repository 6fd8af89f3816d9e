"""The package's errors, and the checks of arguments that every layer shares."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from tsbreaks.advice import Option, Remedy, say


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

    def __init__(self, message: str = "", *values: Any) -> None:
        # With values, the message is a template for them, and they may be remedies.
        super().__init__(say(message, *values) if values else message)


class Absent(TsbreaksError, AttributeError):
    """An attribute that only other kinds of fit have, so that ``hasattr`` answers False."""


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


def as_list(names: Any) -> list[Any]:
    """One name, or any sequence of them, such as a frame's columns."""
    several = isinstance(names, (list, tuple)) or getattr(names, "ndim", 0) == 1
    return list(names) if several else [names]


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
    raise TsbreaksError(name + f" must be a whole number {span}, not {value!r}.")


def check_between(name: str, value: Any, low: float = 0, high: float = math.inf) -> float:
    """Return ``value`` if it is a number strictly between ``low`` and ``high``."""
    if isinstance(value, Real) and not isinstance(value, bool) and low < float(value) < high:
        return float(value)
    span = f"above {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
    raise TsbreaksError(f"{name} must be a number {span}, not {value!r}.")


def check_window(window: Any, nobs: int, least: int) -> int:
    """The rows in a window that is given as a share of ``nobs``, or as a number of rows."""
    share = check_between("window", window) <= 1
    rows = int(window * nobs + 1e-9) if share else check_integer("window", window)
    if not least <= rows <= nobs:
        raise TsbreaksError(
            "{} is {} of the {:,} rows; this test needs at least {}, and at most all.",
            Option("window", window),
            rows,
            nobs,
            least,
        )
    return rows


def check_flag(name: str, value: Any) -> bool:
    """Return ``value`` if it is True or False."""
    if isinstance(value, bool):
        return value
    raise TsbreaksError(f"{name} must be True or False, not {value!r}.")


def refuse_options(context: str | Remedy, **options: object) -> None:
    """Refuse any option that was given although it would have no effect."""
    for name, value in options.items():
        if value is not None:
            raise TsbreaksError("{} does not apply to {}. Leave it out.", Option(name), context)
