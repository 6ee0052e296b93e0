"""The answer in plain words."""

from __future__ import annotations

from dataclasses import dataclass

from pycoop.messages import counted
from pycoop.report.results import Results
from pycoop.report.style import shorten

_LEVEL = 0.05


@dataclass(frozen=True)
class Verdict:
    """`tone` is signal, weak, none or unknown."""

    tone: str
    headline: str
    detail: str


def verdict(results: Results) -> Verdict:
    run, nested, genes = results.run, results.nested(), len(results.of("genes"))
    pair = f"{shorten(results.case)} from {shorten(results.control)}"
    too_small = run["smallest_p"] > _LEVEL
    tested = not too_small and run["plan"]["permutations"] + 1 >= 1 / _LEVEL
    beats_shuffles = tested and run["permutation_p"] <= _LEVEL
    beats_guessing = nested is not None and nested["balanced_error_high"] < 0.5
    beyond = " beyond the covariates" if run["study"]["covariates"] else ""
    some = f"{counted(genes, 'gene')} {'separates' if genes == 1 else 'separate'}"
    noise = "The genes below are what the method picks from noise too: do not report them."
    if not genes:
        return Verdict(
            "none",
            f"No signal: no gene predicts the class{beyond}",
            f"Cross-validation found no model that tells {pair} better than one without genes."
            if not beats_shuffles
            else "The chosen rule prefers a model without genes, though the permutation test finds "
            "some difference between the classes.",
        )
    if tested and not beats_shuffles:
        return Verdict(
            "none",
            f"No signal: there is no evidence that genes separate {pair}{beyond}",
            f"Shuffled class labels often do as well as the real ones. {noise}",
        )
    if not tested and nested is not None and not beats_guessing:
        return Verdict(
            "none",
            f"No signal: there is no evidence that genes separate {pair}",
            "On samples that it had not seen, the model was not clearly better than chance. "
            f"{noise}",
        )
    if not tested and nested is None:
        return Verdict(
            "unknown",
            f"{counted(genes, 'gene')} selected to tell {pair}, but not validated",
            "There are too few independent samples to rule out chance, however clear the "
            "difference looks. Treat the genes as candidates to confirm."
            if too_small
            else "Neither nested cross-validation nor enough permutations were run, and the method "
            "can pick genes from noise too. Treat them as candidates.",
        )
    if nested is not None and not beats_guessing:
        return Verdict(
            "weak",
            f"A weak signal: {some} {pair}, but not reliably",
            "The real labels do better than shuffled ones, yet predictions for new samples are not "
            "clearly better than chance.",
        )
    return Verdict("signal", f"{some} {pair}", "")
