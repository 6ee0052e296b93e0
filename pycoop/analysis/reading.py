"""Reads the user's files into a study."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pycoop.io import expression
from pycoop.io.inputs import Inputs, join, read_ways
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


def read_files(
    sources: Mapping[str, Source], options: Options, journal: Journal, cpus: int = 1
) -> Inputs:
    for source in sources.values():  # a mistyped path should not wait for a large matrix
        if not source.path.exists():
            source.start(1)
    ways = read_ways(sources["expr"], sources.get("layout"), options, journal, cpus)
    return join(ways, sources.get("annot"), sources.get("samples"), options, journal)


def make_comparison(inputs: Inputs, options: Options, journal: Journal) -> Study:
    """The study of the two classes that the options choose."""
    if options.exclude:
        inputs = inputs.excluding(options.exclude, journal)
    samples, facts = inputs.matrix.samples.ids, inputs.facts
    classes = find_classes(facts, samples, options, journal)
    genes = inputs.genes(options.gene_column, journal)
    matrix = expression.name_probes(inputs.matrix, journal)
    var = group_probes(matrix.probes.ids, genes, options.multi_gene, journal)
    X, scale, raw = matrix.values.T, matrix.scale, matrix.raw
    return Study(assemble(X, scale, raw, samples, var, classes, facts, options, journal))


def read_inputs(sources: Mapping[str, Source], options: Options, journal: Journal) -> Study:
    return make_comparison(read_files(sources, options, journal), options, journal)


def describe_files(sources: Mapping[str, Source]) -> dict[str, Any]:
    return {
        option: dict(zip(("name", "bytes", "sha256"), (s.name, *s.size_and_sha256()), strict=True))
        for option, s in sources.items()
    }
