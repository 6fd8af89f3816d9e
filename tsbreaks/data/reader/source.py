"""From a path or an open file to text, or to the sheets of a workbook."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import re
import warnings
import zipfile
import zlib
from datetime import datetime, time
from typing import IO, Any

from tsbreaks import limits
from tsbreaks.advice import Option, Phrase, say
from tsbreaks.data.reader.cells import Row, Stored, quoted
from tsbreaks.errors import TsbreaksError, did_you_mean, listing
from tsbreaks.extras import require

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected Excel workbook",
    b"%PDF": "a PDF document",
    b"PAR1": "a Parquet file",
    b"<stata_dta>": "a Stata file",
}
_SAVE_AS = "Save the table as CSV or .xlsx."
# What other code pages turn into when read as Windows-1252: strings of accents, signs inside words.
_GARBLED = re.compile(
    r"[À-ÿ¡-¿]{4}|Ã[\x80-¿]|[A-Za-z][‚ƒ„†‡ˆ‰‹›˜¡¢£¤¥¦§¨¯±³¶¸¹¼½¾¿][a-z]|[a-z][ŠŒŽŸÀ-ÖØ-Þ][a-z]"
)


def load(source: str | os.PathLike[str] | IO[str] | IO[bytes]) -> str | bytes:
    """Read a whole file, within the size limit, and undo gzip."""
    try:
        if isinstance(source, str | os.PathLike):
            content: str | bytes = _read_path(os.fsdecode(source))
        elif hasattr(source, "read"):
            content = _read_bounded(source)
        else:
            raise TsbreaksError(
                "{} takes a path or an open file, not {}.",
                Phrase("read_table", "tsbreaks"),
                type(source).__name__,
            )
        if isinstance(content, bytes) and content.startswith(b"\x1f\x8b"):
            content = _read_bounded(gzip.GzipFile(fileobj=io.BytesIO(content)))
    except TsbreaksError:
        raise
    except UnicodeDecodeError as error:
        raise TsbreaksError(
            f"The file was opened as {error.encoding}, which it is not. "
            "Pass its path, or open it in binary mode."
        ) from None
    except (OSError, ValueError, EOFError, zlib.error) as error:
        raise TsbreaksError(f"Cannot read the file: {error}.") from None
    return content


def _read_path(path: str) -> str | bytes:
    if re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", path):
        raise TsbreaksError(
            "{} does not fetch URLs. Download the file and pass its path.",
            Phrase("read_table", "tsbreaks"),
        )
    if "\n" in path:
        raise TsbreaksError(
            "{} takes a path. For text, pass io.StringIO(text).", Phrase("read_table", "tsbreaks")
        )
    path = os.path.expanduser(path)
    if os.path.isdir(path):
        raise TsbreaksError(f"{path!r} is a folder. Pass the path of a file.")
    if not os.path.exists(path):
        folder, name = os.path.split(path)
        nearby = os.listdir(folder or ".") if os.path.isdir(folder or ".") else []
        raise TsbreaksError(f"There is no file {path!r}.{did_you_mean(name, nearby)}")
    _check_size(os.path.getsize(path))
    with open(path, "rb") as file:
        return _read_bounded(file)


def _read_bounded(file: Any) -> str | bytes:
    pieces, size = [], 0
    while piece := file.read(1 << 20):
        size += len(piece)
        _check_size(size)
        pieces.append(piece)
    return pieces[0][:0].join(pieces) if pieces else ""


def _check_size(size: int) -> None:
    if size > limits.FILE_BYTES:
        raise TsbreaksError(
            f"The file holds more than the limit of {limits.FILE_BYTES / 1e6:g} MB. "
            "Cut it down, or load it with pandas and pass the DataFrame."
        )


def check_cells(count: int) -> None:
    """Refuse a sparse table that would outgrow the size limit once its gaps are filled."""
    if count > limits.FILE_BYTES // 2:
        raise TsbreaksError(
            f"The table has more than {limits.FILE_BYTES // 2:,} cells, empty ones included. "
            "Keep only the rows and columns that you need."
        )


def decode(content: str | bytes, encoding: str | None, notes: list[str]) -> str:
    """Give the file's text, with Unix line ends and no invisible marks."""
    if isinstance(content, bytes):
        for start, kind in _OTHER_FORMATS.items():
            if content.startswith(start):
                raise TsbreaksError(f"The file is {kind}. {_SAVE_AS}")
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
    if re.match(r'\s*(<[!?]|<html|<table|\[?\s*\{\s*"|\[\s*\[)', text, re.IGNORECASE):
        raise TsbreaksError(f"The file is HTML, XML or JSON, not a table. {_SAVE_AS}")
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
            + say(
                "Pass its {}, such as 'cp1250', 'cp1251', 'mac_roman' or 'shift_jis'.",
                Option("encoding"),
            )
        )
    notes.append(
        say("Read as Windows-1252 (Latin-1). If letters look wrong, pass {}.", Option("encoding"))
    )
    return text


def is_archive(content: str | bytes) -> bool:
    """Tell whether the content is a zip archive, as every .xlsx workbook is."""
    return isinstance(content, bytes) and content.startswith(b"PK\x03\x04")


def read_sheets(content: bytes, sheet: str | None) -> dict[str, list[Row]]:
    """Give the rows of the named sheet, or of every visible one."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_size(sum(member.file_size for member in archive.infolist()))
            if "xl/workbook.xml" not in archive.namelist():
                raise TsbreaksError(
                    "The file is a zip archive but not an .xlsx workbook. Unpack it or, "
                    "if it is a spreadsheet, save it as CSV or .xlsx."
                )
        openpyxl = require("openpyxl", "excel")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets}
            if sheet is None:
                return {
                    n: _rows(page) for n, page in pages.items() if page.sheet_state == "visible"
                }
            if sheet not in pages:
                raise TsbreaksError(
                    f"There is no sheet {sheet!r}.{did_you_mean(sheet, pages)} "
                    f"The workbook has {listing(map(repr, pages))}."
                )
            return {sheet: _rows(pages[sheet])}
    except TsbreaksError:
        raise
    except Exception as error:  # openpyxl lets through whatever its XML and zip readers raise
        raise TsbreaksError("The workbook is damaged. Save it again, as .xlsx or CSV.") from error


def _rows(page: Any) -> list[Row]:
    page.reset_dimensions()  # some programs record a wrong size
    rows, count = [], 0
    for line, values in enumerate(page.iter_rows(values_only=True), 1):
        count += len(values) + 1
        check_cells(count)
        cells = [_cell(value) for value in values]
        if any(cells):
            rows.append(Row(line, cells))
    width = max((len(row.cells) for row in rows), default=0)
    check_cells(width * len(rows))
    return [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows]


def _cell(value: object) -> str:
    if isinstance(value, int | float):
        return Stored(repr(value + 0).removesuffix(".0"))  # adding 0 turns TRUE into 1
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return "" if value is None else str(value).strip()
