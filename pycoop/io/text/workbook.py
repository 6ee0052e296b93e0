"""Excel and OpenDocument workbooks."""

from __future__ import annotations

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any

from pycoop.io.text.sheet import Row, Sheet
from pycoop.io.text.source import Source

MAGICS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_workbook(source: Source) -> Iterator[Sheet]:
    """The sheets that hold anything, visible ones first."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    content = io.BytesIO(b"".join(source.chunks()))
    try:
        _check_declared_sizes(source, content)
        book = CalamineWorkbook.from_filelike(content)
        tabs = sorted(book.sheets_metadata, key=lambda tab: tab.visible != SheetVisibleEnum.Visible)
        for tab in tabs:
            cells = book.get_sheet_by_name(tab.name)
            if cells.end is None:
                continue
            named = Source(source.path, f"{source.name} (sheet {tab.name})")
            height, width = cells.end[0] + 1, cells.end[1] + 1
            yield Sheet(
                named if len(tabs) > 1 else source,
                partial(_rows, cells),
                "a workbook",
                height,
                height * width,
            )
    except (CalamineError, zipfile.BadZipFile) as error:
        raise source.error(
            f"cannot be opened as a workbook ({error}). Save it again as xlsx, with no password."
        ) from None


def _check_declared_sizes(source: Source, content: io.BytesIO) -> None:
    """A sheet is loaded as a full rectangle, however few of its cells are used."""
    if zipfile.is_zipfile(content):
        with zipfile.ZipFile(content) as archive:
            for name in archive.namelist():
                with archive.open(name) as member:
                    found = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', member.read(4096))
                if found:
                    width = sum((c - 64) * 26**i for i, c in enumerate(reversed(found[1])))
                    source.check_shape(int(found[2]), width)
    content.seek(0)


def _rows(cells: Any) -> Iterator[Row]:
    for line, values in enumerate(cells.iter_rows(), 1):
        texts = list(map(_as_text, values))
        if any(map(str.strip, texts)):
            yield Row(line, texts)


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value)
