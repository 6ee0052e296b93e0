"""Gathers the evidence for the verdict, and the findings that only predictions can give."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, stdtrit

from pycoop._typing import Floats
from pycoop.messages import Journal, Note, listing, one_line
from pycoop.methods import PREDICTOR
from pycoop.models.selection import deviance
from pycoop.options import Options
from pycoop.signature.folds import smallest_class
from pycoop.signature.learn import class_weights
from pycoop.study.checks.finding import Finding
from pycoop.study.checks.quality import Quality
from pycoop.study.checks.single_arrays import mix_up, robust_sd
from pycoop.study.classes import SMALLEST_CLASS
from pycoop.study.study import Study
from pycoop.validation import intervals
from pycoop.validation.performance import scores
from pycoop.validation.resampling import smallest_p
from pycoop.validation.verdict import LEVEL, Evidence, Verdict, decide

_FEWEST_TO_REFUTE = 6  # individuals in a class: as many pairs as a sign test needs to reach 0.05
_LOPSIDED = 1.5  # the larger class over the smaller


@dataclass(frozen=True)
class Outcome:
    """What validation gave for the main method. Log odds are (repeats, samples)."""

    selected: list[str]  # its genes, best first
    tuning: Floats  # log odds in the tuning folds, at the chosen lambda
    nested: Floats | None
    covariates_alone: Floats | None
    permutation_p: float | None


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    quality: Quality  # with the later findings; those that cast doubt are all `plain`


def judge(
    study: Study,
    options: Options,
    quality: Quality,
    ranking: pd.DataFrame,
    outcome: Outcome,
    journal: Journal,
) -> Judgement:
    held_out = (outcome.tuning if outcome.nested is None else outcome.nested).mean(axis=0)
    differential = list(dict.fromkeys(ranking.loc[ranking["fdr"] < LEVEL, "gene"]))
    evidence = _evidence(study, options, outcome, len(differential))
    findings = [
        _upheld(finding)
        if finding.explains(study.labels.y, held_out, study.labels.covariates)
        and (finding.plain or evidence.differs or not evidence.validated)
        else finding
        for finding in quality.findings
    ]
    doubts = [finding for finding in findings if finding.plain]
    evidence = replace(evidence, doubts=list(dict.fromkeys(finding.cause for finding in doubts)))
    reasons = [finding.note.message for finding in doubts]
    if outcome.nested is not None and evidence.differs:
        lopsided = list(_unbalanced(study, options, outcome.nested))
        reasons += [finding.note.message for finding in lopsided]
        findings += lopsided
        if evidence.predicts:
            findings += _mix_ups(study, outcome.nested)
    journal.add(finding.note for finding in findings)
    verdict = decide(
        evidence,
        (study.setup.case, study.setup.control),
        study.predictors,
        outcome.selected,
        differential,
        reasons,
    )
    return Judgement(verdict, replace(quality, findings=findings))


def closing_lines(run: Mapping[str, Any], performance: pd.DataFrame) -> list[str]:
    """The verdict for the log: the headline, the honest error and the first genes."""
    verdict, p_value, main = run["verdict"], run["permutation_p"], run["main_method"]
    rows = {(row["method"], row["estimate"]): row for _, row in performance.iterrows()}

    def error(row: pd.Series) -> str:
        return (
            f"{row['error']:.0%} (95% interval {row['error_low']:.0%} to {row['error_high']:.0%})"
        )

    lines = [f"Verdict ({verdict['kind']}): {verdict['headline']}.", *verdict["reasons"][:1]]
    honest = "There is no estimate of the error on new samples."
    if (row := rows.get((main, "nested"))) is not None:
        alone = row.get("covariates_error")
        honest = f"Nested error: {error(row)}; chance: {row['baseline_error']:.0%}"
        honest += "." if alone is None else f"; covariates alone: {alone:.0%}."
    lines.append(honest + ("" if p_value is None else f" Permutation p = {p_value:.2g}."))
    if main != PREDICTOR and (row := rows.get((PREDICTOR, "nested"))) is not None:
        lines.append(f"For new samples, models/{PREDICTOR}.json: nested error {error(row)}.")
    for method in dict.fromkeys([main, PREDICTOR]):
        if (row := rows.get((method, "external"))) is not None:
            lines.append(f"On the cohort, {method}: AUC {row['auc']:.2f}, error {error(row)}.")
    if verdict["genes"]:
        lines.append(f"First genes: {listing(verdict['genes'], 10)}.")
    return list(map(one_line, lines))


def _evidence(study: Study, options: Options, outcome: Outcome, differential: int) -> Evidence:
    labels, size = study.labels, smallest_class(study.labels)
    enough = outcome.permutation_p is not None and options.permutations + 1 >= 1 / LEVEL
    evidence = Evidence(
        genes=len(outcome.selected),
        differential=differential,
        small=size < _FEWEST_TO_REFUTE,
        testable=size > SMALLEST_CLASS and smallest_p(labels, study.is_indicator) <= LEVEL,
        beats_shuffles=(outcome.permutation_p or 1) <= LEVEL if enough else None,
        ranks_classes=None,
        predicts=None,
    )
    if outcome.nested is None:
        return evidence
    # The plain interval suits a test against chance: without signal, the folds' models are alike.
    evidence = replace(
        evidence,
        ranks_classes=intervals.for_fixed_model(labels, outcome.nested)["auc_low"] > 0.5,
        predicts=intervals.for_final_model(labels, outcome.nested)["balanced_error_high"] < 0.5,
    )
    if outcome.covariates_alone is None:
        return evidence
    gains = deviance(labels.y, outcome.covariates_alone) - deviance(labels.y, outcome.nested)
    gains = gains.mean(axis=0) * class_weights(labels.y, options.class_weight)
    margin = stdtrit(len(set(labels.subjects)) - 1, 1 - LEVEL) * intervals.mean_error(gains, labels)
    return replace(
        evidence, gains=bool(gains.mean() > 0), gains_clearly=bool(gains.mean() > margin)
    )


def _upheld(finding: Finding) -> Finding:
    if finding.plain:
        return finding
    message = f"Allowing for {finding.cause}, the separation fades. {finding.note.message}"
    return replace(finding, plain=True, note=replace(finding.note, message=message, warning=True))


def _unbalanced(study: Study, options: Options, log_odds: Floats) -> Iterator[Finding]:
    y, setup = study.labels.y, study.setup
    nested, cases = scores(y, log_odds), int(y.sum())
    (size, found, name), (larger, _, _) = sorted(
        [
            (cases, nested["sensitivity"], setup.case),
            (len(y) - cases, nested["specificity"], setup.control),
        ]
    )
    if larger >= _LOPSIDED * size and found < 0.5:
        mend = "Add --class_weight balanced to weigh the classes equally."
        message = (
            f"The model misses most of the smaller class: it finds {found:.0%} of {name} ({size} "
            f"of {len(y)} samples). Its low error comes from the larger class. "
            + (mend if options.class_weight == "none" else f"It needs more samples of {name}.")
        )
        yield Finding(Note("unbalanced", message, size, warning=True))


def _mix_ups(study: Study, log_odds: Floats) -> Iterator[Finding]:
    """Where the classes overlap, some samples are always wrong. A mix-up lies beyond that tail."""
    y = study.labels.y
    margins = (2 * y - 1) * log_odds
    margin = margins.mean(axis=0)
    apart = margin - np.where(y == 1, np.median(margin[y == 1]), np.median(margin[y == 0]))
    others = np.where(y == 1, np.median(margin[y == 0]), np.median(margin[y == 1]))
    sure = expit(-margins).mean(axis=0) >= 0.7
    beyond = (apart < -3 * robust_sd(apart)) | (-margin > np.maximum(others, np.log(9)))
    suspects = ((margins < 0).mean(axis=0) >= 0.8) & sure & beyond
    if suspects.any():
        evidence = "confidently put in the other class in repeat after repeat"
        yield mix_up(study, suspects, evidence, warning=False)  # a rare subtype looks the same
