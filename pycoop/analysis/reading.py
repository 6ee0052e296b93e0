"""Reads the user's files into a study."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pycoop.analysis.cohort import read_cohort
from pycoop.io import expression
from pycoop.io.inputs import Inputs, join, read_ways
from pycoop.io.matching.classes import find_classes
from pycoop.io.matching.genes import group_probes
from pycoop.io.text.source import Source
from pycoop.messages import InputError, Journal, Note, flag
from pycoop.options import ABOUT, CONTRASTS, Options
from pycoop.study.assemble import assemble
from pycoop.study.study import Study


def sources_of(options: Options, staged: Path | None = None) -> dict[str, Source]:
    """The input files by option. Nextflow stages each in `staged`, under its option's name."""
    if not (options.expr or staged):
        raise InputError(f"{flag('expr')} is required: give the expression matrix.")
    given = {name: getattr(options, name) for name, about in ABOUT.items() if about.is_file}
    if options.contrasts not in CONTRASTS:
        given["contrasts"] = options.contrasts
    return {
        name: Source(staged / name, path) if staged else Source.at(path)
        for name, path in given.items()
        if path
    }


def read_files(
    sources: Mapping[str, Source], options: Options, journal: Journal, cpus: int = 1
) -> Inputs:
    for source in sources.values():  # a mistyped path should not wait for a large matrix
        if not source.path.is_dir():
            source.start(1)
    ways = read_ways(sources["expr"], sources.get("layout"), options, journal, cpus)
    return join(ways, sources.get("annot"), sources.get("samples"), options, journal)


@dataclass(frozen=True)
class Read:
    """All files, read once: what was decided on the way, and what run.json says of each."""

    inputs: Inputs
    cohort: Inputs | None
    notes: list[Note]
    files: dict[str, Any]


def read_all(sources: Mapping[str, Source], options: Options, journal: Journal, cpus: int) -> Read:
    inputs, cohort = read_files(sources, options, journal, cpus), None
    if options.contrasts:  # a lack of genes is no reason to skip one comparison
        inputs.genes(options.gene_column, journal)
    if "cohort_expr" in sources:
        cohort = read_cohort(sources, inputs.matrix.raw, options, journal, cpus)
    files = describe_files({n: source for n, source in sources.items() if n != "contrasts"})
    return Read(inputs, cohort, list(journal.notes), files)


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
