"""Scores the signatures on an independent cohort."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from pycoop._typing import Array, Bools, Floats
from pycoop.messages import Journal, counted, listing
from pycoop.options import Options
from pycoop.signature.carry import standardised
from pycoop.signature.learn import Learner, Signature
from pycoop.study.design import Design
from pycoop.study.study import Study
from pycoop.validation import intervals, performance
from pycoop.validation.resampling import Stream, generator
from pycoop.validation.tables import of_method, stacked

_MOST_PROBES = 2000  # the most variable, on which arrays are compared
# One minus the correlation with a duplicate, over that with the third nearest array.
_DUPLICATE = 0.4


@dataclass(frozen=True)
class Cohort:
    """New samples with a column for each of the study's probes, on the study's scale."""

    name: str
    samples: Array
    design: Design
    by_gene: bool
    recentred: bool
    shared: Bools  # by the two platforms' ids alone, whatever the values
    X: Floats
    log2: Floats  # as the cohort's own platform measured them


def external_tables(study: Study, cohort: Cohort, options: Options) -> dict[str, pd.DataFrame]:
    """The learner is told which probes are shared, and nothing else of the cohort."""
    rng = generator(options.seed, Stream.TUNING)
    learner = Learner(study, study.everyone, options, rng, among=cohort.shared)
    changes, y = learner.ranking().log2fc, cohort.design.y
    parts: dict[str, list[pd.DataFrame]] = {}
    for method in options.method_list:
        signature = learner.tune(method)[0]
        log_odds = signature.log_odds(cohort.X[:, signature.probes], cohort.design.covariates)
        scores = {"estimate": "external", **performance.scores(y, log_odds[None])}
        scores |= performance.baseline(y) | intervals.for_fixed_model(cohort.design, log_odds[None])
        predictions = {
            "sample": cohort.samples,
            "class": np.where(y == 1, study.setup.case, study.setup.control),
            "probability": expit(log_odds),
        }
        own = {
            "performance": pd.DataFrame([scores]),
            "cohort_predictions": pd.DataFrame(predictions),
            "cohort_genes": _directions(study, cohort, signature, changes),
        }
        for name, table in own.items():
            parts.setdefault(name, []).append(of_method(method, table))
    return {name: stacked(some) for name, some in parts.items()}


def _directions(
    study: Study, cohort: Cohort, signature: Signature, changes: Floats
) -> pd.DataFrame:
    """Each gene's fold change in both cohorts, over the probes that the signature uses."""
    values = pd.DataFrame(cohort.log2[:, signature.probes])
    is_case = cohort.design.y == 1
    probes = pd.DataFrame(
        {
            "gene": study.genes[study.gene_of[signature.probes]],
            "norm": signature.coef**2,
            "log2fc": changes[signature.probes],
            "cohort_log2fc": (values[is_case].mean() - values[~is_case].mean()).to_numpy(),
        }
    )
    table = probes.groupby("gene", as_index=False, sort=False).agg(
        {"norm": "sum", "log2fc": "mean", "cohort_log2fc": "mean"}
    )
    table["norm"] **= 0.5
    table["repeats"] = table["log2fc"] * table["cohort_log2fc"] > 0
    return table.sort_values("norm", ascending=False, kind="stable")


def warn_of_duplicates(study: Study, cohort: Cohort, journal: Journal) -> None:
    pairs = dict(_duplicates(study, cohort))
    if pairs:
        names = (f"{cohort.samples[j]} = {study.samples[i]}" for j, i in sorted(pairs.items()))
        journal.warn(
            "cohort_duplicates",
            f"{cohort.name} has {counted(len(pairs), 'array')} that duplicate training arrays: "
            f"{listing(names, 6)}. The cohort is then not independent, and its scores are too "
            "good. Leave them out of it.",
            len(pairs),
        )


def _duplicates(study: Study, cohort: Cohort) -> Iterator[tuple[int, int]]:
    """Each duplicate, and the training array that it is far closer to than to the others."""
    training = study.pool(study.everyone).X
    spread = np.where(cohort.shared, training.std(axis=0), 0)
    probes = np.argsort(-spread, kind="stable")[: min(_MOST_PROBES, np.count_nonzero(spread))]
    if len(probes) < 30:  # so few are alike by chance
        return
    ours, theirs = training[:, probes], cohort.X[:, probes]
    # A batch's shift hides a duplicate unless it is removed; a few arrays' mean is no shift.
    for centred in ((theirs - ours.mean(axis=0)) / spread[probes], standardised(theirs)):
        a, b = (np.nan_to_num(standardised(X.T)) for X in (centred, standardised(ours)))
        distances = 1 - a.T @ b / (len(probes) - 1)
        nearest, _, third = np.sort(distances, axis=1)[:, :3].T
        for row in np.flatnonzero(nearest < _DUPLICATE * np.minimum(third, 1)):
            yield int(row), int(distances[row].argmin())
