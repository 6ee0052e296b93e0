"""Writes the RMA matrix alone."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from pycoop.io.raw.scans import read_scans
from pycoop.io.store.files import replacing_file
from pycoop.io.store.tables import write_matrix
from pycoop.io.text.source import Source
from pycoop.messages import InputError, Journal, log


def rma(cels: Sequence[Source], layout: Source | None, output: Path, cpus: int) -> None:
    for source in filter(None, (*cels, layout)):
        if source.path.resolve() == output.resolve() or ".cel" in map(str.lower, output.suffixes):
            raise InputError(f"--output {output} would overwrite an input.", "Choose another name.")
    with replacing_file(output) as scratch:
        write_matrix(read_scans(cels, layout, Journal(), cpus), scratch)
    log.info("The log2 values are in %s.", output)
