"""The pipeline's steps. Each reads the files of earlier ones from its task's folder."""

from __future__ import annotations

import pickle
from argparse import Namespace
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from pycoop.analysis import overview
from pycoop.analysis.cohort import score_cohort
from pycoop.analysis.comparison import make_comparison
from pycoop.analysis.contrasts import plan_contrasts
from pycoop.analysis.fitting import Selection, enrich_top, fit_models, rank_probes
from pycoop.analysis.resampling import resample
from pycoop.analysis.results import write_results
from pycoop.analysis.summary import summarise
from pycoop.io.formats.contrasts import read_contrasts
from pycoop.io.formats.frames import Parsed
from pycoop.io.inputs import Inputs
from pycoop.io.matrix import Matrix
from pycoop.io.raw.scans import holds_scans, read_scans
from pycoop.io.reading import describe_files, read_cohort, read_files, sources_of
from pycoop.io.store.files import read_json, read_study, write_json, write_study
from pycoop.io.store.tables import write_matrix
from pycoop.messages import Journal, Note, log
from pycoop.options import Options
from pycoop.steps.contrasts import write_index
from pycoop.study.study import Study
from pycoop.validation.judge import examine


def open_study(folder: Path) -> Study:
    return Study(read_study(folder / "study.h5ad"))


def _notes(journal: Journal) -> list[dict[str, Any]]:
    return list(map(asdict, journal.notes))


def _dump(content: object, path: Path) -> None:
    """Only tasks of one run and one version exchange these pickles."""
    with path.open("wb") as file:
        pickle.dump(content, file, pickle.HIGHEST_PROTOCOL)


def _load(path: Path) -> Any:
    with path.open("rb") as file:
        return pickle.load(file)


def _earlier(folder: Path) -> tuple[Matrix | Inputs | None, Journal, dict[str, Any]]:
    """What `rma` or `read` left."""
    if not (folder / "earlier.pickle").exists():
        return None, Journal(), {}
    content, notes, files = _load(folder / "earlier.pickle")
    return content, Journal(told=notes), files


def _leave(content: object, journal: Journal, files: dict[str, Any], folder: Path) -> None:
    _dump((content, journal.notes, files), folder / "read.pickle")


def _inputs(options: Options, folder: Path) -> tuple[Inputs, Journal, dict[str, Any]]:
    content, journal, files = _earlier(folder)
    if isinstance(content, Inputs):
        return content, journal, files
    sources = sources_of(options, folder)
    if content:
        sources["expr"] = Parsed.of(content)
    inputs = read_files(sources, options, journal)
    return (
        inputs,
        journal,
        files | describe_files({n: s for n, s in sources.items() if n not in files}),
    )


def rma(options: Options, folder: Path, given: Namespace) -> None:
    sources, journal = sources_of(options, folder), Journal()
    if not holds_scans(sources["expr"]):  # then the layout is the cohort's
        _leave(None, journal, {}, folder)
        return
    matrix = read_scans([sources["expr"]], sources["layout"], journal, given.cpus)
    write_matrix(matrix, folder / "rma.tsv")
    _leave(matrix, journal, describe_files(sources), folder)


def read(options: Options, folder: Path, _: Namespace) -> None:
    inputs, journal, files = _inputs(options, folder)
    inputs.genes(options.gene_column, journal)  # a lack of genes is no reason to skip a comparison
    _leave(inputs, journal, files, folder)


def plan(options: Options, folder: Path, _: Namespace) -> None:
    inputs, journal, _files = _inputs(options, folder)
    source = sources_of(options, folder).get("contrasts")
    file = read_contrasts(source, journal) if source else None
    contrasts, column = plan_contrasts(inputs, file, options, journal)
    write_json({"contrasts": list(map(asdict, contrasts))}, folder / "plan.json")
    arrays = overview.all_arrays(inputs, column, options)
    _dump((contrasts, arrays, journal.notes), folder / "plan.pickle")


def prepare(options: Options, folder: Path, given: Namespace) -> None:
    inputs, journal, files = _inputs(options, folder)
    study = make_comparison(inputs, options, journal, given.blocking)
    del inputs
    examine(study, rank_probes(study, options), options, journal)
    write_study(study.data, folder / "study.h5ad")
    size = {"samples": len(study.samples), "probes": len(study.probes)}
    write_json({"inputs": files, "notes": _notes(journal), **size}, folder / "prepare.json")


def cohort(options: Options, folder: Path, given: Namespace) -> None:
    study, sources, journal = open_study(folder), sources_of(options, folder), Journal()
    inputs = read_cohort(sources, study.raw, options, journal, given.cpus)
    ranking = rank_probes(study, options)
    fits = fit_models(study, enrich_top(study, ranking, options), options)
    many = given.one_of_many
    external = score_cohort(study, inputs, ranking, fits, options, journal, optional=many)
    _dump((external, journal.notes, describe_files(sources)), folder / "cohort.pickle")


def resample_chunk(options: Options, folder: Path, given: Namespace) -> None:
    study = open_study(folder)
    ranking = rank_probes(study, options)
    groups = enrich_top(study, ranking, options)
    selection = Selection(ranking, groups, fit_models(study, groups, options))
    if given.chunk == 0:
        _dump(selection, folder / "selection.pickle")
    share = {"chunk": given.chunk, "chunks": given.chunks}
    done = resample(study, options, selection.fits, cpus=given.cpus, **share)
    _dump(done, folder / f"resamples.{given.chunk}.pickle")


def report(options: Options, folder: Path, given: Namespace) -> None:
    study = open_study(folder)
    prepared, scored = read_json(folder / "prepare.json"), folder / "cohort.pickle"
    external, notes, files = _load(scored) if scored.exists() else (None, [], {})
    journal = Journal(told=[*(Note(**note) for note in prepared["notes"]), *notes])
    analysis = summarise(
        study,
        options,
        examine(study, rank_probes(study, options), options, journal),
        _load(folder / "selection.pickle"),
        [resample for file in folder.glob("resamples.*.pickle") for resample in _load(file)],
        external,
        prepared["inputs"] | files,
        journal,
    )
    versions = {**analysis.run.versions, "nextflow": given.engine}
    write_results(replace(analysis, run=replace(analysis.run, versions=versions)), folder)
    (folder / "versions.yml").write_text("".join(f'{k}: "{v}"\n' for k, v in versions.items()))
    write_json(overview.digest(analysis), folder / "digest.json")
    log.info("%s", "\n".join(analysis.closing_lines()))


def index(_options: Options, folder: Path, _: Namespace) -> None:
    """outcomes.json has each comparison's digest, or the reason why it was refused."""
    contrasts, arrays, notes = _load(folder / "plan.pickle")
    digests = {
        name: overview.skipped(outcome) if isinstance(outcome, str) else outcome
        for name, outcome in read_json(folder / "outcomes.json").items()
    }
    lines = write_index(contrasts, digests, arrays, notes, folder)
    log.info("%s", "\n".join(lines))


MAY_REFUSE = {step.__name__: step for step in (rma, read, plan, prepare, cohort, index)}
STEPS = MAY_REFUSE | {"resample": resample_chunk, "report": report}
