"""Finds a table's header below its titles and comments."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from pycoop.io.matching.column_names import names_ids
from pycoop.io.matrix import header_of
from pycoop.io.text.numbers import is_text
from pycoop.io.text.sheet import Row

_LOWEST = 500  # row at which a header may stand
_FULL = 0.7  # of the table's width


def find_header(
    rows: Sequence[Row], width: int, known: Callable[[list[str]], bool] | None = None
) -> int:
    """The place of the first row that is about as full as the table is wide.

    One whose names are `known` comes before the others, and a comment after them.
    """

    def evidence(place: int) -> tuple[bool, bool, bool, int]:
        row = rows[place]
        wide = row.filled >= max(min(width - 1, _FULL * width), 1)
        named = wide and known is not None and known(header_of(row))
        plain = not _is_comment(row, rows[place + 1 : place + 2], width)
        return named and plain, named, wide and plain and (width > 2 or row.filled > 1), -place

    return max(range(min(len(rows), _LOWEST)), key=evidence)


def _is_comment(row: Row, following: Sequence[Row], width: int) -> bool:
    """`#probe` may head the table, unless a better header follows."""
    marked = row.first.startswith(("#", "!"))
    return marked and (row.filled != width or any(map(_is_all_names, following)))


def _is_all_names(row: Row) -> bool:
    cells = header_of(row)
    return len(set(cells)) == len(cells) and (is_text(cells[1:]) or names_ids(row.first))


def column_titles(row: Row, width: int, *, may_be_short: bool) -> list[str]:
    """A name for each column. R writes none over its row names, so its header is one short."""
    names = header_of(row)
    names[0] = names[0].lstrip("# ")
    if may_be_short and len(names) == width - 1 and names[0]:
        names.insert(0, "")
    return names + [""] * (width - len(names))
