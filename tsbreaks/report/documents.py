"""Results written to a file, in the format that its suffix names."""

from __future__ import annotations

import base64
import os
import re
import shutil
import uuid
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

from tsbreaks.errors import TsbreaksError
from tsbreaks.report import excel, floats, html, markdown, records, text, word
from tsbreaks.report.blocks import Part, Picture

SUFFIXES = (".docx", ".xlsx", ".tex", ".html", ".md", ".csv", ".json", ".txt")
WITH_PLOTS = SUFFIXES[:5]
EXTRAS = {".docx": word.EXTRA, ".xlsx": excel.EXTRA}


def checked_path(path: Any) -> Path:
    if not isinstance(path, (str, os.PathLike)):
        raise TsbreaksError(f"The path must be a file's name, not {type(path).__name__}.")
    path = Path(path).expanduser()
    if path.suffix.lower() not in SUFFIXES:
        raise TsbreaksError(
            f"The suffix names the format, so {path.name!r} must end in one of "
            f"{', '.join(SUFFIXES)}."
        )
    if not path.parent.is_dir():
        raise TsbreaksError(f"There is no folder {str(path.parent)!r}.")
    if path.is_dir():
        raise TsbreaksError(f"{str(path)!r} is a folder.")
    return path


def check_caption(caption: Any, label: Any) -> None:
    for name, value in (("caption", caption), ("label", label)):
        if not isinstance(value, (str, type(None))):
            raise TsbreaksError(f"{name}= takes text, not {type(value).__name__}.")
    if label is not None:
        floats.check_label(label)


def write(parts: Sequence[Part | Picture], path: Path, several: bool = False) -> None:
    """All files are made in memory first. With ``several``, JSON is a list."""
    suffix, files = path.suffix.lower(), dict[Path, bytes]()

    def beside(picture: Picture, kind: str) -> str:
        """LaTeX and Markdown name their pictures' files, and need plain names."""
        name = f"{re.sub(r'[^A-Za-z0-9_-]+', '-', path.stem)}-figure-{len(files) + 1}.{kind}"
        files[path.with_name(name)] = picture.encoded(kind)
        return name

    def written(part: Part | Picture) -> str:
        if isinstance(part, Picture):
            if suffix == ".tex":
                return floats.figure(beside(part, "pdf"), part.title)
            return (
                image(part)
                if suffix == ".html"
                else markdown.image(beside(part, "png"), part.title)
            )
        if suffix == ".tex":
            return floats.render(part.title, part.blocks, part.label)
        if suffix == ".html":
            return html.section(part.title, part.blocks, part.label)
        if suffix == ".csv":
            return records.render_csv(part.title, part.stored).rstrip("\n")
        return (markdown if suffix == ".md" else text).render(part.title, part.blocks)

    if suffix in (".docx", ".xlsx"):
        content = (word if suffix == ".docx" else excel).render(parts)
    elif suffix == ".json":
        found = [
            p.answer | records.as_dict(p.title, p.stored) for p in parts if isinstance(p, Part)
        ]
        content = _encoded(records.json_text(found if several else found[0]))
    elif suffix == ".html":
        content = _encoded(html.page(parts[0].title, "", map(written, parts), headed=False))
    else:
        content = _encoded("\n\n".join(map(written, parts)))
    replace_files(files | {path: content})


def image(picture: Picture) -> str:
    """A plot inside a page of HTML."""
    source = f"data:image/svg+xml;base64,{base64.b64encode(picture.encoded('svg')).decode()}"
    return f'<img alt="{escape(picture.title)}" src="{source}">'


def _encoded(content: str) -> bytes:
    return (content + "\n").encode("utf-8", "replace")


def replace_files(files: dict[Path, bytes]) -> None:
    """Write each beside its place, and then move it in: a failure leaves the old ones whole."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            target = path.resolve()  # A link stays a link.
            drafts[target] = draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
            draft.write_bytes(content)
            if target.exists():
                shutil.copymode(target, draft)
        for path, draft in drafts.items():
            os.replace(draft, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
