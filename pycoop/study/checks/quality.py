"""Runs every check, and keeps what they found."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from pycoop.messages import Journal, listing
from pycoop.study.checks import single_arrays
from pycoop.study.checks.confounding import confounding
from pycoop.study.checks.finding import Finding
from pycoop.study.checks.levels import unnormalised
from pycoop.study.checks.measures import Measures
from pycoop.study.checks.replicates import replicates
from pycoop.study.roles import is_technical
from pycoop.study.study import Study

_OF_ARRAYS = (
    single_arrays.mixed_scale,
    single_arrays.missing_arrays,
    single_arrays.outlying_arrays,
    single_arrays.noisy_scans,
)
_CHECKS = (*_OF_ARRAYS, unnormalised, replicates, confounding, single_arrays.misplaced_arrays)
# For each kind of finding, the check's name and what passing it means.
_PASSED = {
    "mixed_scale": ("One scale", "The arrays are all logged, or all linear."),
    "missing_array": ("Missing values", "No array lacks many more values than the others."),
    "unnormalised": (
        "Normalisation",
        "The arrays, and the classes, are alike in level and spread.",
    ),
    "outlier_array": ("Outlying arrays", "No array is far from all the others."),
    "replicates": ("Replicates", "No near-duplicate or repeated individual is counted twice."),
    "confounded": ("Confounding", "The class does not go with {technical}."),
    "batch_effect": ("Batch effects", "No other effect of {technical} on the first 3 components."),
    "mix_up": ("Mix-ups", "No sample clearly belongs with the other class."),
    "unbalanced": ("Class balance", "No sign that the model gives up the smaller class."),
}


@dataclass(frozen=True)
class CheckResult:
    """A row of the report's table of checks."""

    kind: str
    check: str
    status: str  # passed, skipped, noted, warning or doubt
    message: str


@dataclass(frozen=True)
class Quality:
    measures: pd.DataFrame
    variance_shares: list[float]  # of the principal components
    findings: Sequence[Finding]

    def arrays(self) -> pd.DataFrame:
        """The measures, and the kinds of the findings that name each array."""
        flags: list[dict[str, None]] = [{} for _ in self.measures.index]
        for finding in self.findings:
            if finding.flagged is not None:
                for row in finding.flagged.nonzero()[0]:
                    flags[row][finding.note.kind] = None
        return self.measures.assign(flags=[",".join(kinds) for kinds in flags])

    def summary(self, study: Study, nested: bool) -> list[CheckResult]:
        technical = [repr(n) for n, values in study.columns.items() if is_technical(n, values)]
        skipped = {} if nested else {"unbalanced": "There was no nested cross-validation."}
        if not technical:
            reason = "The sheet has no technical column, such as a batch, a date or a site."
            skipped |= dict.fromkeys(("confounded", "batch_effect"), reason)
        rows = []
        for kind, (name, passed) in _PASSED.items():
            passed = passed.format(technical=listing(technical))
            results = [
                ("doubt" if f.plain else "warning" if f.note.warning else "noted", f.note.message)
                for f in self.findings
                if f.note.kind == kind
            ] or [("skipped", skipped[kind]) if kind in skipped else ("passed", passed)]
            rows += [CheckResult(kind, name, s, m) for s, m in results]
        return rows


def check_arrays(study: Study) -> Quality:
    """The checks that need no two classes."""
    measures = Measures.of(study)
    findings = [finding for check in _OF_ARRAYS for finding in check(study, measures)]
    return Quality(measures.table(study), measures.shares.round(6).tolist(), findings)


def check_study(study: Study, journal: Journal) -> Quality:
    measures = Measures.of(study)
    findings = [finding for check in _CHECKS for finding in check(study, measures)]
    journal.add(finding.note for finding in findings)
    if not any(finding.note.warning for finding in findings):
        journal.note("checks", "The checks of the arrays and the design found no fault.")
    return Quality(measures.table(study), measures.shares.round(6).tolist(), findings)
