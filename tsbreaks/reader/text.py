"""From bytes to text."""

from __future__ import annotations

import codecs
import re

from tsbreaks.advice import Option, say, sentences
from tsbreaks.errors import TsbreaksError
from tsbreaks.reader.cells import quoted

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAVE_AS = "Save the table as CSV or .xlsx."
# The code pages that statistics offices and spreadsheets use. Rarer ones only confuse detection.
_CODE_PAGES = [*(f"cp{n}" for n in range(1250, 1258)), "gb18030", "cp932", "cp949", "big5"]
_CODE_PAGES += ["koi8_r", "cp866", "cp850", "mac_roman"]
# What other code pages turn into when read as Windows-1252: strings of accents, signs inside words.
_GARBLED = re.compile(
    r"[À-ÿ¡-¿]{4}|Ã[\x80-¿]|[A-Za-z][‚ƒ„†‡ˆ‰‹›˜¡¢£¤¥¦§¨¯±³¶¸¹¼½¾¿][a-z]|[a-z][ŠŒŽŸÀ-ÖØ-Þ][a-z]"
)


def decode(content: str | bytes, encoding: str | None, notes: list[str]) -> str:
    """Give the file's text, with Unix line ends and no invisible marks."""
    if isinstance(content, bytes):
        content = _decode(content, encoding, notes)
    text = re.sub("[\ufeff\u200b\u200e\u200f]", "", content).rstrip("\x1a\0")
    if control := re.search("[\x00-\x08\ud800-\udfff]", text):
        line = text.count("\n", 0, control.start()) + 1
        raise TsbreaksError(
            "Line {} holds the character {!r}, so the file is damaged, is not text, or needs "
            "{}. {}",
            line,
            control[0],
            Option("encoding"),
            _SAVE_AS,
        )
    if re.match(r"\s*(<[!?]|<html|<table)", text, re.IGNORECASE):
        raise TsbreaksError(f"The file is HTML or XML, not a table. {_SAVE_AS}")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    chosen = encoding or _wide_encoding(content)
    try:
        text = content.decode(chosen or "utf-8")
    except UnicodeDecodeError as error:
        # Accents that are valid UTF-8 do not arise by chance, so the bad byte is damage.
        if chosen is None and not re.search(rb"[a-z]\xc3[\x80-\xbf]", content):
            return _decode_western(content, notes)
        line = content.count(b"\n", 0, error.start) + 1
        raise TsbreaksError(
            f"Line {line} has a byte that is not valid {chosen or 'UTF-8'}. "
            + say("Mend that line, or pass the file's own {}.", Option("encoding"))
        ) from None
    except (LookupError, TypeError, ValueError):
        raise TsbreaksError(f"Unknown encoding {encoding!r}. Try 'utf-8' or 'cp1252'.") from None
    if chosen and not encoding:
        notes.append(f"Read as {chosen.upper()}.")
    return text


def _wide_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    # Digits in UTF-16 have a zero in every other byte.
    even, odd = content[:2000:2], content[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _decode_western(content: bytes, notes: list[str]) -> str:
    text = content.decode("cp1252", errors="replace")
    odd = re.search("\ufffd", text) or _GARBLED.search(text)
    if odd and "\0" not in text:
        line = text.count("\n", 0, odd.start()) + 1
        near = text[max(0, odd.start() - 10) : odd.end() + 10]
        raise TsbreaksError(
            f"Line {line}: the file is not UTF-8, and as Windows-1252 it reads {quoted(near)}. "
            + _likely_encodings(content, line)
        )
    notes.append(
        say("Read as Windows-1252 (Latin-1). If letters look wrong, pass {}.", Option("encoding"))
    )
    return text


def _likely_encodings(content: bytes, line: int) -> str:
    """Advice that shows the line in each of the likeliest encodings, since detection can err."""
    from charset_normalizer import from_bytes

    lines = content[:1_000_000].splitlines()
    worded = b"\n".join(dict.fromkeys(text for text in lines if not text.isascii()))[:50_000]
    detected = from_bytes(worded or content, cp_isolation=_CODE_PAGES, threshold=1.0)
    advice = []
    for name in dict.fromkeys(match.encoding for match in detected):
        try:
            shown = content.decode(name).split("\n")[line - 1]
        except (UnicodeDecodeError, IndexError):
            continue
        first = max(0, next((i for i, c in enumerate(shown) if not c.isascii()), 0) - 10)
        advice.append(say("{} gives {}.", Option("encoding", name), quoted(shown[first:], 30)))
        if len(advice) == 3:
            break
    if not advice:
        return say("Pass its {}, such as 'cp1250' or 'cp1251'.", Option("encoding"))
    return sentences(["Pass its encoding.", *advice])
