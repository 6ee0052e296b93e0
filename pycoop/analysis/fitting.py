"""Ranks, enriches and fits on all samples."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from pycoop.io.store.model_file import model_record
from pycoop.io.store.tables import table_text
from pycoop.options import Options
from pycoop.signature.learn import Learner
from pycoop.signature.model import Model
from pycoop.study.study import Study
from pycoop.validation import tables
from pycoop.validation.resampling import Stream, generator


@dataclass(frozen=True)
class Fit:
    """One method's final model, as plain data that can pass between processes as JSON."""

    alpha: float
    worst_gap: float
    log_odds: list[float]  # in the tuning folds, at the chosen lambda
    model: dict[str, Any]
    tables: dict[str, str]  # its rows of the result tables


@dataclass(frozen=True)
class Selection:
    """The tables that all methods share, and each method's fit."""

    tables: dict[str, str]
    fits: dict[str, Fit]

    @property
    def alphas(self) -> dict[str, float]:
        return {method: fit.alpha for method, fit in self.fits.items()}


def select(study: Study, options: Options) -> Selection:
    # The sums of one fold round otherwise than those of several.
    whole = Learner(study, study.everyone, options)
    shared = {
        "ranking": table_text(tables.ranking(study, whole.ranking())),
        "groups": table_text(tables.groups(study, whole.features())),
    }
    learner = Learner(study, study.everyone, options, generator(options.seed, Stream.TUNING))
    return Selection(shared, {m: _fit(study, options, learner, m) for m in options.method_list})


def _fit(study: Study, options: Options, learner: Learner, method: str) -> Fit:
    signature, path, curve = learner.tune(method)
    features = learner.features().of(method)
    held_out = curve.log_odds[:, path.alphas == signature.alpha][:, 0].tolist()
    curves = [tables.cv(features, path, options.tuning, curve, signature.alpha)]
    if options.tuning != "paper":
        curve = learner.cross_validate(method, path.alphas, "paper")
        curves.append(tables.cv(features, path, "paper", curve, None))
    own = {
        "cv": pd.concat(curves),
        "coefficients": tables.coefficients(study, signature),
        "genes": tables.genes(study, signature),
        "paths": tables.paths(study, features, path),
        "performance": tables.paper_performance(curve),
    }
    model = model_record(Model.of(study, method, signature))
    texts = {name: table_text(table) for name, table in own.items()}
    return Fit(signature.alpha, learner.worst_gap, held_out, model, texts)
