"""Reads the user's files into a study."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pycoop.io import expression
from pycoop.io.inputs import join, read_ways
from pycoop.io.matching.classes import find_classes
from pycoop.io.matching.genes import group_probes
from pycoop.io.text.source import Source
from pycoop.messages import InputError, Journal
from pycoop.options import ABOUT, Options
from pycoop.study.assemble import assemble
from pycoop.study.study import Study


def sources_of(options: Options, staged: Path | None = None) -> dict[str, Source]:
    """The input files by option. Nextflow stages each in `staged`, under its option's name."""
    if not (options.expr or staged):
        raise InputError("--expr is required: give the expression matrix.")
    given = {name: getattr(options, name) for name, about in ABOUT.items() if about.is_file}
    return {
        name: Source(staged / name, path) if staged else Source.at(path)
        for name, path in given.items()
        if path
    }


def read_inputs(sources: Mapping[str, Source], options: Options, journal: Journal) -> Study:
    for source in sources.values():  # a mistyped path should not wait for a large matrix
        source.start(1)
    ways = read_ways(sources["expr"], options, journal)
    inputs = join(ways, sources.get("annot"), sources.get("samples"), options, journal)
    if options.exclude:
        inputs = inputs.excluding(options.exclude, journal)
    samples, facts = inputs.matrix.samples.ids, inputs.facts
    classes = find_classes(facts, samples, options, journal)
    genes = inputs.genes(options.gene_column, journal)
    matrix = expression.name_probes(inputs.matrix, journal)
    var = group_probes(matrix.probes.ids, genes, options.multi_gene, journal)
    X = matrix.values.T
    return Study(assemble(X, matrix.scale, samples, var, classes, facts, options, journal))


def describe_files(sources: Mapping[str, Source]) -> dict[str, Any]:
    return {
        option: {
            "name": source.name,
            "bytes": source.path.stat().st_size,
            "sha256": source.sha256(),
        }
        for option, source in sources.items()
    }
