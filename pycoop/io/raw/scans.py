"""From a study's CEL files to its expression matrix."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from pycoop._typing import Array, Floats, Ints
from pycoop.io.matrix import Axis, Matrix
from pycoop.io.raw.cel import Header, is_cel, read_header, read_intensities
from pycoop.io.raw.layout import Layout, chip_key, where_to_find
from pycoop.io.raw.library import read_layout
from pycoop.io.raw.members import base_name, is_collection, members, starts_as_zip
from pycoop.io.text.source import Source
from pycoop.messages import InputError, Journal, counted, flag, listing
from pycoop.preprocess.frozen import Frozen
from pycoop.preprocess.rma import Ranked, Summary, summarise
from pycoop.progress import progress_bar
from pycoop.study.raw import PICTURE_SIDE, Raw

T = TypeVar("T")
_ENDING = re.compile(r"(\.cel)?(\.(gz|bz2|xz))?$", re.IGNORECASE)
_ROUNDING = 0.11  # a text file has one decimal
_MOST_THREADS = 8  # each holds a whole file


@dataclass(frozen=True)
class _Scan:
    source: Source
    header: Header

    @property
    def sample(self) -> str:
        return _ENDING.sub("", base_name(self.source), count=1)


def _is_scan(member: Source) -> bool:
    if re.search(r"\.cel(\.\w{2,3})?$", member.name, re.IGNORECASE):
        return True
    try:
        return is_cel(member.start(64))
    except InputError:  # whatever it is, it was not asked for
        return False


def holds_scans(source: Source) -> bool:
    """A zip may as well hold one table, or be a workbook."""
    if not is_collection(source):
        return is_cel(source.start(64))
    if not starts_as_zip(source.path):
        return True
    with members(source) as found:
        return any(map(_is_scan, found))


@contextmanager
def _scans(sources: Sequence[Source], journal: Journal) -> Iterator[list[_Scan]]:
    """All that the headers can show is checked here, before the long work."""
    with ExitStack() as stack:
        files: list[Source] = []
        for source in sources:
            found = stack.enter_context(members(source))
            cels = [member for member in found if member is source or _is_scan(member)]
            if not cels:
                only = f", only {listing(map(base_name, found), 3)}" if found else ""
                raise source.error(
                    f"{'is a folder that ' * source.path.is_dir()}has no CEL file{only}.",
                    "Give a folder or archive of them, or a matrix.",
                )
            if others := [base_name(member) for member in found if member not in cels]:
                journal.note(
                    "not_scans", f"Skipped in {source.name}: {listing(others)}.", len(others)
                )
            files += cels
        scans = [_Scan(file, read_header(file)) for file in files]
        first = next((scan for scan in scans if scan.header.chip), scans[0])
        seen: dict[str, _Scan] = {}
        for scan in scans:
            a, b = first.header, scan.header
            if (a.columns, a.rows) != (b.columns, b.rows) or chip_key(b.chip) not in (
                "",
                chip_key(a.chip),
            ):
                raise scan.source.error(
                    f"is a scan of {b.chip} ({b.columns} by {b.rows} cells), but "
                    f"{first.source.name} of {a.chip} ({a.columns} by {a.rows}).",
                    "Analyse each chip apart.",
                )
            if seen.setdefault(scan.sample, scan) is not scan:
                raise scan.source.error(
                    f"has the same sample name as {seen[scan.sample].source.name}.",
                    "Rename or remove one.",
                )
        yield scans


def _in_order(
    pool: ThreadPoolExecutor, ahead: int, work: Callable[[Any], T], items: Any
) -> Iterator[T]:
    """Like `pool.map`, but that results cannot pile up."""
    waiting: deque[Future[T]] = deque()
    for item in items:
        waiting.append(pool.submit(work, item))
        if len(waiting) > ahead:
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()


def _rank(cells: Ints, scan: _Scan) -> tuple[Ranked, Floats]:
    """The array, and a few of its intensities to know it by."""
    values = read_intensities(scan.source, scan.header)[cells]
    try:
        return Ranked.of(values), values[:: len(values) // 256 + 1].copy()
    except ValueError as error:
        raise scan.source.error(f"is a failed scan: {error}.", "Leave it out.") from None


def _distinct(
    scans: list[_Scan], arrays: Iterator[tuple[Ranked, Floats]], bar: Any
) -> Iterator[Ranked]:
    marks: list[Floats] = []
    for scan, (array, mark) in zip(scans, arrays, strict=True):
        for other in np.flatnonzero(
            np.abs(np.reshape(marks, (-1, len(mark))) - mark).max(axis=1) <= _ROUNDING
        ):
            raise scan.source.error(
                f"is the same scan as {scans[other].source.name}.", "Remove one."
            )
        marks.append(mark)
        bar.update(3)
        yield array


def read_scans(
    sources: Sequence[Source],
    library: Source | None,
    journal: Journal,
    cpus: int,
    frozen: Frozen | None = None,
) -> Matrix:
    """RMA of all arrays together; or of each alone, against the `frozen` training arrays."""
    cpus = min(cpus, _MOST_THREADS)
    with _scans(sources, journal) as scans, ThreadPoolExecutor(cpus) as pool:
        first = next((scan for scan in scans if scan.header.chip), scans[0])
        chip = first.header.chip
        if library is None:
            raise first.source.error(
                f"is a scan of {chip or 'a chip that it does not name'}, and CEL files need their "
                "chip's layout.",
                where_to_find(chip),
            )
        layout = read_layout(library, journal)
        layout.check_fits(first.source, first.header, journal)
        sources[0].check_shape(len(layout.probesets), len(scans))
        mapper = partial(_in_order, pool, 2 * cpus)
        with progress_bar("RMA", 5 * len(scans)) as bar:
            arrays = _distinct(scans, mapper(partial(_rank, layout.cells), scans), bar)
            if frozen:
                places = _places(frozen, layout, first)
                levels = np.transpose([frozen.levels(array, places) for array in arrays])
                names, raw = list(frozen.probesets), None
            else:
                summary = summarise(
                    arrays, len(scans), layout.starts, _counting(mapper, bar, len(scans))
                )
                levels, names = summary.levels, layout.probesets
                raw = _raw(summary, layout, first.header, mapper)
    how = "each alone, against the training arrays" if frozen else "all together"
    journal.note(
        "rma", f"RMA summarised {counted(len(scans), 'array')} of {chip}, {how}.", len(scans)
    )
    genes = None if frozen else layout.genes()
    days = [scan.header.day for scan in scans]
    return Matrix(
        sources[0] if len(sources) == 1 else replace(sources[0], name="the CEL files"),
        "CEL files",
        levels.round(9),  # as rma.tsv has them
        Axis(names, range(1, len(names) + 1), "probeset", {"gene": genes} if genes else {}),
        Axis(
            [s.sample for s in scans],
            range(1, len(scans) + 1),
            "file",
            {"scan date": days} if any(days) else {},
        ),
        platform=chip,
        scale="log2",
        raw=raw,
    )


def _counting(mapper: Any, bar: Any, arrays: int) -> Any:
    """The mapper, moving the bar through the median polish's share of it."""

    def counted_map(work: Any, items: Any) -> Iterator[Any]:
        items = list(items)
        for result in mapper(work, items):
            bar.update(min(2 * arrays / len(items), bar.total - bar.n))
            yield result

    return counted_map


def _places(frozen: Frozen, layout: Layout, scan: _Scan) -> Ints:
    """Where the training cells are among the layout's."""
    if scan.header.chip and frozen.chip and chip_key(scan.header.chip) != chip_key(frozen.chip):
        raise scan.source.error(
            f"is a scan of {scan.header.chip}, but the model was learnt on {frozen.chip}.",
            f"Give the whole batch, and its annotation as {flag('annot')} to match it by gene.",
        )
    order = np.argsort(layout.cells)
    places = order[np.searchsorted(layout.cells, frozen.cells, sorter=order) % len(order)]
    if len(order) != frozen.probes or (layout.cells[places] != frozen.cells).any():
        raise layout.source.error(
            f"is not the layout that the model was learnt with, which has {frozen.probes:,} "
            "perfect-match probes.",
            "Give that one.",
        )
    return places


def _raw(summary: Summary, layout: Layout, header: Header, mapper: Any) -> Raw:
    y, x = np.divmod(layout.cells, header.columns)
    side = max(min(PICTURE_SIDE, int(np.sqrt(len(x) / 6))), 1)  # some probes in every pixel
    pixel = (y * side // header.rows) * side + x * side // header.columns
    counts = np.maximum(np.bincount(pixel, minlength=side**2), 1)

    def measure(array: int) -> tuple[Array, Floats]:
        picture = np.bincount(pixel, summary.residuals(array, layout.sizes), side**2) / counts
        return picture.astype(np.float32), np.quantile(summary.nuse[:, array], [0.25, 0.5, 0.75])

    pictures, nuse = map(np.array, zip(*mapper(measure, range(len(summary.ranks))), strict=True))
    frozen = Frozen.of(header.chip, summary, layout.probesets, layout.sizes, layout.cells)
    return Raw(summary.raw_quantiles, nuse.astype(float), pictures, frozen)
