"""Runs every comparison of a study in turn, and writes their index."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pycoop.analysis import overview
from pycoop.analysis.comparison import make_comparison
from pycoop.analysis.contrasts import plan_contrasts
from pycoop.analysis.job import analyse_study
from pycoop.analysis.overview import AllArrays
from pycoop.analysis.results import write_results
from pycoop.io.reading import StudyFiles
from pycoop.io.store.tables import write_table
from pycoop.messages import InputError, Journal, Note, log, one_line
from pycoop.options import Options
from pycoop.study.contrasts import Contrast


def run_contrasts(read: StudyFiles, options: Options, folder: Path, cpus: int) -> list[str]:
    """Only one comparison is in memory at a time. Returns the lines that end the log."""
    journal = Journal(told=read.notes)
    contrasts, column = plan_contrasts(read.inputs, read.contrasts, options, journal)
    arrays = overview.all_arrays(read.inputs, column, options)
    digests = {}
    for number, contrast in enumerate(contrasts, 1):
        log.info("Comparison %d of %d: %s", number, len(contrasts), contrast.id)
        digests[contrast.id] = _compare(read, contrast, options, folder / contrast.id, cpus)
    return write_index(contrasts, digests, arrays, journal.notes, folder)


def _compare(
    read: StudyFiles, contrast: Contrast, common: Options, folder: Path, cpus: int
) -> dict[str, Any]:
    options, journal = contrast.options(common), Journal(told=read.notes)
    try:
        study = make_comparison(read.inputs, options, journal, contrast.blocking)
    except InputError as error:
        log.warning("warning: Skipped. %s", one_line(str(error)))
        return overview.skipped(str(error))
    analysis = analyse_study(
        study, read.cohort, read.files, options, journal, cpus, one_of_many=True
    )
    write_results(analysis, folder)
    return overview.digest(analysis)


def write_index(
    contrasts: Sequence[Contrast],
    digests: Mapping[str, Any],
    arrays: AllArrays,
    notes: Sequence[Note],
    folder: Path,
) -> list[str]:
    from pycoop.report.index import render_index

    table = overview.contrasts_table(contrasts, digests)
    if (table["verdict"] == "skipped").all():
        raise InputError(f"No comparison can be made. In {table['id'][0]}: {table['headline'][0]}")
    write_table(table, folder / "contrasts.tsv")
    write_table(arrays.table, folder / "arrays.tsv")
    warnings = [note.message for note in notes if note.warning]
    about = arrays.column, arrays.variance_shares, arrays.findings, warnings
    page = render_index(table, digests, arrays.table, *about)
    (folder / "index.html").write_text(page, encoding="utf-8", errors="replace")
    return [
        one_line(f"{row.id} ({row.verdict}): {row.headline.rstrip('.')}.")
        + (f" Nested error: {row.error:.0%}." if row.error >= 0 else "")
        for row in table.itertuples()
    ]
