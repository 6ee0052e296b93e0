import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from patsy.contrasts import Diff
from sklearn.linear_model import LinearRegression

from pycoop import BackwardDifferenceEncoder
from tests.support import ROOT, external

LEVELS = ["none", "low", "high", "toxic"]


def test_coding_matches_patsy():
    coded = BackwardDifferenceEncoder([LEVELS]).fit_transform([[level] for level in LEVELS])
    assert_allclose(coded, Diff().code_without_intercept(LEVELS).matrix)


def test_coefficients_are_steps_and_effects_are_levels():
    rng = np.random.default_rng(0)
    dose, grade = rng.integers(4, size=(2, 200))
    frame = pd.DataFrame(
        {"dose": pd.Categorical.from_codes(dose, LEVELS, ordered=True), "grade": grade}
    )
    encoder = BackwardDifferenceEncoder({"grade": [3, 2, 1, 0]}).set_output(transform="pandas")
    coded = encoder.fit_transform(frame)
    effects = encoder.effects(
        LinearRegression().fit(coded, np.array([0, 1, 1, 6])[dose] + grade).coef_
    )
    assert list(encoder.groups_) == ["dose"] * 3 + ["grade"] * 3
    assert coded.columns[0] == "dose: none to low"
    assert_allclose(effects["effect"], [-2, -1, -1, 4, 1.5, 0.5, -0.5, -1.5], atol=1e-9)
    assert_allclose(effects["step"].dropna(), [1, 0, 5, -1, -1, -1], atol=1e-9)


def test_an_unknown_level_is_named():
    with pytest.raises(ValueError, match="x0 holds huge"):
        BackwardDifferenceEncoder([LEVELS]).fit([["low"]]).transform([["huge"]])


def test_german_credit_example():
    data = external("data/studies/german/german.data")
    command = [sys.executable, ROOT / "examples/german_credit.py", data, "--splits", "2"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert output.startswith("330 customers")
    assert ["savings", "3", "3", "0", "up"] in [line.split()[:5] for line in output.splitlines()]
