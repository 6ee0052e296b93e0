"""Probe annotations: plain tables, NetAffx, CHIP, and GEO's platform tables."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

from pycoop.io.formats import geo_soft
from pycoop.io.matching.column_names import PROBE, gene_columns
from pycoop.io.matching.genes import split_genes
from pycoop.io.matching.ids import loose_key, match_ids
from pycoop.io.matrix import Axis, Matrix, cells_at, header_of
from pycoop.io.text.sheet import Row, Sheet, take_head, usual_extent
from pycoop.io.text.source import Source
from pycoop.io.text.tabular import WrongSheet, read_tabular
from pycoop.messages import Journal, counted, listing
from pycoop.text import clean, find_name, make_unique, name_key

# The share of one file's ids that the other must have. Related platforms share their controls.
_LEAST_OVERLAP = 0.5
_LONGEST_ID = 200
_OTHER_IDS = {*PROBE, "arrayaddressid"}


@dataclass(frozen=True)
class _Table:
    """`rows` are those below the header."""

    header: list[str]
    rows: Callable[[], Iterator[Row]]
    platform: str


@dataclass(frozen=True)
class _Overlap:
    share: float
    found: int
    table: _Table
    column: int
    matrix: Matrix
    ids: list[str]


def read_annotation(
    source: Source, matrices: Sequence[Matrix], gene_column: str | None, journal: Journal
) -> tuple[Matrix, list[list[str]]]:
    """Which of `matrices`, the ways round of one matrix, it describes; and each probe's genes."""
    return read_tabular(source, partial(_read_sheet, matrices, gene_column), journal)


def _read_sheet(
    matrices: Sequence[Matrix], gene_column: str | None, sheet: Sheet, journal: Journal
) -> tuple[Matrix, list[list[str]]]:
    tables = _tables(sheet, gene_column)
    best = _best_overlap(sheet, tables, matrices, str)
    if best.share < _LEAST_OVERLAP:
        loose = _best_overlap(sheet, tables, matrices, loose_key)
        best = loose if loose.share >= _LEAST_OVERLAP else best
    table, matrix = best.table, best.matrix
    names = _gene_candidates(sheet, table.header, best.column, gene_column)
    _check_platform(sheet, best)
    columns = [best.column, *map(table.header.index, names)]
    cells = [cells_at(row, columns) for row in table.rows()]
    for place, name in enumerate(names, 1):
        listed: dict[str, list[str]] = defaultdict(list)
        for row in cells:
            listed[row[0]] += split_genes(row[place], name)
        if any(listed.values()):
            break
    else:
        raise sheet.error(
            f"has no gene in its column {listing(names)}. Name another with --gene_column: "
            f"{listing(table.header, 30)}."
        )
    known, wanted = list(listed), list(dict.fromkeys(best.ids))
    spelling = {wanted[ours]: known[theirs] for ours, theirs in match_ids(wanted, known).items()}
    journal.note(
        "annotation",
        f"Genes are from the column '{name}' of {sheet.source.name}, matched by its column "
        f"'{table.header[best.column]}'.",
    )
    if respelt := [f"{ours} = {theirs}" for ours, theirs in spelling.items() if ours != theirs]:
        journal.note(
            "probe_ids_matched",
            f"Matched {counted(len(respelt), 'probe id')} spelt otherwise in {sheet.source.name}: "
            f"{listing(respelt, 3)}.",
            len(respelt),
        )
    if absent := [probe for probe in best.ids if probe not in spelling]:
        (journal.warn if len(absent) > 0.2 * len(best.ids) else journal.note)(
            "probes_not_annotated",
            f"{sheet.source.name} does not list {len(absent):,} of the {len(best.ids):,} probes: "
            f"{listing(absent, 3)}.",
            len(absent),
        )
    return matrix, [listed[spelling[probe]] if probe in spelling else [] for probe in best.ids]


def _tables(sheet: Sheet, gene_column: str | None) -> list[_Table]:
    head = take_head(sheet.rows())
    if not geo_soft.is_soft(head):
        header, skipped = _find_header(head, gene_column)
        return [_Table(header, lambda: islice(sheet.rows(), skipped, None), "")]

    def rows_of(number: int) -> Iterator[Row]:
        _, rows = next(islice(geo_soft.platform_tables(sheet), number, None))
        return islice(rows, 1, None)

    tables = [
        _Table(make_unique(header_of(next(rows, Row(0, [])))), partial(rows_of, number), platform)
        for number, (platform, rows) in enumerate(geo_soft.platform_tables(sheet))
    ]
    if not tables:
        raise sheet.error("has no platform table. Download the platform's full table from GEO.")
    return tables


def _find_header(head: list[Row], gene_column: str | None) -> tuple[list[str], int]:
    """The header, and the number of rows down to it."""
    width = usual_extent(head)
    for place, row in enumerate(head[:200]):
        header = header_of(row)
        named = gene_columns(header) or (gene_column and find_name(gene_column, header))
        if named and len(header) >= width - 1:
            header[0] = header[0].lstrip("# ")
            if max(other.extent for other in head[place:]) == width == len(header) + 1:
                header.insert(0, "")  # R writes no name over the row names
            return make_unique(header), place + 1
    for place, row in enumerate(head):
        if row.extent >= width and row.filled > 1 and not row.first.startswith(("#", "!")):
            if row.extent == 2:  # it may have no header; if it has, that row matches no probe
                return ["column 1", "column 2"], place
            return make_unique(header_of(row)), place + 1
    return ["column 1"], 0


def _id_columns(probes: Axis) -> list[list[str]]:
    """Illumina's profiles carry both a numeric address and a name."""
    others = [ids for name, ids in probes.columns.items() if name_key(name) in _OTHER_IDS]
    return [probes.ids, *others]


def _best_overlap(
    sheet: Sheet, tables: list[_Table], matrices: Sequence[Matrix], key: Callable[[str], str]
) -> _Overlap:
    overlaps = []
    for table in tables:
        seen: list[set[str]] = [set() for _ in table.header]
        count = 0
        for row in table.rows():
            count += 1
            for cells, cell in zip(seen, row.cells, strict=False):
                if len(cell) <= _LONGEST_ID:
                    cells.add(cell)
        listed = [{key(clean(cell)) for cell in cells} - {""} for cells in seen]
        for matrix in matrices:
            for ids in _id_columns(matrix.probes):
                ours = set(map(key, ids))
                for column, theirs in enumerate(listed):
                    found = len(ours & theirs)
                    share = found / max(min(len(ours), count), 1)
                    overlaps.append(_Overlap(share, found, table, column, matrix, ids))
    if not overlaps or all(len(table.header) < 2 for table in tables):
        raise WrongSheet(
            sheet, "has no table of probes and genes. Check that it is the right file."
        )
    return max(overlaps, key=lambda overlap: (overlap.share >= _LEAST_OVERLAP, overlap.found))


def _check_platform(sheet: Sheet, best: _Overlap) -> None:
    matrix, theirs = best.matrix, best.table.platform
    # Serial numbers overlap between any two platforms, so there GEO's word decides.
    serial = all(probe.isdecimal() and len(probe) < 7 for probe in best.ids)
    other_platform = serial and theirs and matrix.platform not in ("", theirs)
    if best.share >= _LEAST_OVERLAP and not other_platform:
        return
    rows = list(islice(best.table.rows(), 3))
    examples = [cells_at(row, [best.column if best.share > 0.1 else 0])[0] for row in rows]
    raise WrongSheet(
        sheet,
        f"{f'({theirs}) ' if theirs else ''}is not the annotation of {matrix.source.name}: it "
        f"lists {best.found:,} of its {len(best.ids):,} probes. The matrix has ids such as "
        f"{listing(best.ids[:3])}; the annotation has {listing(examples) or 'none'}. Give the "
        f"annotation of the matrix's platform{f', {matrix.platform}' if matrix.platform else ''}.",
    )


def _gene_candidates(
    sheet: Sheet, header: list[str], probe_column: int, gene_column: str | None
) -> list[str]:
    others = header[:probe_column] + header[probe_column + 1 :]
    if gene_column:
        names = [name] if (name := find_name(gene_column, header)) else []
    else:
        names = gene_columns(others) or (others if len(others) == 1 else [])
        names = names or gene_columns([header[probe_column]])
    if not names:
        raise WrongSheet(
            sheet,
            f"has no {f'column {gene_column!r}' if gene_column else 'gene column'}. Its columns "
            f"are {listing(header, 30)}. Name one with --gene_column, or give an annotation "
            "with gene symbols.",
        )
    return names
