"""Which kind of file this is, by its first bytes and never by its name."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable

from tsbreaks.errors import TsbreaksError, did_you_mean, listing, refuse_options
from tsbreaks.reader import frames, r_files, workbooks
from tsbreaks.reader.cells import Sheet
from tsbreaks.reader.source import workbook_kind

Reader = Callable[[bytes, bool], workbooks.Sheets]
_READ: dict[bytes, tuple[str, Reader]] = {
    rb"<stata_dta>|[fhinoqrs][\x01\x02]\x01": ("Stata file", frames.stata),
    rb"PAR1": ("Parquet file", frames.parquet),
    rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]|A\n[23]\n\d{6}\n": ("R file", r_files.r_objects),
}
_NOT_READ = {
    rb"%PDF": "a PDF document",
    rb"\x80[\x02-\x05]": "a Python pickle, which can run code and is never opened",
    rb"ARROW1|FEA1": "a Feather file",
    rb"\x89HDF": "an HDF5 file",
    rb"SQLite format 3": "an SQLite database",
    rb"\$FL[23]@": "an SPSS file",
    rb"\0{12}\xc2\xea\x81|HEADER RECORD\*{7}": "a SAS file",
    rb"New MicroTSP Workfile|EViews File": "an EViews workfile",
    rb"MATLAB \d": "a MATLAB file",
    rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|(?s:.{257})ustar": "an archive that must be unpacked first",
    rb"PK\x03\x04|\x1f\x8b": "packed too many times over",
}


def stored_sheets(
    content: bytes, sheet: str | None, encoding: str | None
) -> dict[str, Sheet] | None:
    """The named sheet of a binary file, or every visible one. None if the file is text."""
    if kind := workbook_kind(content):
        name, read = "workbook", workbooks.xlsx if kind == "xlsx" else workbooks.other_workbook
    elif found := next((v for mark, v in _READ.items() if re.match(mark, content)), None):
        name, read = found  # type: ignore[assignment]
    else:
        _refuse_other_kinds(content)
        return None
    refuse_options(f"this {name}", encoding=encoding)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and classes, which are not read
            sheets = read(content, sheet is not None)
            if "" in sheets:
                refuse_options(f"this {name}, which holds one table", sheet=sheet)
            if sheet is not None and sheet not in sheets:
                raise TsbreaksError(
                    f"There is no sheet {sheet!r}.{did_you_mean(sheet, sheets)} "
                    f"The {name} has {listing(map(repr, sheets))}."
                )
            return {title: sheets[title]() for title in ([sheet] if sheet else sheets)}
    except (TsbreaksError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # The libraries raise all kinds, and calamine panics.
        raise TsbreaksError(
            f"The {name} is damaged, has a password, or holds what cannot be read "
            f"({' '.join(str(error).split())[:100]}). Save it again, or as CSV."
        ) from error


def _refuse_other_kinds(content: bytes) -> None:
    kind = next((kind for mark, kind in _NOT_READ.items() if re.match(mark, content)), None)
    # Text has no control characters, but for the zeros of UTF-16 and those of a damaged line.
    start = content[:2000]
    controls = len(re.findall(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]", start))
    if not kind and controls > len(start) / 20 and not start.startswith((b"\xff\xfe", b"\xfe\xff")):
        kind = "binary, not text, and of an unknown kind"
    if kind:
        raise TsbreaksError(f"The file is {kind}. Save the table as CSV or .xlsx.")
