"""Ranks, enriches and fits on all samples."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from pycoop.io.store.model_file import write_model
from pycoop.io.store.results import read_study, write_json
from pycoop.io.store.results import write_table as write
from pycoop.options import Options
from pycoop.signature.learn import Learner
from pycoop.signature.model import Model
from pycoop.study.study import Study
from pycoop.validation import tables
from pycoop.validation.resampling import Stream, generator


def open_study(folder: Path) -> Study:
    return Study(read_study(folder / "study.h5ad"))


def rank(study: Study, options: Options, folder: Path) -> None:
    ranking = Learner(study, study.everyone, options).ranking()
    write(tables.ranking(study, ranking), folder / "ranking.tsv")


def enrich(study: Study, options: Options, folder: Path) -> None:
    features = Learner(study, study.everyone, options).features()
    write(tables.groups(study, features), folder / "groups.tsv")


def fit(study: Study, options: Options, folder: Path, method: str) -> None:
    """Writes the folder fit.METHOD: the model, and the method's rows of the result tables."""
    learner = Learner(study, study.everyone, options, generator(options.seed, Stream.TUNING))
    signature, path, curve = learner.tune(method)
    features = learner.features().of(method)
    held_out = curve.log_odds[:, path.alphas == signature.alpha][:, 0].tolist()
    curves = [tables.cv(features, path, options.tuning, curve, signature.alpha)]
    if options.tuning != "paper":
        curve = learner.cross_validate(method, path.alphas, "paper")
        curves.append(tables.cv(features, path, "paper", curve, None))
    out = folder / f"fit.{method}"
    out.mkdir()
    write(pd.concat(curves), out / "cv.tsv")
    write(tables.coefficients(study, signature), out / "coefficients.tsv")
    write(tables.genes(study, signature), out / "genes.tsv")
    write(tables.paths(study, features, path), out / "paths.tsv")
    write(tables.paper_performance(curve), out / "performance.tsv")
    write_model(Model.of(study, method, signature), out / "model.json")
    facts = {"lambda": signature.alpha, "worst_gap": learner.worst_gap, "log_odds": held_out}
    write_json(facts, out / "fit.json")
