"""Probe and gene profiles from Illumina's GenomeStudio and BeadStudio."""

from __future__ import annotations

import re

from pycoop.io.matching.column_names import gene_columns
from pycoop.io.matrix import Matrix, header_of, read_body
from pycoop.io.text.sheet import Row, Sheet
from pycoop.messages import Journal
from pycoop.text import name_key

_SIGNAL = re.compile(r"[.:_ -]?AVG[_ .]Signal[.:_ -]?", re.IGNORECASE)
_IDS = ("probeid", "arrayaddressid", "idref", "targetid")


def _is_header(row: Row) -> bool:
    return bool(_SIGNAL.search("\t".join(row.cells)))


def is_illumina(head: list[Row]) -> bool:
    return " ".join(head[0].cells).startswith("Illumina Inc.") or any(map(_is_header, head[:30]))


def read_illumina(sheet: Sheet, journal: Journal) -> Matrix:
    rows = sheet.rows()
    top = next(filter(_is_header, rows), None)
    if top is None:
        raise sheet.error(
            "has GenomeStudio's preamble but no table of AVG_Signal columns below it. "
            "Export the Sample Probe Profile again, with AVG_Signal."
        )
    header = header_of(top)
    signals = [c for c, name in enumerate(header) if _SIGNAL.search(name)]
    candidates = [c for key in _IDS for c, name in enumerate(header) if name_key(name) == key]
    genes = [header.index(name) for name in gene_columns(header)]
    ids = candidates[0] if candidates else 0
    return read_body(
        sheet,
        "an Illumina GenomeStudio profile (AVG_Signal)",
        [_SIGNAL.sub("", name) for name in header],
        rows,
        signals,
        journal,
        id_column=ids,
        text_columns=sorted({*candidates, *genes} - {ids}),
    )
