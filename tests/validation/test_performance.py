import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, ndtr
from sklearn import metrics
from statsmodels.stats.proportion import proportion_confint

from benchmarks.intervals import one_study
from pycoop.study.design import Design
from pycoop.validation import intervals, performance

Y = (np.arange(50) < 20) * 1.0
DESIGN = Design.of(Y)
LOG_ODDS = np.random.default_rng(0).normal(2 * Y - 1, 1.5).round()[None, :]


def test_scores_match_scikit_learn():
    called = LOG_ODDS[0] > 0
    assert performance.scores(Y, LOG_ODDS) == pytest.approx(
        {
            "error": metrics.zero_one_loss(Y, called),
            "balanced_error": 1 - metrics.balanced_accuracy_score(Y, called),
            "deviance": 2 * metrics.log_loss(Y, expit(LOG_ODDS[0])),
            "auc": metrics.roc_auc_score(Y, LOG_ODDS[0]),
            "sensitivity": metrics.recall_score(Y, called),
            "specificity": metrics.recall_score(1 - Y, ~called),
        }
    )
    assert performance.baseline(Y)["baseline_error"] == 0.4


@pytest.mark.parametrize("wrong", [0, 7, 30])
def test_wilson_matches_statsmodels(wrong):
    assert intervals.wilson(wrong / 30, 30) == pytest.approx(
        proportion_confint(wrong, 30, method="wilson")
    )


def test_neither_repeats_nor_replicates_narrow_an_interval():
    once = intervals.for_fixed_model(DESIGN, LOG_ODDS)
    assert intervals.for_fixed_model(DESIGN, LOG_ODDS.repeat(10, axis=0)) == pytest.approx(once)
    twice = np.arange(50).repeat(2)
    assert intervals.for_fixed_model(DESIGN[twice], LOG_ODDS[:, twice]) == pytest.approx(once)


def test_intervals_cover_a_known_classifier():
    rng = np.random.default_rng(1)
    draws = [intervals.for_fixed_model(DESIGN, rng.normal(2 * Y - 1)[None, :]) for _ in range(400)]
    for name, truth in {
        "error": ndtr(-1),
        "balanced_error": ndtr(-1),
        "auc": ndtr(np.sqrt(2)),
    }.items():
        assert (
            np.mean([draw[f"{name}_low"] <= truth <= draw[f"{name}_high"] for draw in draws]) > 0.92
        )


def test_a_perfect_small_study_keeps_a_wide_interval():
    assert intervals.for_fixed_model(DESIGN[15:25], (2 * Y - 1)[None, 15:25])["auc_low"] < 0.7


@pytest.mark.parametrize("signal", ["none", "medium"])
def test_nested_intervals_hold_the_final_models_true_scores(signal):
    outcomes = pd.DataFrame(one_study((20, 20), signal, seed) for seed in range(1000, 1020)).mean()
    assert outcomes[list(performance.METRICS)].min() >= 0.9
    assert outcomes["error width"] < 0.55
