"""The verdict's table, row by row."""

import itertools
from dataclasses import replace

import pytest

from pycoop.validation.verdict import RULES, Evidence, choose_rule, decide

CLEAR = Evidence(
    genes=5,
    differential=40,
    small=False,
    testable=True,
    beats_shuffles=True,
    ranks_classes=True,
    predicts=True,
)
NOISE = {"beats_shuffles": False, "ranks_classes": False, "predicts": False}
OFF = {"beats_shuffles": None, "ranks_classes": None, "predicts": None}
TINY = OFF | {"small": True, "testable": False}
DOUBT = {"doubts": ["the batch"]}
ROWS = [
    (TINY | DOUBT, "doubtful", "could be due to the batch"),
    (DOUBT, "doubtful", "In doubt: the difference between A and B could be due to the batch"),
    (OFF | DOUBT, "doubtful", "In doubt"),
    ({}, "signal", "5 genes separate A from B"),
    ({"genes": 1, "small": True}, "signal", "1 gene separates A from B"),
    ({"beats_shuffles": None}, "signal", "5 genes separate"),
    ({"ranks_classes": None, "predicts": None}, "signal", "5 genes separate"),
    ({"gains": True, "gains_clearly": True}, "signal", "from B, beyond age"),
    (TINY | {"genes": 0}, "unvalidated", "40 genes found to differ between A and B, but not"),
    (NOISE | {"small": True}, "unvalidated", "40 genes found to differ"),
    (TINY | {"differential": 0}, "unvalidated", "Too small to tell"),
    (NOISE | {"genes": 0}, "none", "No signal: no gene predicts the class"),
    (OFF, "unvalidated", "5 genes selected to tell A from B, but not validated"),
    ({"gains": False, "gains_clearly": False}, "none", "no evidence that genes add to age"),
    ({"beats_shuffles": None, "gains": True, "gains_clearly": False}, "none", "genes add to age"),
    (NOISE, "none", "no evidence that genes separate A from B"),
    (NOISE | DOUBT, "none", "No signal"),
    ({"beats_shuffles": False}, "none", "No signal"),
    ({"genes": 0}, "weak", "no gene was selected"),
    ({"gains": True, "gains_clearly": False}, "weak", "not clearly better than age alone"),
    ({"predicts": False}, "weak", "5 genes separate A from B, but not reliably"),
]


@pytest.mark.parametrize(("changes", "kind", "words"), ROWS)
def test_each_row(changes, kind, words):
    covariates = ["age"] if "gains" in changes else []
    verdict = decide(replace(CLEAR, **changes), ("A", "B"), covariates, ["G1"], ["G2"])
    assert verdict.kind == kind
    assert words in verdict.headline
    assert bool(verdict.reasons) == (kind != "signal")
    assert (verdict.genes == []) == (kind == "none")


def test_the_rows_above_reach_every_rule():
    assert {choose_rule(replace(CLEAR, **changes)) for changes, _, _ in ROWS} == set(RULES)


def test_what_holds_for_any_evidence():
    sure, maybe = (True, False), (True, False, None)
    for values in itertools.product((0, 5), (0, 40), sure, sure, *[maybe] * 5, ([], ["a flaw"])):
        evidence = Evidence(*values)
        kind = choose_rule(evidence).kind
        if evidence.small or not evidence.testable:
            assert kind != "none"
        if evidence.doubts or evidence.beats_shuffles is False or evidence.gains_clearly is False:
            assert kind != "signal"
