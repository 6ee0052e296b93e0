"""Whatever option a finding advises, the run accepts."""

import re

import numpy as np
import pytest

from tests.support import NO_VALIDATION, analysed, frames, planted

ADVICE = re.compile(r"[Aa]dd --(covariates|subject|exclude) ([\w,]*\w)")


def flawed(rng):
    """A small study with a batch, repeated patients and a noisy array, each more or less so."""
    size = rng.integers(6, 15)
    y = np.arange(size) % 2
    batch = np.where(rng.random(size) < rng.choice([0.1, 0.6, 0.9]), y, rng.integers(3, size=size))
    patient = 2 * rng.integers(rng.integers(2, 6), size=size) + y
    X = planted(y, 2, rng.integers(1000), probes=200) + rng.normal(0, 1.5, (3, 200))[batch]
    X[0] += rng.normal(0, rng.choice([0, 6]), 200)
    return frames(X, y, batch=[f"b{level}" for level in batch], patient=[f"P{p}" for p in patient])


def test_advice_is_never_refused():
    usual, followed = NO_VALIDATION | {"label": "status"}, []
    for study in map(flawed, map(np.random.default_rng, range(25))):
        told = " ".join(check["message"] for check in analysed(*study, **usual).run["checks"])
        for option, value in set(ADVICE.findall(told)):
            analysed(*study, **usual, **{option: value})
            followed.append(option)
    assert set(followed) == {"covariates", "subject", "exclude"}


@pytest.mark.parametrize(("cases", "advised"), [(1, False), (2, True)])
def test_too_few_individuals_are_not_to_be_named(cases, advised):
    patient = np.arange(12) % 4
    y = patient < cases
    study = frames(planted(y, 2), y, patient=[f"P{p}" for p in patient])
    results = analysed(*study, **NO_VALIDATION, label="status")
    (message,) = (note.message for note in results.warnings if note.kind == "replicates")
    assert ("--subject patient" in message) == advised
