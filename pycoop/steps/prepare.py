"""Reads the user's files into a study."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path

from pycoop.io import expression
from pycoop.io.formats import geo
from pycoop.io.matching.annotation import read_annotation
from pycoop.io.matching.genes import genes_in_matrix, group_probes
from pycoop.io.matching.ids import match_ids
from pycoop.io.matching.sample_sheet import read_samples
from pycoop.io.matrix import Matrix
from pycoop.io.store.results import write_json, write_study
from pycoop.io.text.source import Source
from pycoop.messages import InputError, Journal, listing
from pycoop.options import ABOUT, Options, split_list
from pycoop.study.assemble import assemble
from pycoop.study.checks.quality import Quality, check_study
from pycoop.study.classes import SampleFacts, find_classes
from pycoop.study.study import Study


def sources_of(options: Options, staged: Path | None = None) -> dict[str, Source]:
    """The input files by option. Nextflow stages each in `staged`, under its option's name."""
    if not options.expr:
        raise InputError("--expr is required: give the expression matrix.")
    given = {name: getattr(options, name) for name, about in ABOUT.items() if about.is_file}
    return {
        name: Source(staged / name, path) if staged else Source.at(path)
        for name, path in given.items()
        if path
    }


def read_sample_facts(
    matrices: list[Matrix], sheet: Source | None, journal: Journal
) -> tuple[Matrix, list[SampleFacts]]:
    """The matrix the right way round, and the columns of the sample sheet and of the matrix."""
    matrix, facts = matrices[0], []
    expression.check_sample_ids(matrix.source, matrix.samples)
    if sheet:
        matrix, columns = read_samples(sheet, matrices, journal)
        facts.append(SampleFacts(sheet.name, columns))
    free_text = (geo.TITLE, geo.SOURCE_NAME)
    return matrix, [*facts, SampleFacts(matrix.source.name, matrix.samples.columns, free_text)]


def _exclude(
    matrix: Matrix, facts: list[SampleFacts], text: str, journal: Journal
) -> tuple[Matrix, list[SampleFacts]]:
    ids = matrix.samples.ids
    wanted = split_list(text, ids)
    places = match_ids(wanted, ids)
    if unknown := [name for place, name in enumerate(wanted) if place not in places]:
        raise InputError(
            f"--exclude names {listing(unknown)}, but {matrix.source.name} has no such sample. "
            f"Its samples are {listing(ids, 12)}."
        )
    names = [ids[place] for place in sorted(places.values())]
    journal.note(
        "samples_excluded", f"Left out, as --exclude asks: {listing(names, 50)}.", len(names)
    )
    kept = sorted(set(range(len(ids))) - set(places.values()))
    if not kept:
        raise InputError(f"--exclude leaves no sample of {matrix.source.name}. Name fewer.")
    return matrix.with_samples(kept), [
        replace(file, columns={n: [cells[i] for i in kept] for n, cells in file.columns.items()})
        for file in facts
    ]


def read_inputs(sources: Mapping[str, Source], options: Options, journal: Journal) -> Study:
    for source in sources.values():  # a mistyped path should not wait for a large matrix
        source.start(1)
    matrices = expression.likelier_first(
        expression.read_matrix(sources["expr"], options.sample_columns, journal)
    )
    # Which way round the matrix is shows only later, yet it is the first thing to tell.
    later, genes = Journal(quiet=True), None
    if "annot" in sources:
        matrix, genes = read_annotation(sources["annot"], matrices, options.gene_column, later)
        matrices = [matrix]
    matrix, facts = read_sample_facts(matrices, sources.get("samples"), later)
    expression.describe(matrix, journal)
    journal.add(later.notes)
    if options.exclude:
        matrix, facts = _exclude(matrix, facts, options.exclude, journal)

    about = matrix.samples.columns
    names = {"sample names": matrix.samples.ids}
    names |= {name: about[name] for name in (geo.TITLE, geo.SOURCE_NAME) if name in about}
    classes = find_classes(facts, replace(facts[-1], columns=names), options, journal)
    if genes is None:
        genes = genes_in_matrix(matrix, options.gene_column, journal)
    matrix = expression.name_probes(matrix, journal)
    var = group_probes(matrix.probes.ids, genes, options.multi_gene, journal)
    data = assemble(matrix.values.T, matrix.samples.ids, var, classes, facts, options, journal)
    return Study(data)


def prepare(
    sources: Mapping[str, Source], options: Options, folder: Path, journal: Journal
) -> tuple[Study, Quality]:
    """Writes study.h5ad, and prepare.json with the decisions and the inputs' checksums."""
    study = read_inputs(sources, options, journal)
    quality = check_study(study, journal)
    write_study(study.data, folder / "study.h5ad")
    inputs = {
        option: {
            "name": source.name,
            "bytes": source.path.stat().st_size,
            "sha256": source.sha256(),
        }
        for option, source in sources.items()
    }
    write_json(
        {"inputs": inputs, "notes": list(map(asdict, journal.notes))}, folder / "prepare.json"
    )
    return study, quality
