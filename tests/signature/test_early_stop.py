import numpy as np
import pytest

from pycoop.methods import METHODS
from pycoop.options import Options
from pycoop.signature.learn import Learner
from tests.support import Toy, read


@pytest.mark.parametrize("rule", ["min", "1se"])
@pytest.mark.parametrize("shift", [0, 0.9])
def test_a_path_that_stops_early_gives_the_same_model(tmp_path, shift, rule):
    study, _ = read(**Toy.of(25, 25, 600, shift).write(tmp_path))
    learner = Learner(study, study.everyone, Options(top=40, rule=rule), np.random.default_rng(0))
    for method in METHODS:
        (whole, _, curve), (short, _, start) = (
            learner.tune(method, whole=w) for w in (True, False)
        )
        count = start.log_odds.shape[1]
        assert count < curve.log_odds.shape[1] == 100
        np.testing.assert_allclose(start.log_odds, curve.log_odds[:, :count], atol=1e-12)
        np.testing.assert_array_equal(short.coef, whole.coef)
