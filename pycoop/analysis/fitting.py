"""Ranks, enriches and fits on all samples."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from pycoop.options import Options
from pycoop.signature.learn import Learner
from pycoop.signature.model import Model
from pycoop.signature.training import Training
from pycoop.study.study import Study
from pycoop.validation import tables
from pycoop.validation.resampling import Stream, generator


@dataclass(frozen=True)
class Fit:
    """One method's final model."""

    worst_gap: float
    model: Model
    tables: dict[str, pd.DataFrame]  # its rows of the result tables


@dataclass(frozen=True)
class Selection:
    """The tables that all methods share, and each method's fit."""

    tables: dict[str, pd.DataFrame]
    fits: dict[str, Fit]

    @property
    def alphas(self) -> dict[str, float]:
        return {method: fit.model.signature.alpha for method, fit in self.fits.items()}


def select(study: Study, options: Options) -> Selection:
    # The sums of one fold round otherwise than those of several.
    whole = Learner(study, study.everyone, options)
    shared = {
        "ranking": tables.ranking(study, whole.ranking()),
        "groups": tables.groups(study, whole.features()),
    }
    learner = Learner(study, study.everyone, options, generator(options.seed, Stream.TUNING))
    training = Training.of(study)
    fits = {m: _fit(study, training, options, learner, m) for m in options.method_list}
    return Selection(shared, fits)


def _fit(study: Study, training: Training, options: Options, learner: Learner, method: str) -> Fit:
    signature, path, curve = learner.tune(method)
    features = learner.features().of(method)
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
    return Fit(learner.worst_gap, Model.of(method, signature, training), own)
