"""A contrasts file in the layout of nf-core/differentialabundance."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice

from pycoop.io.matching.header import find_header
from pycoop.io.matrix import cells_at, header_of
from pycoop.io.text.sheet import Sheet, usual_extent
from pycoop.io.text.source import Source
from pycoop.io.text.tabular import WrongSheet, read_tabular
from pycoop.messages import Journal, joined, listing
from pycoop.text import is_missing, name_key

_NEEDED = ("variable", "reference", "target")
_MOST_ROWS = 1000


@dataclass(frozen=True)
class Line:
    number: int
    id: str
    variable: str
    reference: str
    target: str
    blocking: list[str]
    exclude_column: str
    exclude_values: list[str]


@dataclass(frozen=True)
class ContrastsFile:
    name: str
    lines: list[Line]


def read_contrasts(source: Source, journal: Journal) -> ContrastsFile:
    lines = read_tabular(source, _read_sheet, journal)
    if not lines:
        raise source.error("has no comparison.", "Add a row for each.")
    return ContrastsFile(source.name, lines)


def _items(cell: str) -> list[str]:
    return [item for part in cell.split(";") if not is_missing(item := part.strip())]


def _read_sheet(sheet: Sheet, _: Journal) -> list[Line]:
    rows = list(islice(sheet.rows(), _MOST_ROWS + 1))
    top = find_header(
        rows, min(usual_extent(rows), 4), lambda names: "target" in map(name_key, names)
    )
    keys = list(map(name_key, header_of(rows[top])))
    if not set(_NEEDED) <= set(keys) or not 0 < len(rows) - top - 1 < _MOST_ROWS:
        raise WrongSheet(
            sheet,
            "is no table of contrasts: that has the columns id, variable, reference, target and "
            f"blocking, and a row for each comparison. It has {listing(header_of(rows[top]))}.",
        )
    lines: dict[str, Line] = {}
    for row in rows[top + 1 :]:
        if row.first.startswith("#"):
            continue
        cells = dict(zip(keys, cells_at(row, range(len(keys))), strict=True))
        if empty := [name for name in _NEEDED if not cells[name]]:
            raise sheet.error(f"has no {joined(empty)} on line {row.line}.", "Fill that in.")
        name = cells.get("id") or f"{cells['target']}_vs_{cells['reference']}"
        if name in lines:
            raise sheet.error(
                f"repeats the id {name}, on lines {lines[name].number} and {row.line}.",
                "Rename one.",
            )
        lines[name] = Line(
            row.line,
            name,
            cells["variable"],
            cells["reference"],
            cells["target"],
            _items(cells.get("blocking", "")),
            "".join(_items(cells.get("excludesamplescol", ""))),
            _items(cells.get("excludesamplesvalues", "")),
        )
    return list(lines.values())
