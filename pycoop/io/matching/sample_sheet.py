"""Sample sheets, matched to the matrix by id; and CLS files, by position."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from pycoop.io.expression import check_sample_ids
from pycoop.io.formats.cls import is_cls, read_cls
from pycoop.io.formats.geo import TITLE
from pycoop.io.matching import column_names
from pycoop.io.matching.ids import loose_key, match_ids
from pycoop.io.matrix import Axis, Columns, Matrix, cells_at, header_of
from pycoop.io.text.sheet import Row, Sheet, usual_extent
from pycoop.io.text.source import Source
from pycoop.io.text.tabular import WrongSheet, read_tabular
from pycoop.messages import Journal, counted, listing
from pycoop.text import make_unique, name_key

_MOST_CELLS = 5_000_000


def read_samples(
    source: Source, matrices: Sequence[Matrix], journal: Journal
) -> tuple[Matrix, Columns]:
    """Which of `matrices` it describes, and its columns in the order of that one's samples."""
    return read_tabular(source, partial(_read_sheet, matrices), journal)


def _read_sheet(
    matrices: Sequence[Matrix], sheet: Sheet, journal: Journal
) -> tuple[Matrix, Columns]:
    rows, cells = [], 0
    for row in sheet.rows():
        rows.append(row)
        cells += len(row.cells)
        if cells > _MOST_CELLS:
            raise WrongSheet(sheet, "is far too large for a sample sheet. Check --samples.")
    if is_cls(rows):
        return _match_positions(sheet, read_cls(sheet, journal), matrices, journal)
    width = max(row.extent for row in rows)
    table = [cells_at(row, range(width)) for row in rows]
    # Only the likelier way round is tried first: the other has thousands of "samples".
    for matrix in matrices:
        ours, column, found = _find_id_column(matrix, table)
        if found:
            break
    else:
        raise WrongSheet(
            sheet,
            f"names none of the samples in {matrices[0].source.name}. The matrix has "
            f"{listing(matrices[0].samples.ids, 3)}; the sheet has "
            f"{listing((row.first for row in rows[1:]), 3) or 'no rows'}. "
            "Add a column with the matrix's sample names.",
        )
    header, start = _find_header(rows, min(found), width)
    body = [i for i in range(start, len(rows)) if table[i][column]]
    ids = [table[i][column] for i in body]
    check_sample_ids(sheet.source, Axis(ids, [rows[i].line for i in body], "line"))
    matched = match_ids(ours, ids)
    _report_matches(sheet, matrix, ours, ids, matched, journal)
    ordered = [table[body[matched[sample]]] for sample in range(len(ours))]
    return matrix, {
        name: [row[c] for row in ordered] for c, name in enumerate(header) if c != column
    }


def _match_positions(
    sheet: Sheet, classes: list[str], matrices: Sequence[Matrix], journal: Journal
) -> tuple[Matrix, Columns]:
    for matrix in matrices:
        if len(matrix.samples.ids) == len(classes):
            journal.note("samples", f"{sheet.source.name} is a CLS file, matched by position.")
            return matrix, {"class": classes}
    raise sheet.error(
        f"has {len(classes)} labels, but {matrices[0].source.name} has "
        f"{counted(len(matrices[0].samples.ids), 'sample')}. Give the CLS file of this matrix."
    )


def _find_id_column(matrix: Matrix, table: list[list[str]]) -> tuple[list[str], int, list[int]]:
    """The matrix's ids or GEO titles, the column that has most of them, and the rows that do."""
    best: tuple[list[str], int, list[int]] = (matrix.samples.ids, 0, [])
    best_score = (0, 0)
    for ours in (matrix.samples.ids, matrix.samples.columns.get(TITLE, [])):
        exact, keys = set(ours), set(map(loose_key, ours))
        for column, cells in enumerate(zip(*table, strict=True)):
            distinct = list(dict.fromkeys(cells))
            hits = {distinct[place] for place in match_ids(ours, distinct).values()}
            hits.update(cell for cell in distinct if cell and loose_key(cell) in keys)
            score = (min(len(hits), len(ours)), len(hits & exact))
            if score > best_score:
                best_score = score
                best = (ours, column, [row for row, cell in enumerate(cells) if cell in hits])
    return best


def _find_header(rows: list[Row], first_sample: int, width: int) -> tuple[list[str], int]:
    """The columns' names, and the row below them."""
    usual = usual_extent(rows)

    def likeness(place: int) -> tuple[bool, bool, bool, int]:
        row = rows[place]
        keys = set(map(name_key, row.cells))
        known = not keys.isdisjoint(column_names.SAMPLE) or not keys.isdisjoint(column_names.CLASS)
        wide = row.filled >= usual - 1
        return wide and known, wide and not row.first.startswith("#"), row.filled >= usual, -place

    names: list[str] = []
    start = 0
    if first_sample:
        top = max(range(first_sample), key=likeness)
        names, start = header_of(rows[top]), top + 1
        names[0] = names[0].lstrip("# ")
        if len(names) == usual - 1 and names[0] and name_key(names[0]) not in column_names.SAMPLE:
            names.insert(0, "")  # R writes no name over the row names
    names += [""] * (width - len(names))
    return make_unique(name or f"column {c + 1}" for c, name in enumerate(names)), start


def _report_matches(
    sheet: Sheet,
    matrix: Matrix,
    ours: list[str],
    theirs: list[str],
    matched: dict[int, int],
    journal: Journal,
) -> None:
    name, used = sheet.source.name, set(matched.values())
    spare = [sample for place, sample in enumerate(theirs) if place not in used]
    if absent := [sample for place, sample in enumerate(ours) if place not in matched]:
        raise WrongSheet(
            sheet,
            f"has no row for {len(absent)} of the {len(ours)} samples in {matrix.source.name}: "
            f"{listing(absent)}. "
            + (f"Its rows {listing(spare)} match no one sample for certain. " if spare else "")
            + "Add or rename rows; a row with an empty class leaves its sample out.",
        )
    if respelt := [f"{ours[a]} = {theirs[b]}" for a, b in matched.items() if ours[a] != theirs[b]]:
        journal.note(
            "sample_ids_matched",
            f"Matched {counted(len(respelt), 'sample name')} spelt otherwise in {name}: "
            f"{listing(respelt, 3)}.",
            len(respelt),
        )
    if spare:
        journal.warn(
            "rows_without_sample",
            f"{name} has {counted(len(spare), 'row')} with no sample in the matrix: "
            f"{listing(spare)}.",
            len(spare),
        )
