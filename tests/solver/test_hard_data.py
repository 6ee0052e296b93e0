"""Degenerate data. A ConvergenceWarning fails these tests, as every warning does."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.exceptions import ConvergenceWarning

from benchmarks.certificate import Certificate
from pycoop import fit_path

DESIGNS = {
    "plain": lambda X, rng: X,
    "correlated": lambda X, rng: X + 20 * rng.normal(size=(len(X), 1)),
    "scales from 1e-4 to 1e4": lambda X, rng: X * 10 ** rng.uniform(-4, 4, X.shape[1]),
    "duplicates and constants": lambda X, rng: np.hstack([X, X, -X, np.full((len(X), 2), 0.1)]),
    "binary": lambda X, rng: (X > 0.8) * 1.0,
    "far from zero": lambda X, rng: X**3 + 1000,
}


@pytest.mark.parametrize("design", DESIGNS)
@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    n=st.sampled_from([6, 20, 60]),
    p=st.sampled_from([1, 12, 400]),
    size=st.sampled_from([1, 3, 50]),
    noise=st.sampled_from([0, 2]),  # without noise the classes are separable
    n_alphas=st.sampled_from([2, 25]),
    ratio=st.sampled_from([1e-2, 1e-4]),
    penalty=st.sampled_from(["lasso", "group", "sparse_group", "coop", "sparse_coop"]),
    family=st.sampled_from(["gaussian", "binomial"]),
)
def test_every_point_is_certified(
    design, seed, n, p, size, noise, n_alphas, ratio, penalty, family
):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    y = X[:, :3].sum(axis=1) + noise * rng.normal(size=n)
    y = y if family == "gaussian" else (y > np.median(y)) * 1.0
    X = DESIGNS[design](X, rng)
    X.flags.writeable = False
    groups = rng.integers(max(X.shape[1] // size, 1), size=X.shape[1])
    path = fit_path(
        X, y, groups, penalty=penalty, family=family, n_alphas=n_alphas, alpha_min_ratio=ratio
    )
    judge = Certificate(X - X.mean(axis=0), y, groups, penalty, family)
    intercepts = path.intercepts + path.coefs @ X.mean(axis=0)
    assert judge.worst_gap(path.alphas[::-3], path.coefs[::-3], intercepts[::-3]) <= 1e-7
    assert not path.coefs[:, np.ptp(X, axis=0) == 0].any()


def test_a_constant_response_gives_the_null_model():
    path = fit_path(np.random.default_rng(0).normal(size=(10, 4)), np.full(10, 0.1))
    assert not path.coefs.any()
    assert (path.intercepts == 0.1).all()


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_columns_that_say_nothing_give_the_null_model(family):
    X = np.tile([[0.1, 0.7], [0.3, 0.2], [1.1, 0.6]], (3, 1))
    path = fit_path(X, np.repeat([0, 0, 1], 3), family=family)
    assert path.alpha_max == 0
    assert not path.coefs.any()


def test_an_unpenalised_level_with_one_class_stays_finite():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(40, 10)), np.arange(40) % 2
    X[:, 0] = np.isin(np.arange(40), [1, 3, 5])
    path = fit_path(X, y, family="binomial", group_weights={0: 0})
    assert 10 < path.coefs[:, 0].min() <= path.coefs[:, 0].max() < 60


def test_unpenalised_columns_that_separate_the_classes_warn():
    X = np.random.default_rng(0).normal(size=(20, 3))
    with pytest.warns(ConvergenceWarning, match="separate the classes"):
        path = fit_path(X, X[:, 0] > 0, family="binomial", group_weights={0: 0})
    assert not path.coefs[:, 1:].any()


def test_a_missed_tolerance_warns_with_both_numbers():
    rng = np.random.default_rng(0)
    with pytest.warns(
        ConvergenceWarning, match=r"gap is [\d.e-]+, above the tolerance of [\d.e-]+"
    ):
        path = fit_path(
            rng.normal(size=(30, 60)), rng.normal(size=30), np.arange(60) // 5, max_iter=1
        )
    assert path.gaps.max() > 1e-7 * path.null_objective
