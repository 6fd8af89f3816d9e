"""Results, written in the chosen format to streams of any encoding."""

from __future__ import annotations

import sys
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TextIO

from tsbreaks.cli.wording import reworded
from tsbreaks.report import documents, html, records
from tsbreaks.report.blocks import Block, Paragraph, Part, Table, notes
from tsbreaks.report.grid import one_line
from tsbreaks.report.summary import Summary, answer_of

FORMATS = ("text", "markdown", "latex", "html", "csv", "json")


@dataclass(frozen=True)
class Section:
    """One part of the output.

    Attributes
    ----------
    result
        What the summary describes, for plots and for the keys of JSON.
    records
        A table that CSV and JSON give in place of the summary.
    """

    summary: Summary
    result: Any = None
    records: Table | None = None

    def content(self, form: str) -> tuple[str, list[Block]]:
        """The title and the blocks for this format, with advice in terms of flags."""
        blocks = self.summary._stored if form in ("csv", "json") else self.summary._blocks
        return self.summary._title, [
            replace(block, text=reworded(block.text)) if isinstance(block, Paragraph) else block
            for block in blocks
        ]


def render(sections: list[Section], form: str, title: str) -> str:
    table = sections[0].records
    if table is not None and form == "csv":
        return records.csv_text([table.headers, *table.rows])
    if table is not None and form == "json":
        rows = [map(records.value, row) for row in table.rows]
        return records.json_text([dict(zip(table.headers, row, strict=True)) for row in rows])
    if form == "json":
        return records.json_text(
            [answer_of(s.result) | records.as_dict(*s.content(form)) for s in sections]
        )
    if form == "html":
        return html.page(title, "", [html.section(*section.content(form)) for section in sections])
    parts = [getattr(Summary(*section.content(form)), f"to_{form}")() for section in sections]
    return "\n\n".join(part.rstrip("\n") for part in parts)


def show(sections: list[Section], form: str, title: str) -> None:
    write(render(sections, form, title), utf8=form != "text")


def save(sections: list[Section], name: str, title: str, cautions: list[str]) -> None:
    """``--output``. The notes on the file go into it too, where its format has room for them."""
    path = documents.checked_path(name)
    if form := {".csv": "csv", ".json": "json"}.get(path.suffix.lower()):
        content = render(sections, form, title).rstrip("\n") + "\n"
        documents.replace_files({path: content.encode("utf-8", "replace")})
        return
    parts = [Part(*section.content("text"), (), {}) for section in sections]
    if (table := sections[0].records) and path.suffix.lower() == ".xlsx":
        parts.append(Part("All columns", [table], (), {}))
    parts[0] = parts[0]._replace(blocks=[*parts[0].blocks, *notes(cautions)])
    documents.write(parts, path)


def write(text: str, utf8: bool = False) -> None:
    """Print text. Formats meant for a file are UTF-8 whatever the locale."""
    stream, text = sys.stdout, text.rstrip("\n") + "\n"
    if stream is None:
        raise BrokenPipeError
    if utf8 and hasattr(stream, "buffer"):
        stream.flush()
        stream.buffer.write(text.encode("utf-8", "replace"))
    else:
        stream.write(_encodable(text, stream))
    stream.flush()


def tell(message: str) -> None:
    """Print one line on standard error."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(_encodable(f"tsbreaks: {one_line(message)}", sys.stderr), file=sys.stderr)


def _encodable(text: str, stream: TextIO) -> str:
    """Letters that the stream cannot hold lose their accents, or else are escaped."""
    encoding = getattr(stream, "encoding", None) or "utf-8"

    def stand_in(c: str) -> str:
        plain = unicodedata.normalize("NFKD", c).encode("ascii", "ignore")
        return (plain or c.encode("ascii", "backslashreplace")).decode()

    lost = [c for c in set(text) if not c.encode(encoding, "ignore")]
    return text.translate({ord(c): stand_in(c) for c in lost})
