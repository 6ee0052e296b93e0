"""Gathers the evidence for the verdict, and the findings that only predictions can give."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import expit, stdtrit

from pycoop._typing import Floats
from pycoop.messages import Journal, Note
from pycoop.models.selection import deviance
from pycoop.options import Options
from pycoop.signature.learn import class_weights
from pycoop.study.checks.finding import Finding
from pycoop.study.checks.quality import Quality
from pycoop.study.checks.single_arrays import mix_up, robust_sd
from pycoop.study.classes import SMALLEST_CLASS
from pycoop.study.study import Study
from pycoop.validation import intervals
from pycoop.validation.performance import scores
from pycoop.validation.verdict import LEVEL, Evidence, Verdict, decide

_FEWEST_TO_REFUTE = 6  # individuals in a class: as many pairs as a sign test needs to reach 0.05
_LOPSIDED = 1.5  # the larger class over the smaller


@dataclass(frozen=True)
class HeldOut:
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
    held_out: HeldOut,
    journal: Journal,
) -> Judgement:
    log_odds = (held_out.tuning if held_out.nested is None else held_out.nested).mean(axis=0)
    differential = list(dict.fromkeys(ranking.loc[ranking["fdr"] < LEVEL, "gene"]))
    evidence = _evidence(study, options, held_out, len(differential))
    findings = [
        _upheld(finding)
        if finding.explains(study.design.y, log_odds, study.design.covariates)
        and (finding.plain or evidence.differs or not evidence.validated)
        else finding
        for finding in quality.findings
    ]
    doubts = [finding for finding in findings if finding.plain]
    evidence = replace(evidence, doubts=list(dict.fromkeys(finding.cause for finding in doubts)))
    reasons = [finding.note.message for finding in doubts]
    if held_out.nested is not None and evidence.differs:
        lopsided = list(_unbalanced(study, options, held_out.nested))
        reasons += [finding.note.message for finding in lopsided]
        findings += lopsided
        if evidence.predicts:
            findings += _mix_ups(study, held_out.nested)
    journal.add(finding.note for finding in findings)
    verdict = decide(
        evidence,
        (study.setup.case, study.setup.control),
        study.predictors,
        held_out.selected,
        differential,
        reasons,
    )
    return Judgement(verdict, replace(quality, findings=findings))


def _evidence(study: Study, options: Options, held_out: HeldOut, differential: int) -> Evidence:
    design, size = study.design, study.design.smallest_class
    enough = held_out.permutation_p is not None and options.permutations + 1 >= 1 / LEVEL
    evidence = Evidence(
        genes=len(held_out.selected),
        differential=differential,
        small=size < _FEWEST_TO_REFUTE,
        testable=size > SMALLEST_CLASS and design.labelings.smallest_p <= LEVEL,
        beats_shuffles=(held_out.permutation_p or 1) <= LEVEL if enough else None,
        ranks_classes=None,
        predicts=None,
    )
    if held_out.nested is None:
        return evidence
    # The plain interval suits a test against chance: without signal, the folds' models are alike.
    evidence = replace(
        evidence,
        ranks_classes=intervals.for_fixed_model(design, held_out.nested)["auc_low"] > 0.5,
        predicts=intervals.for_final_model(design, held_out.nested)["balanced_error_high"] < 0.5,
    )
    if held_out.covariates_alone is None:
        return evidence
    gains = deviance(design.y, held_out.covariates_alone) - deviance(design.y, held_out.nested)
    gains = gains.mean(axis=0) * class_weights(design.y, options.class_weight)
    margin = stdtrit(design.n_individuals - 1, 1 - LEVEL) * intervals.mean_error(gains, design)
    return replace(
        evidence, gains=bool(gains.mean() > 0), gains_clearly=bool(gains.mean() > margin)
    )


def _upheld(finding: Finding) -> Finding:
    if finding.plain:
        return finding
    message = f"Allowing for {finding.cause}, the separation fades. {finding.note.message}"
    return replace(finding, plain=True, note=replace(finding.note, message=message, warning=True))


def _unbalanced(study: Study, options: Options, log_odds: Floats) -> Iterator[Finding]:
    y, setup = study.design.y, study.setup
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
    y = study.design.y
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
