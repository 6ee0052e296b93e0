"""Reads a results folder back, and brings one of release 0.1 up to date."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import logit

from pycoop.analysis.summary import FORMAT_VERSION
from pycoop.io.store import files as store
from pycoop.io.store.tables import parse_table, table_text
from pycoop.messages import InputError, Journal
from pycoop.options import Options
from pycoop.study.checks.quality import check_study
from pycoop.study.study import Study
from pycoop.validation.judge import Outcome, judge

if TYPE_CHECKING:
    from anndata import AnnData


def read_folder(folder: Path) -> tuple[dict[str, Any], dict[str, str], dict[str, Any], AnnData]:
    """run.json, the tables' texts, the models and the study."""
    if not (folder / "run.json").is_file():
        many = (folder / "contrasts.tsv").is_file()
        fix = "Load one comparison's folder in it." if many else "Give the --outdir of a run."
        raise InputError(f"{folder} has no run.json.", fix)
    try:
        run = store.read_json(folder / "run.json")
        if run["format_version"] > FORMAT_VERSION:
            raise InputError(f"{folder} was written by a later pycoop.", "Upgrade pycoop.")
        names = [name for name in store.TABLES if name != "arrays" or "verdict" in run]
        names += store.COHORT_TABLES if run.get("cohort") else ()
        texts = {name: (folder / f"{name}.tsv").read_bytes().decode() for name in names}
        models = {m: store.read_json(folder / f"models/{m}.json") for m in run["lambda"]}
        study = store.read_study(folder / "study.h5ad")
        if "verdict" not in run:
            _judge_again(run, texts, Study(study))
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder} is incomplete or damaged ({error}).", "Copy it again, with all its files."
        ) from None
    return run, texts, models, study


def _judge_again(run: dict[str, Any], texts: dict[str, str], study: Study) -> None:
    """Release 0.1 stored no checks and no verdict. Its tables and study are enough for both."""
    options, journal = Options.from_text(run["options"]), Journal(quiet=True)
    genes, predictions = (parse_table(texts[name]) for name in ("genes", "predictions"))
    genes = genes[genes["method"] == run["main_method"]]
    shares = predictions.loc[predictions["method"] == run["main_method"], "probability"]
    nested = logit(shares.to_numpy(float).clip(1e-12, 1 - 1e-12)).reshape(-1, len(study.samples))
    outcome = Outcome(
        list(genes.sort_values("stability", ascending=False, kind="stable")["gene"]),
        np.zeros((1, len(study.samples))),
        nested if len(nested) else None,
        None,
        run["permutation_p"],
    )
    quality = check_study(study, Journal(quiet=True))
    judged = judge(study, options, quality, parse_table(texts["ranking"]), outcome, journal)
    journal.note(
        "judged_again", "The checks and the verdict were made on loading, from the tables."
    )
    texts["arrays"] = table_text(judged.quality.arrays())
    run |= {
        "verdict": asdict(judged.verdict),
        "options": asdict(options),
        "checks": judged.quality.summary(study, len(nested) > 0),
        "variance_shares": quality.variance_shares,
    }
    for note in journal.notes:
        run["warnings" if note.warning else "decisions"].append(note.record)
