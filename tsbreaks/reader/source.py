"""From a path or an open file to its content, unpacked and within the size limit.

A zip archive's read-me, metadata and hidden files are passed over if it has another.
"""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from typing import IO, Any

from tsbreaks import limits
from tsbreaks.advice import Option, Phrase, say
from tsbreaks.errors import TsbreaksError, did_you_mean, listing

_COMPRESSED = {rb"\x1f\x8b": gzip.open, rb"BZh[1-9][1\x17]": bz2.open, rb"\xfd7zXZ\0": lzma.open}
_MOST_LAYERS = 3
# A workbook is a zip archive with one of these in it.
_WORKBOOK_PARTS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}
# In an archive: what desktops leave in folders, and then hidden files and those about the data.
_LITTER = re.compile(r"(?i)(^|/)(__MACOSX/|\._|\.DS_Store$|Thumbs\.db$|desktop\.ini$)")
_HIDDEN = re.compile(r"(^|/)(\.[^./]|~\$)")
_NOT_DATA = re.compile(r"(?i)(metadata|read_?me|licen[cs]e)[^/]*$|\.(pdf|md|html?|xml|docx?)$")
_DAMAGE = (
    OSError,
    ValueError,
    EOFError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)


def load(
    source: str | os.PathLike[str] | IO[str] | IO[bytes], sheet: str | None, notes: list[str]
) -> tuple[str | bytes, str | None]:
    """Read a whole file and unpack it. Also give ``sheet``, unless it named an archive's file."""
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
        for _ in range(_MOST_LAYERS):
            if isinstance(content, str):
                break
            opener = next((f for mark, f in _COMPRESSED.items() if re.match(mark, content)), None)
            if opener:
                content = _read_bounded(opener(io.BytesIO(content)))  # type: ignore[operator]
            elif content.startswith(b"PK\x03\x04") and not workbook_kind(content):
                content, sheet = _from_archive(content, sheet, notes)
    except TsbreaksError:
        raise
    except UnicodeDecodeError as error:
        raise TsbreaksError(
            f"The file was opened as {error.encoding}, which it is not. "
            "Pass its path, or open it in binary mode."
        ) from None
    except _DAMAGE as error:
        raise TsbreaksError(f"Cannot read the file: {error}.") from None
    return content, sheet


def workbook_kind(content: bytes) -> str | None:
    if not content.startswith(b"PK\x03\x04"):
        return "xls" if content.startswith(b"\xd0\xcf\x11\xe0") else None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            kind = next(filter(None, map(_WORKBOOK_PARTS.get, archive.namelist())), None)
            if kind:
                check_size(sum(member.file_size for member in archive.infolist()))
    except zipfile.BadZipFile:
        raise TsbreaksError("The workbook or zip archive is damaged. Save it again.") from None
    return kind


def _from_archive(
    content: bytes, sheet: str | None, notes: list[str]
) -> tuple[str | bytes, str | None]:
    """Its one file of data, or the one that ``sheet`` names. Nothing is written to disk."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {_plain_path(member.filename): member for member in archive.infolist()}
        names = [name for name in members if members[name].file_size and not _LITTER.search(name)]
        ending = f"/{_plain_path(sheet)}" if sheet else "/"
        wanted = [name for name in names if f"/{name}" == ending]
        wanted = wanted or [name for name in names if name.endswith(ending)]
        found = wanted or [name for name in names if not _NOT_DATA.search(name)] or names
        found = [name for name in found if not _HIDDEN.search(name)] or found
        if not found:
            raise TsbreaksError("The zip archive is empty.")
        if len(found) > 1:
            raise TsbreaksError(
                "The zip archive holds {}.{} Choose one, as in {}.",
                listing(map(repr, found)),
                did_you_mean(sheet, found) if sheet and not wanted else "",
                Option("sheet", found[0]),
            )
        member = members[found[0]]
        if member.flag_bits & 1:
            raise TsbreaksError("The zip archive has a password. Unpack it first.")
        if len(names) > 1:
            notes.append(
                say("Read {!r} from the archive; choose with {}.", found[0], Option("sheet"))
            )
        check_size(member.file_size)
        with archive.open(member) as file:
            return _read_bounded(file), None if wanted else sheet


def _plain_path(name: str) -> str:
    """A member's name without ./ or doubled slashes. Some Windows programs write backslashes."""
    return "/".join(part for part in re.split(r"[/\\]", name) if part not in ("", "."))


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
    check_size(os.path.getsize(path))
    with open(path, "rb") as file:
        return _read_bounded(file)


def _read_bounded(file: Any) -> str | bytes:
    pieces, size = [], 0
    while piece := file.read(1 << 20):
        size += len(piece)
        check_size(size)
        pieces.append(piece)
    return pieces[0][:0].join(pieces) if pieces else ""


def check_size(size: int) -> None:
    if size > limits.FILE_BYTES:
        raise TsbreaksError(
            f"The file holds more than the limit of {limits.FILE_BYTES / 1e6:g} MB. "
            "Cut it down, or load it with pandas and pass the DataFrame."
        )
