"""Column names that are short and distinct, for use in formulas."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter

from tsbreaks.advice import Phrase, say
from tsbreaks.data.spellings import date_kind, plain
from tsbreaks.errors import listing
from tsbreaks.reader.cells import Column
from tsbreaks.reader.numbers import is_number

_LONGEST_KEPT = 40
_LONGEST_MADE = 24
_SMALL_WORDS = re.compile("a|ao|and|d[aeo]s?|del|e|em|for|in|la|n[ao]|o|of|on|para|the|to")


def name_series(columns: list[Column], keys: list[Column]) -> None:
    """Name each series by its shortest identifying key; the others are its label."""
    distinct = [set(key.cells) for key in keys]
    varying = [j for j in range(len(keys)) if len(distinct[j]) > 1] or list(range(len(keys)))
    unique = [j for j in varying if len(distinct[j] - {""}) == len(columns)]
    unique = [j for j in unique if not all(map(is_number, distinct[j]))]
    # A date of revision may differ from row to row, but is no name.
    unique = [j for j in unique if not all(map(date_kind, distinct[j]))] or unique
    if not unique:
        codes = [j for j in varying if all(" " not in cell for cell in distinct[j])]
        enough = len(set(zip(*(keys[j].cells for j in codes), strict=True))) == len(columns)
        parts = codes if enough else varying
    else:
        parts = [min(unique, key=lambda j: max(map(len, distinct[j])))]
    for i, column in enumerate(columns):
        column.name = "_".join(filter(None, (keys[j].cells[i] for j in parts)))
        column.label = ", ".join(
            filter(None, (keys[j].cells[i] for j in varying if j not in parts))
        )


def name_columns(columns: list[Column], notes: list[str]) -> None:
    """Give distinct, short names. One that is replaced becomes the label, if there is none."""
    originals = [unicodedata.normalize("NFC", " ".join(c.name.split())) for c in columns]
    long = {name: _words(name) for name in originals if len(name) > _LONGEST_KEPT}
    stems = {name: _stem(words) for name, words in long.items()}
    sharing = Counter(stems.values())
    usage = Counter((stems[name], word) for name, words in long.items() for word in set(words))
    reserved = set(originals) - set(long)
    names: dict[str, None] = {}
    renamed = []
    numbers: Counter[str] = Counter()
    for column, original in zip(columns, originals, strict=True):
        base = original or "value"
        if original in long:
            # Names that start alike are told apart by the words that they do not share.
            stem = stems[original]
            own = [word for word in long[original] if usage[stem, word] < sharing[stem]]
            base = "_".join([stem, *own[:2]])[:_LONGEST_KEPT]
        name = base
        while name in names or (name != original and name in reserved):
            numbers[base] += 1
            name = f"{base}_{numbers[base] + 1}"
        names[name] = None
        column.name = name
        if name != original:
            column.label = column.label or original
            renamed.append(name)
    if renamed:
        notes.append(
            say(
                "Columns with long, repeated or no names are now {}{}.",
                listing(renamed),
                Phrase("; attrs['labels'] has any originals"),
            )
        )


def labels_of(columns: list[Column]) -> dict[str, str]:
    return {column.name: column.label for column in columns if column.label}


def _words(name: str) -> list[str]:
    return [w for w in re.findall(r"[^\W_]+", plain(name)) if not _SMALL_WORDS.fullmatch(w)]


def _stem(words: list[str]) -> str:
    """Join the first words, after any code number."""
    stem = ""
    for word in (word for word in words if len(word) > 1):
        if stem and len(stem) + len(word) >= _LONGEST_MADE:
            break
        if stem or word[0].isalpha():
            stem = f"{stem}_{word}" if stem else word[:_LONGEST_MADE]
    return stem or "value"
