"""The library's messages name Python calls and options. Here they come to name flags."""

from __future__ import annotations

import re
import shlex
from collections.abc import Sequence

from tsbreaks.cli.selection import PROCEDURES
from tsbreaks.hypotheses.registry import METHODS
from tsbreaks.report.grid import one_line

_TESTS = {call: name for name, call in PROCEDURES.items()} | {
    f"{family}_test": family.replace("_", "-") for family in METHODS
}
_FLAGS = (
    "time frequency decimal na_values encoding sheet missing trim method cov errors max_lags by"
)
_QUOTED = r"""'[^']*'|"[^"]*\""""
_VALUE = rf"\[(?:{_QUOTED})\]|{_QUOTED}|\([\w, ]+\)|\d+(?:\.\d+)?"
_PHRASES = {
    r"\btime=False": "--no-dates",
    r"\bdayfirst=True": "--dayfirst",
    r"\bdayfirst=False": "--monthfirst",
    r"\bdayfirst=": "--dayfirst or --monthfirst",
    r"\bdrift=(False)?": "--no-drift",
    r"\bn_jobs\b": "--jobs",
    rf"(?:tsb\.)?screen\((?:formula, data, )?(by=(?:{_QUOTED}))\)": r"\1",
    r"tsb\.screen\b": "--screen",
    r" Add your own with context=\.": "",
    r"; attrs\['labels'\] has any originals": "",
    r"with predict\(new_data\)": "in the file, with the response empty",
    r"; tsb\.read_table converts the numbers in a file": "",
    r"\bread_table (?=does|takes)": "tsbreaks ",
    r'update\("\. ~ \. \+ ([^"]*)"\)': r"add \1 to the formula",
    r"\bfit\(\.\.\., ([^)]*)\)": r"\1",
    r'\bfit\(("[^"]*"), \.\.\., ([^)]*)\)': r"the formula \1 with \2",
}


def _test(match: re.Match[str]) -> str:
    items = [item.strip().replace("'", "").replace('"', "") for item in match[2].split(",") if item]
    named = items and "=" not in items[0]
    return "--test " + ",".join(items if named else [_TESTS[match[1]], *items])


def _flag(match: re.Match[str]) -> str:
    flag, value = "--" + match[1].replace("_", "-"), (match[2] or "").strip("[]")
    if value.startswith(("'", '"')):
        word = value[1:-1]
        return f"{flag} {word!r}" if word in ".," else f"{flag} {shlex.quote(word)}"
    return f"{flag} {value.strip('()').replace(' ', '')}".rstrip()


def reworded(message: str) -> str:
    for pattern, replacement in _PHRASES.items():
        message = re.sub(pattern, replacement, message)
    message = re.sub(rf"\b({'|'.join(_TESTS)})\(([^()]*)\)", _test, message)
    # After a comma with no space, an option is part of a --test.
    return re.sub(rf"(?<![\w,-])({_FLAGS.replace(' ', '|')})=({_VALUE})?", _flag, message)


def error_line(message: str, formulas: Sequence[str]) -> str:
    """An error on one line. A caret under the formula becomes a place in words."""
    match = re.fullmatch(r"(.*)\n  (.*)\n  ( *)(\^+)", message, re.DOTALL)
    if match is None:
        return reworded(message)
    cause, shown, before, carets = match.groups()
    start, quoted = len(before), f'"{shown}"'
    piece = shown[start : start + len(carets)].strip()
    # Of a long formula, the message shows a part.
    offsets = [found for text in formulas if (found := one_line(text).find(shown)) >= 0]
    place = f"character {start + 1 + offsets[0]}" if offsets else ""
    place = f"{piece!r}{f' ({place})' * bool(place)}" if piece else "the end"
    return f"In {quoted}, at {place}: {reworded(cause)}"
