"""The pipeline's steps. Each reads the files of earlier ones from its task's folder."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pycoop.analysis.cohort import External, read_cohort, score_cohort
from pycoop.analysis.fitting import Fit, Selection, select
from pycoop.analysis.reading import describe_files, read_inputs, sources_of
from pycoop.analysis.resampling import resample
from pycoop.analysis.summary import summarise
from pycoop.io.store.results import read_json, read_study, write_json, write_study
from pycoop.messages import Journal, Note, log
from pycoop.options import Options
from pycoop.study.checks.quality import check_study
from pycoop.study.study import Study
from pycoop.validation.validate import Resample


def open_study(folder: Path) -> Study:
    return Study(read_study(folder / "study.h5ad"))


def _notes(journal: Journal) -> list[dict[str, Any]]:
    return list(map(asdict, journal.notes))


def _selection(folder: Path) -> Selection:
    stored = read_json(folder / "selection.json")
    return Selection(stored["tables"], {m: Fit(**fit) for m, fit in stored["fits"].items()})


def prepare(options: Options, folder: Path, _: Namespace) -> None:
    sources, journal = sources_of(options, folder), Journal()
    study = read_inputs(sources, options, journal)
    check_study(study, journal)
    write_study(study.data, folder / "study.h5ad")
    record = {"inputs": describe_files(sources), "notes": _notes(journal)}
    write_json(record, folder / "prepare.json")


def cohort(options: Options, folder: Path, _: Namespace) -> None:
    study, sources, journal = open_study(folder), sources_of(options, folder), Journal()
    external = score_cohort(study, read_cohort(study, sources, options, journal), options)
    record = {"inputs": describe_files(sources), "notes": _notes(journal)}
    write_json(record | {"external": asdict(external)}, folder / "cohort.json")


def fit(options: Options, folder: Path, _: Namespace) -> None:
    write_json(asdict(select(open_study(folder), options)), folder / "selection.json")


def resample_chunk(options: Options, folder: Path, given: Namespace) -> None:
    study, alphas = open_study(folder), _selection(folder).alphas
    done = resample(study, options, alphas, cpus=given.cpus, chunk=given.chunk, chunks=given.chunks)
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
        External(**earlier[1]["external"]) if earlier[1:] else None,
        {option: file for record in earlier for option, file in record["inputs"].items()},
        journal,
    )
    versions = results.run["versions"]
    versions["nextflow"] = given.engine
    results._write(folder)
    (folder / "versions.yml").write_text("".join(f'{k}: "{v}"\n' for k, v in versions.items()))
    log.info("%s", results)
