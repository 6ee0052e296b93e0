"""Brings the results of earlier releases up to date."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import logit

from pycoop.messages import Journal
from pycoop.study.checks.quality import check_study
from pycoop.study.study import Study
from pycoop.validation.judge import HeldOut, judge
from pycoop.validation.record import Analysis


def with_a_verdict(analysis: Analysis) -> Analysis:
    """Release 0.1 stored no checks and no verdict. Its tables and study are enough for both."""
    run, tables, study = analysis.run, analysis.tables, Study(analysis.study)
    genes, predictions = (
        tables[name][tables[name]["method"] == run.main_method] for name in ("genes", "predictions")
    )
    shares = predictions["probability"].to_numpy(float).clip(1e-12, 1 - 1e-12)
    nested = logit(shares).reshape(-1, len(study.samples))
    held_out = HeldOut(
        list(genes.sort_values("stability", ascending=False, kind="stable")["gene"]),
        np.zeros((1, len(study.samples))),
        nested if len(nested) else None,
        None,
        run.permutation_p,
    )
    quality, journal = check_study(study, Journal(quiet=True)), Journal(quiet=True, told=run.notes)
    judged = judge(study, run.options, quality, tables["ranking"], held_out, journal)
    journal.note(
        "judged_again", "The checks and the verdict were made on loading, from the tables."
    )
    run = replace(
        run,
        verdict=judged.verdict,
        checks=judged.quality.summary(study, len(nested) > 0),
        variance_shares=quality.variance_shares,
        notes=journal.notes,
    )
    return replace(analysis, run=run, tables={**tables, "arrays": judged.quality.arrays()})
