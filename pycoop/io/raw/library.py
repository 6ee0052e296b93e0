"""Finds the layout in what --layout names: a file, a folder, the vendor's zip or an R package."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from pycoop.io.raw import cdf, r_package
from pycoop.io.raw.binary import naming_damage
from pycoop.io.raw.layout import Layout
from pycoop.io.raw.members import base_name, members
from pycoop.io.raw.pgf import read_pgf
from pycoop.io.text.source import Source
from pycoop.messages import InputError, Journal, counted, listing

_LARGEST = 2_000_000_000
_WHOLE_FILES = {
    "a text CDF": ((cdf.TEXT,), cdf.read_text_cdf),
    "a binary CDF": ((cdf.BINARY,), cdf.read_binary_cdf),
    "an R layout": (r_package.MAGICS, r_package.read_r_layout),
}


def _kind(member: Source, *, alone: bool) -> str:
    name = base_name(member).lower().removesuffix(".gz")
    if name.endswith(".mps"):
        return "MPS"
    try:
        start = member.start().removeprefix(b"\xef\xbb\xbf")
    except InputError:
        if alone or name.endswith((".cdf", ".pgf", ".clf", ".rda")):
            raise
        return ""
    if found := re.search(rb"^#%(pgf|clf)_format_version", start, re.MULTILINE):
        return found[1].decode().upper()
    kind = next((k for k, (magics, _) in _WHOLE_FILES.items() if start.startswith(magics)), "")
    # A package has other data too.
    return kind if alone or kind != "an R layout" or re.search(r"cdf\.rda(ta)?$", name) else ""


def _only(source: Source, files: Sequence[Source], what: str) -> Source:
    if len(files) != 1:
        raise source.error(
            f"has {counted(len(files), what)}"
            + (f" ({listing(map(base_name, files))})" if files else "")
            + ", and one is needed.",
            "Give one CDF or R package, or a folder or zip with one PGF, its CLF and at most one "
            "MPS.",
        )
    return files[0]


def _of_genes(lists: list[Source], pgf: Source) -> list[Source]:
    """Of several MPS files, that of the well-annotated genes, without the junctions' probes."""
    stem = base_name(pgf).lower().rpartition(".pgf")[0]
    for ending in (".core.mps", f"{stem}.mps", ".psrs.mps"):
        if found := [mps for mps in lists if ending in base_name(mps).lower()]:
            return found
    return lists


def read_layout(source: Source, journal: Journal) -> Layout:
    """Reads the one CDF, R package, or PGF with its CLF, that `source` is or holds."""
    with members(source) as found:
        files: dict[str, list[Source]] = {}
        for member in found:
            files.setdefault(_kind(member, alone=member is source), []).append(member)
        if files.get("PGF") == [source] and source.path.name == base_name(source):
            stem = source.path.name.lower().rpartition(".pgf")[0]
            for path in sorted(source.path.parent.iterdir()):  # its companions lie beside it
                if re.fullmatch(
                    rf"{re.escape(stem)}(\.clf|(\.[\w-]+)*\.mps)(\.gz)?", path.name.lower()
                ):
                    files.setdefault(_kind(Source.at(path), alone=True), []).append(Source.at(path))
        if "PGF" in files:
            pgf, clf = (_only(source, files.get(k, []), f"{k} file") for k in ("PGF", "CLF"))
            lists = _of_genes(files.get("MPS", []), pgf)
            mps = _only(source, lists, "MPS file") if lists else None
            layout = read_pgf(pgf, clf, mps, journal)
            kind = f"PGF and CLF{f', with the genes of {base_name(mps)}' if mps else ''}"
        else:
            whole = [(k, file) for k in _WHOLE_FILES for file in files.get(k, [])]
            file, kind = _only(source, [f for _, f in whole], "chip layout"), whole[0][0]
            with naming_damage(file):
                content = file.whole(_LARGEST).removeprefix(b"\xef\xbb\xbf")
                layout = _WHOLE_FILES[kind][1](file, content)
            if kind == "an R layout":
                layout = replace(layout, source=source)
    journal.note(
        "layout",
        f"Read {source.name} as {kind}: {counted(len(layout.probesets), 'probeset')} of "
        f"{counted(len(layout.cells), 'perfect-match probe')}.",
    )
    return layout
