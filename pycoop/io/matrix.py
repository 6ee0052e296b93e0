"""An expression matrix as a file holds it, and the loop that reads its rows of numbers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice, repeat
from typing import Literal

import numpy as np

from pycoop._typing import Floats
from pycoop.io.text.numbers import NumberStyle, parse_block
from pycoop.io.text.sheet import Row, Sheet, take_head
from pycoop.io.text.source import Source
from pycoop.io.text.tabular import WrongSheet
from pycoop.messages import Journal, counted
from pycoop.study.raw import Raw
from pycoop.text import clean, make_unique

Columns = dict[str, list[str]]
_BLOCK = 250_000  # values that are parsed at a time


@dataclass(frozen=True)
class Axis:
    """The probes or the samples: their ids, where each stands, and the text given about them."""

    ids: list[str]
    places: Sequence[int]
    unit: str  # of the places: "line", "column" ...
    columns: Columns = field(default_factory=dict)
    id_name: str = ""
    categories: frozenset[str] = frozenset()  # columns that are known to hold no amounts

    def with_columns(self, columns: Columns) -> Axis:
        return replace(self, columns={**self.columns, **columns})

    def identified_by(self, name: str) -> Axis:
        """With one of the columns as the ids, and the ids as a column."""
        if name == self.id_name:
            return self
        columns = {self.id_name: self.ids, **self.columns}
        return replace(self, ids=columns.pop(name), columns=columns, id_name=name)

    def only(self, kept: Sequence[int]) -> Axis:
        columns = {name: [cells[i] for i in kept] for name, cells in self.columns.items()}
        ids, places = [self.ids[i] for i in kept], [self.places[i] for i in kept]
        return replace(self, ids=ids, places=places, columns=columns)


@dataclass(frozen=True)
class Matrix:
    source: Source
    kind: str
    values: Floats  # probes by samples
    probes: Axis
    samples: Axis
    # Whether the format fixes which side has the samples, has a convention, or says nothing.
    orientation: Literal["fixed", "usual", "unknown"] = "fixed"
    platform: str = ""
    scale: str = ""  # as the file declares it: see study.scale
    raw: Raw | None = None

    def with_samples(self, kept: Sequence[int]) -> Matrix:
        raw = self.raw[list(kept)] if self.raw else None
        return replace(self, values=self.values[:, kept], samples=self.samples.only(kept), raw=raw)

    def transposed(self) -> Matrix:
        return replace(self, values=self.values.T, probes=self.samples, samples=self.probes)


def read_body(
    sheet: Sheet,
    kind: str,
    header: list[str],
    rows: Iterator[Row],
    value_columns: Sequence[int],
    journal: Journal,
    *,
    id_column: int = 0,
    text_columns: Sequence[int] = (),
) -> Matrix:
    """Read `rows`, which stand below `header`, in time and memory linear in their number."""
    head = take_head(rows)
    if not head or not value_columns:
        raise WrongSheet(
            sheet, "has no rows of expression values.", "Check that it is the matrix, and is whole."
        )
    first, last, width = value_columns[0], value_columns[-1], len(header)

    def pick(cells: list[str]) -> list[str]:
        if last - first + 1 == len(value_columns):
            return cells[first : last + 1]
        return [cells[column] for column in value_columns]

    sample = [cell for row in head if len(row.cells) > last for cell in pick(row.cells)]
    style = NumberStyle.of(sheet, sample)
    if style.decimal == ",":
        journal.note("decimal_comma", f"{sheet.source.name} was read with decimal commas.")
    most_rows = min(sheet.lines - head[0].line + 1, sheet.size // len(value_columns) + 1)
    sheet.source.check_shape(most_rows, len(value_columns))
    values = np.empty((most_rows, len(value_columns)))
    lines: list[int] = []
    texts: dict[int, list[str]] = {column: [] for column in (id_column, *text_columns)}
    is_plain = (
        style.decimal == "."
        and max(texts) < first
        and last - first + 1 == len(value_columns) == width - first
    )

    def parse(row: Row) -> Floats:
        cells = row.cells
        if len(cells) <= max(last, id_column) or (len(cells) > width and row.extent > width):
            raise sheet.error(
                f"has {counted(len(cells), 'cell')} on line {row.line} ({row.first[:40]}), where "
                f"the header has {width}.",
                "The file is truncated or the line is damaged: mend it, or copy the file again. "
                "Write NA for a missing value.",
            )
        try:
            if np.isinf(numbers := style.parse_all(pick(cells))).any():
                raise ValueError
        except ValueError:
            column = next(c for c in value_columns if not _is_usable(style, cells[c]))
            raise sheet.error(
                f"has '{cells[column][:40]}' on line {row.line} ({clean(cells[id_column])[:40]}), "
                f"column {column + 1} ({header[column]}), which is not a finite number"
                f"{' with a decimal comma, like the others' if style.decimal == ',' else ''}.",
                "Correct it, or write NA for a missing value.",
            ) from None
        return numbers

    body = _without_comments(sheet, chain(head, rows), len(value_columns), journal)
    for size in chain([len(head)], repeat(_BLOCK // width + 1)):  # the head is split already
        if not (block := list(islice(body, size))):
            break
        numbers, end = None, len(lines) + len(block)
        if is_plain and all(rests := [row.text_after(first) or "" for row in block]):
            numbers = parse_block(rests, sheet.delimiter, len(value_columns))
        if end > len(values):  # mixed line ends make the count of lines too low
            sheet.source.check_shape(end, len(value_columns))
            values = np.concatenate(
                [values, np.empty((max(len(values), len(block)), values.shape[1]))]
            )
        values[len(lines) : end] = list(map(parse, block)) if numbers is None else numbers
        lines += (row.line for row in block)
        for column, text in texts.items():
            text += (cell_at(row, column) for row in block)
    names = make_unique(header[column] for column in text_columns)
    info = dict(zip(names, (texts[column] for column in text_columns), strict=True))
    return Matrix(
        sheet.source,
        kind,
        values[: len(lines)],
        Axis(texts[id_column], lines, "line", info, header[id_column]),
        Axis([header[c] for c in value_columns], [c + 1 for c in value_columns], "column"),
    )


def _without_comments(
    sheet: Sheet, rows: Iterator[Row], values: int, journal: Journal
) -> Iterator[Row]:
    for row in rows:
        if row.first.startswith("#") and row.filled <= max(1, values // 2):
            journal.note(
                "comments", f"Lines of {sheet.source.name} that start with # were skipped."
            )
        else:
            yield row


def _is_usable(style: NumberStyle, cell: str) -> bool:
    try:
        return not np.isinf(style.parse(cell))
    except ValueError:
        return False


def header_of(row: Row) -> list[str]:
    return [clean(cell) for cell in row.cells[: row.extent]]


def cells_at(row: Row, columns: Sequence[int]) -> list[str]:
    cells = row.cells
    return [clean(cells[column]) if column < len(cells) else "" for column in columns]


def cell_at(row: Row, column: int) -> str:
    """Without splitting the rest of the row."""
    cells = row.start(column + 1)
    return clean(cells[column]) if column < len(cells) else ""


def check_sample_ids(source: Source, samples: Axis) -> None:
    seen: dict[str, int] = {}
    for sample, place in zip(samples.ids, samples.places, strict=True):
        if not sample:
            raise source.error(f"has no sample name at {samples.unit} {place}.", "Add one.")
        if sample in seen:
            raise source.error(
                f"repeats the sample id {sample}, at {samples.unit}s {seen[sample]} and {place}.",
                "Rename or remove one.",
            )
        seen[sample] = place
