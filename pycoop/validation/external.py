"""Scores a signature on samples that had no part in its learning."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pycoop._typing import Floats
from pycoop.messages import InputError, Journal
from pycoop.signature.learn import Signature
from pycoop.study.design import Design
from pycoop.study.study import Study
from pycoop.validation import intervals, performance


def external_scores(design: Design, log_odds: Floats) -> dict[str, float]:
    """The scores, those of guessing, and the intervals, of the samples that have log odds."""
    design = design[known := ~np.isnan(log_odds)]
    if len(set(design.y)) < 2:
        raise InputError(
            "No sample of one class has the values that the model needs.",
            "Give a matrix that has them.",
        )
    predictions = performance.Predictions.of_one_model(design, log_odds[known])
    scores = predictions.scores() | performance.baseline(design)
    return scores | intervals.for_fixed_model(predictions)


def warn_if_reversed(scores: dict[str, float], name: str, journal: Journal) -> None:
    if scores["auc_high"] < 0.5:
        journal.warn(
            "reversed",
            f"{name} runs clearly the other way: its AUC is {scores['auc']:.2f}. Either its "
            "classes are swapped, or its values fall as expression rises, as the Ct values of qPCR "
            "do. Check the sheet; give Ct values with their sign turned round.",
        )


def directions(
    study: Study, signature: Signature, changes: Floats, cohort_changes: Floats
) -> pd.DataFrame:
    """Each gene's fold change in both cohorts, over the probes that the signature uses.

    `changes` are the study's for all probes, and `cohort_changes` those of the signature's.
    """
    probes = pd.DataFrame(
        {
            "gene": study.genes[study.gene_of[signature.probes]],
            "norm": signature.coef**2,
            "log2fc": changes[signature.probes],
            "cohort_log2fc": cohort_changes,
        }
    )
    table = probes.groupby("gene", as_index=False, sort=False).agg(
        {"norm": "sum", "log2fc": "mean", "cohort_log2fc": "mean"}
    )
    table["norm"] **= 0.5
    table["repeats"] = table["log2fc"] * table["cohort_log2fc"] > 0
    return table.sort_values("norm", ascending=False, kind="stable")
