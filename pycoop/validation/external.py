"""Scores a signature on samples that had no part in its learning."""

from __future__ import annotations

import pandas as pd

from pycoop._typing import Floats
from pycoop.signature.learn import Signature
from pycoop.study.design import Design
from pycoop.study.study import Study
from pycoop.validation import intervals, performance


def external_scores(design: Design, log_odds: Floats) -> dict[str, float]:
    """The scores, those of guessing, and the intervals."""
    scores = performance.scores(design.y, log_odds[None]) | performance.baseline(design.y)
    return scores | intervals.for_fixed_model(design, log_odds[None])


def directions(
    study: Study, signature: Signature, changes: Floats, cohort_changes: Floats
) -> pd.DataFrame:
    """Each gene's fold change in both cohorts, over the probes that the signature uses."""
    probes = pd.DataFrame(
        {
            "gene": study.genes[study.gene_of[signature.probes]],
            "norm": signature.coef**2,
            "log2fc": changes[signature.probes],
            "cohort_log2fc": cohort_changes[signature.probes],
        }
    )
    table = probes.groupby("gene", as_index=False, sort=False).agg(
        {"norm": "sum", "log2fc": "mean", "cohort_log2fc": "mean"}
    )
    table["norm"] **= 0.5
    table["repeats"] = table["log2fc"] * table["cohort_log2fc"] > 0
    return table.sort_values("norm", ascending=False, kind="stable")
