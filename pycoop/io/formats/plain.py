"""A matrix in a plain table: finds its header, its ids, and the text among its rows and columns."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import chain

from pycoop.io.matching import column_names
from pycoop.io.matrix import Matrix, cells_at, header_of, read_body
from pycoop.io.text.numbers import is_text
from pycoop.io.text.sheet import Row, Sheet, take_head, usual_extent
from pycoop.io.text.tabular import WrongSheet
from pycoop.messages import Journal, counted, listing
from pycoop.text import make_unique, name_key

_DECIMAL = re.compile(r"-?\d+[.,]\d+")
_TOTALS = {"total", "totals", "grandtotal", "sum", "mean", "average", "median"}


def read_plain_matrix(sheet: Sheet, named: Collection[str], journal: Journal) -> Matrix:
    """Rows and columns whose names are in `named` describe the samples, even if numeric."""
    keys = set(map(name_key, named))

    def describes(name: str) -> bool:
        return column_names.is_not_values(name) or name_key(name) in keys

    rows = sheet.rows()
    head = take_head(rows)
    width = usual_extent(head)
    top = _find_header(head, width)
    header, below = header_of(head[top]), head[top + 1 :]
    if top:
        journal.note(
            "title_rows",
            f"Skipped {counted(top, 'line')} above the header of {sheet.source.name}.",
            top,
        )
    if len(header) == width - 1 and header[0] and not _names_ids(header[0]):
        header.insert(0, "")  # R writes no name over the row names
    header += [""] * (width - len(header))
    header[0] = header[0].lstrip("# ")
    # Text rows stand right below the header, so the lower rows show what a column holds.
    body = [row.cells + [""] * (len(header) - len(row.cells)) for row in below[len(below) // 3 :]]
    columns = [cells for _, cells in zip(header, zip(*body, strict=False), strict=False)]
    used = [c for c, cells in enumerate(columns) if header[c] or any(map(str.strip, cells))]
    text = [c for c in used if describes(header[c]) or is_text(columns[c])]
    ids = _find_id_column(header, columns, used, text)
    if ids is None:
        raise WrongSheet(sheet, "has no column of ids beside its values. Add one as the first.")
    # An unnamed first column that is not the ids holds row numbers.
    values = [c for c in used if c != ids and c not in text and (header[c] or c != used[0])]
    if not values:
        raise WrongSheet(
            sheet,
            "has no columns of numbers below a header, so it is not an expression matrix. "
            "Check that --expr names the right file.",
        )
    if sum(bool(_DECIMAL.fullmatch(header[c])) for c in values) > 0.7 * len(values):
        raise sheet.error(
            f"has numbers on line {head[top].line}, where names should be. Add a header row."
        )
    about = []
    for row in below:
        if not (describes(cells_at(row, [ids])[0]) or is_text(cells_at(row, values))):
            break
        about.append(row)
    # A sample whose values are mostly text must be an error, not pass for a description.
    damaged = [
        c
        for c in text
        if c > values[0]
        and c != ids
        and not describes(header[c])
        and (
            any(map(_DECIMAL.fullmatch, columns[c]))
            or any(cells_at(row, [c])[0] in set(cells_at(row, values)) - {""} for row in about)
        )
    ]
    values, text = sorted(values + damaged), [c for c in text if c not in damaged]
    matrix = read_body(
        sheet,
        sheet.kind,
        header,
        _without_totals(sheet, chain(below[len(about) :], rows), ids, journal),
        values,
        journal,
        id_column=ids,
        text_columns=[c for c in text if c != ids],
    )
    names = make_unique(cells_at(row, [ids])[0] or row.first or "class" for row in about)
    info = {name: cells_at(row, values) for name, row in zip(names, about, strict=True)}
    return replace(matrix, samples=matrix.samples.with_columns(info), orientation="unknown")


def _names_ids(name: str) -> bool:
    return name_key(name) in (*column_names.PROBE, "id", "sample", "sampleid")


def _find_header(head: list[Row], width: int) -> int:
    """The first row that is about as full as the table is wide."""
    for place, row in enumerate(head):
        if row.first.startswith("#"):
            # "#probe" may head the table, unless a better header follows.
            following = head[place + 1 : place + 2]
            if row.filled == width and not any(_is_all_names(other) for other in following):
                return place
        elif row.filled >= max(min(width - 1, 0.7 * width), 1) and (width > 2 or row.filled > 1):
            return place
    return 0


def _is_all_names(row: Row) -> bool:
    cells = header_of(row)
    return len(set(cells)) == len(cells) and (is_text(cells[1:]) or _names_ids(row.first))


def _find_id_column(
    header: list[str], columns: list[tuple[str, ...]], used: list[int], text: list[int]
) -> int | None:
    """The column named like ids; else the first, unless that holds values or row numbers."""
    if not used:
        return 0
    for names in (column_names.PROBE, ("id", "sample", "sampleid", "samplename")):
        for column in (used[0], *text):
            if name_key(header[column]) in names:
                return column
    first, cells = used[0], columns[used[0]]
    if first in text:
        return first
    if 2 * sum(bool(_DECIMAL.fullmatch(cell.strip())) for cell in cells) > len(cells):
        return next(iter(text), None)
    numbers = [int(cell) for cell in cells if cell.isdecimal()]
    row_numbers = bool(numbers) and numbers == [numbers[0] + i for i in range(len(cells))]
    if row_numbers and not header[first] and first + 1 in text:
        following = columns[first + 1]
        if len(set(following)) == len(following):
            return first + 1
    return first


def _without_totals(sheet: Sheet, rows: Iterator[Row], ids: int, journal: Journal) -> Iterator[Row]:
    """Leaves out a spreadsheet's summary rows, if nothing else follows them."""
    held: list[Row] = []
    for row in rows:
        held.append(row)
        if name_key(cells_at(row, [ids])[0]) not in _TOTALS:
            yield from held
            held.clear()
    if held:
        journal.warn(
            "summary_rows",
            f"Skipped the summary at the end of {sheet.source.name}: "
            f"{listing(cells_at(row, [ids])[0] for row in held)}.",
            len(held),
        )
