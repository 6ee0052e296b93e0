import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from pycoop import CoopRegressorIC, simulate


@pytest.mark.parametrize(
    ("penalty", "ridge"), [("coop", 0), ("coop", 2), ("group", 0), ("group", 2), ("lasso", 0)]
)
def test_df_is_unbiased_on_an_orthonormal_design(penalty, ridge):
    """By definition, df is the covariance of the fit with the noise."""
    rng, n = np.random.default_rng(0), 16
    X = np.linalg.qr(rng.normal(size=(n, 12)))[0]
    mean = X @ [3, 2, 1, 0, 2, -2, 1, 0, 0, 0, 0, 0]
    model = CoopRegressorIC(
        np.arange(12) // 4,
        penalty=penalty,
        ridge=ridge,
        noise_variance=1,
        fit_intercept=False,
        alphas=np.array([1.2, 0.6, 0.2]) / n,
    )
    errors = []
    for noise in rng.normal(size=(2500, n)):
        model.fit(X, mean + noise)
        errors.append(model.df_ - (model.path_.coefs @ X.T - mean) @ noise)
    standard_error = np.std(errors, axis=0) / np.sqrt(len(errors))
    assert (np.abs(np.mean(errors, axis=0)) < 3 * standard_error).all()
    assert standard_error.max() < 0.11


@pytest.mark.parametrize(("criterion", "cost"), [("aic", 2), ("bic", np.log(4))])
def test_criterion_in_closed_form(criterion, cost):
    # The positive half (3, 4) shrinks from norm 5 to 4, and the negative half (-2) to -1.
    model = CoopRegressorIC(
        list("aaab"),
        group_weights={"a": 1},
        alphas=[1 / 4],
        criterion=criterion,
        noise_variance=2,
        fit_intercept=False,
    ).fit(np.eye(4), [3, 4, -2, 0.5])
    assert_allclose(model.df_, [1 + 4 / 5 + 1])
    assert_allclose(model.criterion_, [(1 + 1 + 0.25) / 2 + cost * 2.8])


def test_noise_variance_is_that_of_least_squares_when_it_can_be():
    draw = simulate(180, random_state=0)
    expected = sm.OLS(draw.y, sm.add_constant(draw.X)).fit().scale
    assert CoopRegressorIC(draw.groups).fit(draw.X, draw.y).noise_variance_ == pytest.approx(
        expected
    )


def test_noise_variance_with_more_columns_than_samples():
    rng, estimates = np.random.default_rng(0), []
    for _ in range(20):
        X = rng.normal(size=(80, 200))
        y = 3 * X[:, :4].sum(axis=1) + rng.normal(0, 2, 80)
        estimates.append(CoopRegressorIC(np.arange(200) // 4).fit(X, y).noise_variance_)
    assert np.mean(estimates) == pytest.approx(4, rel=0.15)


def test_sparse_penalties_are_sent_to_cross_validation():
    with pytest.raises(ValueError, match="CoopRegressorCV"):
        CoopRegressorIC(penalty="sparse_group").fit(np.eye(3), [1, 2, 3])
