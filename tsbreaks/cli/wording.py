"""The remedies that errors and notes carry, spelled as flags."""

from __future__ import annotations

import shlex

from tsbreaks.advice import Call, Option, Phrase, Pointer, Remedy, parts_of
from tsbreaks.catalogue import FIT_ANALYSES, OF_FITS

# Options with a flag of another name, by their value.
_SWITCHES: dict[str, dict[bool | None, str]] = {
    "time": {False: "--no-dates"},
    "dayfirst": {True: "--dayfirst", False: "--monthfirst", None: "--dayfirst or --monthfirst"},
    "drift": {False: "--no-drift", None: "--no-drift"},
}
# The others are options of one test, and follow its name in --test.
_FLAGS = (
    "time frequency decimal na_values encoding sheet table where missing trim method cov errors "
    "max_lags by order max_order case "
    "pvalue draws start end"
)


def _flag(option: Option) -> str:
    name, value = option.name, option.value
    if isinstance(value, (bool, type(None))) and value in _SWITCHES.get(name, {}):
        return _SWITCHES[name][value]
    if name not in _FLAGS.split():
        return str(option)
    flag = "--subtable" if name == "table" else "--" + name.replace("_", "-")
    if isinstance(value, list) and name in ("time", "by", "na_values"):  # These are repeated.
        return " ".join(_flag(Option(name, item)) for item in value or [""])
    if isinstance(value, dict):
        return " ".join(_flag(Option(name, f"{column}={cell}")) for column, cell in value.items())
    if isinstance(value, (list, tuple)):
        value = ",".join(map(str, value))
    if isinstance(value, Phrase):
        value = value.command
    if value in (".", ","):  # Quotes keep a decimal mark apart from the sentence's own.
        return f"{flag} {value!r}"
    return flag if value is None else f"{flag} {shlex.quote(str(value))}"


def _spelled(part: str | Remedy) -> str:
    if isinstance(part, Option):
        return _flag(part)
    if isinstance(part, Call):
        names = {row.call.function: row.method for row in OF_FITS if row.several}
        names |= {function: name for name, function in FIT_ANALYSES.items()}
        name = names.get(part.function, part.function.removesuffix("_test").replace("_", "-"))
        options = (f"{key}={value}" for key, value in part.options.items())
        return "--test " + ",".join([*(part.arguments or [name]), *options])
    return part.command if isinstance(part, Phrase) else str(part)


def reworded(message: str | Exception) -> str:
    """A note or an error on one line. A caret under the formula becomes a place in words."""
    parts = parts_of(message)
    text = "".join(_spelled(part) for part in parts if not isinstance(part, Pointer))
    for pointer in (part for part in parts if isinstance(part, Pointer)):
        piece = pointer.formula[pointer.start : pointer.stop].strip()[:76]
        place = f"{piece!r} (character {pointer.start + 1})" if piece else "the end"
        return f'In "{pointer.shown[0]}", at {place}: {text}'
    return text
