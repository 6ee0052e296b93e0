"""The layout of Gene ST, HTA and Clariom chips.

The PGF lists each probeset's probes, the CLF where each probe lies, and an MPS which probesets
make one gene.
"""

from __future__ import annotations

import io
import re
from array import array
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pycoop._typing import Ints
from pycoop.io.raw.binary import Damaged, naming_damage
from pycoop.io.raw.cel import MOST_CELLS
from pycoop.io.raw.layout import Layout
from pycoop.io.text.source import Source
from pycoop.messages import Journal


def _lines(source: Source, about: dict[str, list[str]]) -> Iterator[str]:
    """The lines of data. Those like `#%rows=32` go to `about`."""
    size = 0
    with source.open() as stream:
        while raw := stream.readline(1 << 22):
            source.check_unpacked(size := size + len(raw))
            line = raw.decode("latin-1").rstrip("\r\n")
            if line.startswith("#%"):
                key, _, value = line[2:].partition("=")
                about.setdefault(key, []).append(value)
            elif line.strip() and not line.startswith("#"):
                yield line


def _column(about: dict[str, list[str]], header: str, name: str) -> int | None:
    titles = about.get(header, [""])[0].split("\t")
    return titles.index(name) if name in titles else None


def _probesets(pgf: Source, about: dict[str, list[str]]) -> tuple[dict[str, array[int]], list[str]]:
    """Each probeset's perfect-match probes, by its id; and the probesets' names."""
    sets: dict[str, array[int]] = {}
    names, line, whole = [], "", False
    try:
        for line in _lines(pgf, about):
            cells = line.split("\t")
            if cells[0]:
                if not sets:
                    named, typed = (
                        _column(about, "header0", "probeset_name"),
                        _column(about, "header2", "type"),
                    )
                probes, whole = sets.setdefault(cells[0], array("i")), False
                names.append(cells[named] if named and named < len(cells) else "")
            elif not cells[1] and (whole := True) and (not typed or cells[typed].startswith("pm")):
                probes.append(int(cells[2]))
    except (ValueError, IndexError, OverflowError, UnboundLocalError):
        raise Damaged(f"it has the line '{line[:60].strip()}'") from None
    if not whole or len(names) != len(sets):
        raise Damaged("its last probeset has no probe, or a probeset is repeated")
    return sets, names


def _by_gene(mps: Source, sets: dict[str, array[int]]) -> dict[str, list[int]]:
    lines = (line.split("\t") for line in _lines(mps, {}))
    titles, genes = next(lines, []), {}
    for cells in lines:
        row = dict(zip(titles, cells, strict=False))
        if not {"probeset_id", "probeset_list"} <= row.keys():
            raise Damaged(f"the line of {cells[0][:40]} has no probeset_list")
        members, name = row["probeset_list"].split(), row["probeset_id"]
        if unknown := [member for member in members if member not in sets]:
            raise mps.error(
                f"lists the probeset {unknown[0][:40]}, which the PGF does not have.",
                "Give library files of one release.",
            )
        if name.isdecimal() and re.search("[A-Za-z]", row.get("transcript_cluster_id", "")):
            name = row["transcript_cluster_id"]
        genes[name] = list(dict.fromkeys(probe for member in members for probe in sets[member]))
    return genes


def _places(clf: Source, probes: Ints, journal: Journal) -> tuple[Ints, tuple[int, int]]:
    """The cell of each probe, and the chip's columns and rows."""
    about: dict[str, list[str]] = {}
    has_rows = next(_lines(clf, about), None)
    try:
        columns, rows = (int(about[key][0]) for key in ("cols", "rows"))
        if min(columns, rows) < 1 or columns * rows > MOST_CELLS:
            raise Damaged(f"it announces {columns:,} by {rows:,} cells")
        if has_rows:
            titles = about.get("header0", ["probe_id\tx\ty"])[0].split()
            content = io.BytesIO(clf.whole(60 * columns * rows + (1 << 20)))
            table = pd.read_csv(
                content,
                sep="\t",
                comment="#",
                names=titles,
                index_col=False,
                usecols=["probe_id", "x", "y"],
                dtype=float,
            )
            listed = table.drop_duplicates("probe_id").set_index("probe_id").reindex(probes)
            if (listed["x"].between(0, columns - 1) & listed["y"].between(0, rows - 1)).all():
                return (listed["x"] + columns * listed["y"]).to_numpy(int), (columns, rows)
        if "sequential" not in about:
            raise Damaged("it does not place every probe of the PGF")
        numbers = probes - int(about["sequential"][0])
    except (KeyError, ValueError, OverflowError):
        raise Damaged("its size or its table of probes is garbled") from None
    if about.get("order", [""])[0].strip() == "row_major":
        journal.warn(
            "layout_order",
            f"{clf.name} says row_major and does not list the cells. That was read as probes "
            "running down each column in turn, but tools disagree on it, and the other reading "
            "gives every probeset the wrong cells. Prefer a CLF that lists the cells; else check "
            "that genes of known levels look right.",
        )
        inside = (numbers >= 0) & (numbers < columns * rows)
        numbers = np.where(inside, numbers // rows + columns * (numbers % rows), -1)
    return numbers, (columns, rows)


def read_pgf(pgf: Source, clf: Source, mps: Source | None, journal: Journal) -> Layout:
    """The layout of an ST or Clariom chip. An `mps` joins its probesets into genes."""
    about: dict[str, list[str]] = {}
    with naming_damage(pgf):
        sets, names = _probesets(pgf, about)
    chosen: dict[str, array[int]] | dict[str, list[int]] = sets
    if mps:
        with naming_damage(mps):
            chosen = _by_gene(mps, sets)
    # Annotations know an exon array's probesets by id, not by their design names, 206628163_st.
    elif len(set(names) - {""}) == len(sets) and not all(
        re.fullmatch(r"\d+_st", n) for n in names[:5]
    ):
        chosen = dict(zip(names, sets.values(), strict=True))
    probes = np.concatenate(
        [np.empty(0, int), *(np.asarray(some, int) for some in chosen.values())]
    )
    with naming_damage(clf):
        places, shape = _places(clf, probes, journal)
    cells = np.split(places, np.cumsum(list(map(len, chosen.values())), dtype=int)[:-1])
    with naming_damage(pgf):
        return Layout.of(
            pgf, dict(zip(chosen, cells, strict=False)), about.get("chip_type", []), shape
        )
