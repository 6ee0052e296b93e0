"""Finds the scans among what a user gives, and has their maker's method make the matrix."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

from pycoop.io.matrix import Matrix
from pycoop.io.raw.affymetrix import read_affymetrix
from pycoop.io.raw.agilent import read_agilent
from pycoop.io.raw.batch import Batch, sample_of
from pycoop.io.raw.cel import is_cel
from pycoop.io.raw.feature_extraction import is_feature_extraction
from pycoop.io.raw.members import base_name, is_collection, members, starts_as_zip
from pycoop.io.text.source import Source
from pycoop.messages import InputError, Journal, flag, listing
from pycoop.preprocess.frozen import NORMEXP, RMA, Frozen

_MOST_THREADS = 8  # each holds a whole file
_KINDS = {RMA: "an Affymetrix CEL file", NORMEXP: "an Agilent Feature Extraction file"}
_UNREADABLE = "unreadable"


def _method_for(file: Source) -> str:
    """By its content. A CEL file's name is enough, so that a damaged one is not passed over."""
    if re.search(r"\.cel(\.\w{2,3})?$", file.name, re.IGNORECASE):
        return RMA
    try:
        start = file.start()
    except InputError:
        return _UNREADABLE
    if is_feature_extraction(start):
        return NORMEXP
    return RMA if is_cel(start) else "" if start else _UNREADABLE


def holds_scans(source: Source) -> bool:
    """A zip may as well hold one table, or be a workbook."""
    if not is_collection(source):
        return is_cel(start := source.start()) or is_feature_extraction(start)
    if not starts_as_zip(source.path):
        return True
    with members(source) as found:
        return any(_method_for(member) in _KINDS for member in found)


def _scans_among(
    source: Source, found: Sequence[Source], journal: Journal
) -> list[tuple[Source, str]]:
    """Each with its method."""
    methods = list(map(_method_for, found))
    if NORMEXP in methods:  # then a text file that cannot be read was most likely one too
        texts = (re.search(r"\.txt(\.\w{2,3})?$", file.name, re.IGNORECASE) for file in found)
        methods = [
            NORMEXP if t and m == _UNREADABLE else m for t, m in zip(texts, methods, strict=True)
        ]
    scans = [
        (file, method) for file, method in zip(found, methods, strict=True) if method in _KINDS
    ]
    if not scans and found == [source]:
        source.start(1)
        raise source.error("is no CEL or Feature Extraction file.", "Give scans only.")
    if not scans:
        only = f", only {listing(map(base_name, found), 3)}" if found else ""
        raise source.error(
            f"{'is a folder that ' * source.path.is_dir()}has no CEL file or Feature Extraction "
            f"file{only}.",
            "Give a folder or archive of them, or a matrix.",
        )
    if others := [
        base_name(f) for f, method in zip(found, methods, strict=True) if method not in _KINDS
    ]:
        journal.note("not_scans", f"Skipped in {source.name}: {listing(others)}.", len(others))
    if source.path.is_dir():
        _warn_of_subfolders(source, found, journal)
    return scans


def _warn_of_subfolders(source: Source, found: Sequence[Source], journal: Journal) -> None:
    """They may hold scans that were set aside, or that were made again."""
    deeper = sorted(set(source.path.glob("[!.]*/[!.]*")) - {file.path for file in found})
    if scans := [p for p in deeper if p.is_file() and _method_for(Source.at(p)) in _KINDS]:
        journal.warn(
            "scans_unused",
            f"Only the top of {source.name} is read, and not "
            f"{listing(path.relative_to(source.path) for path in scans)}. To use those too, move "
            "them up.",
            len(scans),
        )


def read_scans(
    sources: Sequence[Source],
    library: Source | None,
    journal: Journal,
    cpus: int,
    frozen: Frozen | None = None,
) -> Matrix:
    """All arrays together; or each alone, if the `frozen` training arrays are of their kind."""
    with ExitStack() as stack:
        scans: list[tuple[Source, str]] = []
        for source in sources:
            scans += _scans_among(source, stack.enter_context(members(source)), journal)
        (first, method), seen = scans[0], dict[str, Source]()
        for file, own in scans:
            if own != method:
                raise file.error(
                    f"is {_KINDS[own]}, but {first.name} is {_KINDS[method]}.",
                    "Analyse each maker's arrays apart. One can be the other's "
                    f"{flag('cohort_expr')}.",
                )
            if seen.setdefault(sample_of(file), file) is not file:
                raise file.error(
                    f"has the same sample name as {seen[sample_of(file)].name}.",
                    "Rename or remove one.",
                )
        whole = sources[0] if len(sources) == 1 else replace(sources[0], name="the scans")
        frozen = frozen if frozen and frozen.method == method else None
        batch = Batch(whole, list(seen.values()), min(cpus, _MOST_THREADS))
        if method == RMA:
            return read_affymetrix(batch, library, frozen, journal)
        if library:
            journal.note(
                "layout_unused", f"Agilent's files have their layout: {flag('layout')} is not used."
            )
        return read_agilent(batch, frozen, journal)
