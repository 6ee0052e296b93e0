"""Rows of text cells: what delimited files and workbooks have in common."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from pycoop.io.text.source import Source
from pycoop.messages import Answer, InputError

_HEAD_ROWS, _HEAD_CELLS = 1000, 200_000


class Row:
    """A line's cells. A long line of plain cells is split only as far as it is asked for.

    `_cells` are then its first ones, and `_rest` is the text of the others.
    """

    __slots__ = ("_cells", "_delimiter", "_rest", "line")

    def __init__(
        self, line: int, cells: list[str], rest: str | None = None, delimiter: str = ""
    ) -> None:
        self.line, self._cells, self._rest, self._delimiter = line, cells, rest, delimiter

    @property
    def cells(self) -> list[str]:
        if self._rest is not None:
            self._cells, self._rest = self._cells + self._rest.split(self._delimiter), None
        return self._cells

    def start(self, count: int) -> list[str]:
        """At least its first `count` cells, as far as it has them."""
        if self._rest is not None and (more := count - len(self._cells)) > 0:
            *cells, rest = self._rest.split(self._delimiter, more)
            if len(cells) < more:
                return self.cells
            self._cells, self._rest = self._cells + cells, rest
        return self._cells

    def text_after(self, count: int) -> str | None:
        """That of all cells but the first `count`, unless they have been split."""
        return self._rest if len(self.start(count)) == count else None

    @property
    def first(self) -> str:
        return self._cells[0].strip()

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
    threads: int = 1  # that may parse its numbers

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
