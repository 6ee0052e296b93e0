"""The pipeline's steps. Each reads the files of earlier ones from its task's folder."""

from __future__ import annotations

import pickle
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pycoop.analysis import overview
from pycoop.analysis.cohort import External, align_cohort, score_cohort
from pycoop.analysis.comparison import make_comparison
from pycoop.analysis.contrasts import plan_contrasts
from pycoop.analysis.fitting import Fit, Selection, select
from pycoop.analysis.resampling import resample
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
from pycoop.study.checks.quality import check_study
from pycoop.study.contrasts import Contrast
from pycoop.study.study import Study
from pycoop.validation.validate import Resample


def open_study(folder: Path) -> Study:
    return Study(read_study(folder / "study.h5ad"))


def _notes(journal: Journal) -> list[dict[str, Any]]:
    return list(map(asdict, journal.notes))


def _selection(folder: Path) -> Selection:
    stored = read_json(folder / "selection.json")
    return Selection(stored["tables"], {m: Fit(**fit) for m, fit in stored["fits"].items()})


def _earlier(folder: Path) -> tuple[Matrix | Inputs | None, Journal, dict[str, Any]]:
    """What `rma` or `read` left. Only tasks of one run and one version exchange these pickles."""
    if not (folder / "earlier.pickle").exists():
        return None, Journal(), {}
    with (folder / "earlier.pickle").open("rb") as file:
        content, notes, files = pickle.load(file)
    return content, Journal(told=notes), files


def _leave(content: object, journal: Journal, files: dict[str, Any], folder: Path) -> None:
    with (folder / "read.pickle").open("wb") as file:
        pickle.dump((content, journal.notes, files), file, pickle.HIGHEST_PROTOCOL)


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
    arrays = overview.all_arrays(inputs, column, options)
    record = {"contrasts": list(map(asdict, contrasts)), "arrays": asdict(arrays)}
    write_json(record | {"notes": _notes(journal)}, folder / "plan.json")


def prepare(options: Options, folder: Path, _: Namespace) -> None:
    inputs, journal, files = _inputs(options, folder)
    study = make_comparison(inputs, options, journal)
    del inputs
    check_study(study, journal)
    write_study(study.data, folder / "study.h5ad")
    size = {"samples": len(study.samples), "probes": len(study.probes)}
    write_json({"inputs": files, "notes": _notes(journal), **size}, folder / "prepare.json")


def cohort(options: Options, folder: Path, given: Namespace) -> None:
    study, sources, journal = open_study(folder), sources_of(options, folder), Journal()
    inputs = read_cohort(sources, study.raw, options, journal, given.cpus)
    aligned = align_cohort(study, inputs, options, journal, optional=given.one_of_many)
    external = asdict(score_cohort(study, aligned, options)) if aligned else None
    record = {"inputs": describe_files(sources), "notes": _notes(journal), "external": external}
    write_json(record, folder / "cohort.json")


def resample_chunk(options: Options, folder: Path, given: Namespace) -> None:
    study = open_study(folder)
    selection = select(study, options)
    if given.chunk == 0:
        write_json(asdict(selection), folder / "selection.json")
    share = {"chunk": given.chunk, "chunks": given.chunks}
    done = resample(study, options, selection.alphas, cpus=given.cpus, **share)
    write_json(list(map(asdict, done)), folder / f"resamples.{given.chunk}.json")


def report(options: Options, folder: Path, given: Namespace) -> None:
    study = open_study(folder)
    earlier = [read_json(f) for n in ("prepare", "cohort") if (f := folder / f"{n}.json").exists()]
    journal = Journal(told=[Note(**note) for record in earlier for note in record["notes"]])
    results = summarise(
        study,
        options,
        check_study(study, journal),
        _selection(folder),
        [Resample(**r) for file in folder.glob("resamples.*.json") for r in read_json(file)],
        External(**external) if (external := earlier[-1].get("external")) else None,
        {option: file for record in earlier for option, file in record["inputs"].items()},
        journal,
    )
    versions = results.run["versions"]
    versions["nextflow"] = given.engine
    results._write(folder)
    (folder / "versions.yml").write_text("".join(f'{k}: "{v}"\n' for k, v in versions.items()))
    write_json(overview.digest(results), folder / "digest.json")
    log.info("%s", results)


def index(_options: Options, folder: Path, _: Namespace) -> None:
    """outcomes.json has each comparison's digest, or the reason why it was refused."""
    planned = read_json(folder / "plan.json")
    digests = {
        name: overview.skipped(outcome) if isinstance(outcome, str) else outcome
        for name, outcome in read_json(folder / "outcomes.json").items()
    }
    contrasts = [Contrast(**contrast) for contrast in planned["contrasts"]]
    notes = [Note(**note) for note in planned["notes"]]
    lines = write_index(contrasts, digests, overview.AllArrays(**planned["arrays"]), notes, folder)
    log.info("%s", "\n".join(lines))


MAY_REFUSE = {step.__name__: step for step in (rma, read, plan, prepare, cohort, index)}
STEPS = MAY_REFUSE | {"resample": resample_chunk, "report": report}
