import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from statsmodels.duration.hazard_regression import PHReg

from pycoop import CoopSurvival, CoopSurvivalCV, fit_path, plot_cv, plot_path
from pycoop.models.cox import concordance
from tests.solver.test_cox import problem
from tests.support import ROOT

X, Y, GROUPS = problem(n=90)
STRUCTURED = np.array([(e, t) for t, e in Y], [("status", bool), ("days", float)])


def test_concordance_is_that_of_rs_survival():
    data = pd.read_csv(ROOT / "tests/reference/cox_data.tsv", sep="\t")
    y = data[["time", "event"]].to_numpy(float)
    for row in pd.read_csv(ROOT / "tests/reference/cox_survival.tsv", sep="\t").itertuples():
        assert concordance(y, np.ones(60), data[row.probe].to_numpy()) == pytest.approx(row.c_index)


@pytest.mark.parametrize("y", [Y, STRUCTURED, pd.DataFrame(Y), STRUCTURED[["days", "status"]]])
def test_every_form_of_y_gives_the_solvers_model(y):
    model = CoopSurvival(GROUPS, alpha=0.05).fit(X, y)
    path = fit_path(X, Y, GROUPS, family="cox", alphas=[0.05], tol=1e-9)
    assert_allclose(model.coef_, path.coefs[0])
    assert_allclose(model.predict(X), (X - X.mean(axis=0)) @ model.coef_, atol=1e-12)
    assert model.score(X, y) > 0.7


def test_the_survival_function_is_breslows():
    model = CoopSurvival([0] * 4, group_weights={0: 0}).fit(X[:, :4], Y)
    theirs = PHReg(Y[:, 0], X[:, :4], Y[:, 1]).fit()
    times, hazard, _ = theirs.baseline_cumulative_hazard[0]  # each is the hazard before its time
    expected = np.exp(-hazard * np.exp(X[0, :4] @ theirs.params))
    assert_allclose(model.predict_survival_function(X[:1, :4])[0](times - 1e-9), expected, 1e-5)
    rows = model.predict_cumulative_hazard_function(X[:3, :4], return_array=True)
    assert rows.shape == (3, len(model.unique_times_))


def test_cross_validation_is_verweij_and_van_houwelingens():
    model = CoopSurvivalCV(GROUPS, n_alphas=8, tol=1e-11).fit(X, Y)
    total = np.zeros(8)
    for train, _ in StratifiedKFold(5).split(X, Y[:, 1]):
        path = fit_path(X[train], Y[train], GROUPS, family="cox", alphas=model.alphas_, tol=1e-11)
        whole, part = (PHReg(Y[rows, 0], X[rows], Y[rows, 1]) for rows in (slice(None), train))
        total += [2 * (part.loglike(coef) - whole.loglike(coef)) for coef in path.coefs]
    assert_allclose(model.cv_loss_, total / len(X), rtol=1e-7)
    assert model.alpha_ == model.alphas_[total.argmin()]
    assert plot_cv(model).data and plot_path(model).data


def test_a_scorer_gets_the_structured_array():
    def scorer(model, X, y):
        assert y.dtype.names == ("event", "time")
        return model.score(X, y)

    split = {"groups": np.arange(90) // 2}
    named, own = (
        CoopSurvivalCV(GROUPS, n_alphas=6, scoring=s, cv=GroupKFold(3)).fit(X, Y, **split)
        for s in ("c_index", scorer)
    )
    assert_allclose(named.cv_loss_, own.cv_loss_)


@pytest.mark.parametrize("model", [CoopSurvival(GROUPS), CoopSurvivalCV(GROUPS, n_alphas=5)])
def test_it_works_as_scikit_learn_expects(model):
    pipeline = make_pipeline(StandardScaler(), clone(model))
    name = f"{pipeline.steps[-1][0]}__ridge"
    search = GridSearchCV(pipeline, {name: [0, 0.8]}, cv=3).fit(X, STRUCTURED)
    assert search.best_score_ > 0.65
    own = clone(model).set_params(standardize=True, ridge=search.best_params_[name]).fit(X, Y)
    assert_allclose(pickle.loads(pickle.dumps(own)).predict(X), search.predict(X), atol=1e-4)


def test_a_weight_of_zero_leaves_a_sample_out():
    weight, folds = np.arange(90) % 3, list(StratifiedKFold(3).split(X, Y[:, 1]))
    other = np.where(weight[:, None] > 0, Y, [0, 1])
    first, second = (
        CoopSurvivalCV(GROUPS, n_alphas=6, cv=folds).fit(X, y, weight) for y in (Y, other)
    )
    assert_allclose(first.cv_loss_, second.cv_loss_)
    assert_allclose(first.cumulative_hazard_, second.cumulative_hazard_)
