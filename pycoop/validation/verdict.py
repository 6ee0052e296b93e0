"""The one answer of a run: a table from the evidence to a verdict, and its words."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pycoop.messages import counted, joined, shorten

LEVEL = 0.05


@dataclass(frozen=True)
class Evidence:
    """None stands for a question that was not, or could not be, put."""

    genes: int  # in the main model
    differential: int  # genes below the false discovery rate
    small: bool  # too few individuals for a failed validation to mean anything
    testable: bool  # the design could give a p-value of 0.05, and a nested estimate
    beats_shuffles: bool | None  # by the permutation test
    ranks_classes: bool | None  # the nested predictions order the classes better than chance
    predicts: bool | None  # and their balanced error is clearly below chance
    gains: bool | None = None  # the nested deviance is below that of the covariates alone
    gains_clearly: bool | None = None
    doubts: Sequence[str] = ()  # what else could explain a separation

    @property
    def validated(self) -> bool:
        return self.testable and not (self.beats_shuffles is None and self.predicts is None)

    @property
    def differs(self) -> bool:
        """Whether validation found something of the class in the genes."""
        if self.beats_shuffles is None:
            return bool(self.ranks_classes) and self.gains_clearly is not False
        return self.beats_shuffles and self.gains is not False

    @property
    def reliable(self) -> bool:
        return self.genes > 0 and self.predicts is not False and self.gains_clearly is not False


@dataclass(frozen=True)
class Rule:
    """The texts may use the fields that `decide` fills in."""

    kind: str
    applies: Callable[[Evidence], bool]
    headline: str
    reason: str
    basis: str = "model"  # whose genes to show first: the model's, the ranking's, or none


_NOISE = "The method picks genes from noise too: do not report those below."
_DOUBT = "In doubt: the difference between {both} could be due to {doubt}"
_DOUBT_REASON = (
    "The genes may reflect that rather than the class, and the error may be too low. Do not report "
    "them before this is settled."
)
# The first row that applies decides.
RULES = (
    Rule(
        "doubtful",
        lambda e: bool(e.doubts) and e.small,
        _DOUBT,
        "The study is also too small to validate. Do not report the genes before this is settled.",
        "ranking",
    ),
    Rule(
        "doubtful",
        lambda e: bool(e.doubts) and (e.differs or bool(e.predicts) or not e.validated),
        _DOUBT,
        _DOUBT_REASON,
    ),
    Rule(
        "signal",
        lambda e: e.validated and e.differs and e.reliable,
        "{some_separate} {pair}{beyond}",
        "",
    ),
    Rule(
        "unvalidated",
        lambda e: (e.small or not e.testable) and e.differential > 0,
        "{differential} between {both}, but not validated",
        "There are too few independent samples to test a model on new ones, however clear the "
        "difference looks. Treat the genes as candidates to confirm.",
        "ranking",
    ),
    Rule(
        "unvalidated",
        lambda e: e.small or not e.testable,
        "Too small to tell, and not validated: no gene clearly differs between {both}",
        "There are too few independent samples to test a model on new ones, and no probe reaches a "
        "false discovery rate of 5%. A real difference could well have been missed.",
        "ranking",
    ),
    Rule(
        "none",
        lambda e: not e.genes and not e.differs,
        "No signal: no gene predicts the class{beyond}",
        "Cross-validation found no model that tells {pair} better than one without genes.",
        "none",
    ),
    Rule(
        "unvalidated",
        lambda e: not e.validated,
        "{some} selected to tell {pair}, but not validated",
        "Neither nested cross-validation nor enough permutations were run, and the method can pick "
        "genes from noise too. Treat them as candidates.",
    ),
    Rule(
        "none",
        lambda e: not e.differs and e.gains is not None,
        "No signal: there is no evidence that genes add to {covariates}",
        "The model with genes is not clearly better than one of {covariates} alone. " + _NOISE,
        "none",
    ),
    Rule(
        "none",
        lambda e: not e.differs,
        "No signal: there is no evidence that genes separate {pair}{beyond}",
        "On samples that it had not seen, the model did no better than chance allows. " + _NOISE,
        "none",
    ),
    Rule(
        "weak",
        lambda e: not e.genes,
        "A weak signal: {both} differ, but no gene was selected",
        "Validation finds a difference, yet the chosen rule prefers a model without genes.",
        "ranking",
    ),
    Rule(
        "weak",
        lambda e: e.gains_clearly is False,
        "A weak signal: {some_separate} {pair}, but not clearly better than {covariates} alone",
        "The real labels do better than shuffled ones, yet the genes' gain on new samples could be "
        "chance.",
    ),
    Rule(
        "weak",
        lambda e: True,
        "A weak signal: {some_separate} {pair}, but not reliably",
        "The classes do differ, yet the calls for new samples are not clearly better than chance.",
    ),
)


@dataclass(frozen=True)
class Verdict:
    kind: str
    headline: str
    reasons: list[str]
    basis: str
    genes: list[str]  # the first few of the basis


def choose_rule(evidence: Evidence) -> Rule:
    return next(rule for rule in RULES if rule.applies(evidence))


def decide(
    evidence: Evidence,
    classes: tuple[str, str],
    covariates: Sequence[str],
    selected: Sequence[str],
    differential: Sequence[str],
    further_reasons: Sequence[str] = (),
) -> Verdict:
    """`classes` are the case and the control. The lists of genes have the best first."""
    rule, (case, control) = choose_rule(evidence), map(shorten, classes)
    some, adjusted = counted(evidence.genes, "gene"), joined(list(map(shorten, covariates)))
    fields = {
        "some": some,
        "some_separate": f"{some} {'separates' if evidence.genes == 1 else 'separate'}",
        "pair": f"{case} from {control}",
        "both": f"{case} and {control}",
        "covariates": adjusted,
        "beyond": f", beyond {adjusted}" if covariates else "",
        "doubt": " or ".join(evidence.doubts[:2]),
        "differential": f"{counted(evidence.differential, 'gene')} found to differ",
    }
    reasons = [*filter(None, [rule.reason.format(**fields)]), *further_reasons]
    genes = {"model": selected, "ranking": differential, "none": ()}[rule.basis]
    return Verdict(rule.kind, rule.headline.format(**fields), reasons, rule.basis, [*genes[:10]])
