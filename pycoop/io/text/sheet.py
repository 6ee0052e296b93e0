"""Rows of text cells: what delimited files and workbooks have in common."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pycoop.io.text.source import Source
from pycoop.messages import Answer, InputError

_HEAD_ROWS, _HEAD_CELLS = 1000, 200_000


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def first(self) -> str:
        return self.cells[0].strip()

    @property
    def filled(self) -> int:
        return sum(map(bool, map(str.strip, self.cells)))

    @property
    def extent(self) -> int:
        """The width without empty cells at the end."""
        width = len(self.cells)
        while width and not self.cells[width - 1].strip():
            width -= 1
        return width


@dataclass(frozen=True)
class Sheet:
    """`rows` starts from the top each time, and yields no blank row."""

    source: Source
    rows: Callable[[], Iterator[Row]]
    kind: str
    lines: int  # at most
    size: int  # in bytes, or a number above the count of cells
    delimiter: str = ""

    def error(self, problem: str, fix: str, answers: Iterable[Answer] = ()) -> InputError:
        return self.source.error(problem, fix, answers)


def take_head(rows: Iterator[Row]) -> list[Row]:
    """Enough of the first rows to tell the layout by."""
    head: list[Row] = []
    cells = 0
    for row in rows:
        head.append(row)
        cells += len(row.cells)
        if len(head) >= _HEAD_ROWS or (cells > _HEAD_CELLS and len(head) >= 20):
            break
    return head


def usual_extent(rows: list[Row]) -> int:
    """The width of the table's body, below any titles."""
    counts = Counter(row.extent for row in rows[len(rows) // 2 :])
    return max(counts, key=lambda extent: (counts[extent], extent))
