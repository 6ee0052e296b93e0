"""Cox models, as scikit-survival has its estimators."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import check_cv
from sklearn.utils.validation import validate_data

from pycoop._typing import Array, Floats
from pycoop.models.base import CoopModel, Data
from pycoop.models.cox import concordance, cumulative_hazard, held_out_deviance
from pycoop.models.cv import CrossValidated, Loss, Scoring
from pycoop.models.estimators import AtOneAlpha
from pycoop.solver.path import check_sample_weight, check_survival
from pycoop.solver.penalties import GroupWeights
from pycoop.solver.problem import MAX_ITER, TOLERANCE, Path


@dataclass(frozen=True)
class StepFunction:
    """It is `y[i]` from the time `x[i]` until the next, and `start` before the first."""

    x: Floats
    y: Floats
    start: float

    def __call__(self, times: ArrayLike) -> Floats:
        return np.append(self.start, self.y)[np.searchsorted(self.x, times, side="right")]


class Survival(CoopModel):
    """Cox's partial likelihood."""

    _family = "cox"
    fit_intercept = True  # the loss cannot see a constant, so the columns may as well be centred

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def _validate(self, X: Any, y: Any) -> tuple[Floats, Floats]:
        return validate_data(self, X, dtype=np.float64), check_survival(y)

    def _set_coef(self, coef: Floats, intercept: float) -> None:
        self.coef_, self.intercept_ = coef, intercept

    def _keep(self, path: Path, index: int, data: Data) -> None:
        super()._keep(path, index, data)
        risk = data.X @ self.coef_
        self.intercept_ = -float(np.average(risk, weights=data.weights))
        counted = data.weights > 0
        self.unique_times_ = np.unique(data.y[counted, 0])
        self.cumulative_hazard_ = cumulative_hazard(
            data.y[counted],
            data.weights[counted],
            risk[counted] + self.intercept_,
            self.unique_times_,
        )

    def predict(self, X: ArrayLike) -> Floats:
        """The (n,) risks of (n, p) X: log hazard ratios to the average training sample."""
        return self._linear_predictor(X)

    def predict_cumulative_hazard_function(self, X: ArrayLike, return_array: bool = False) -> Array:
        """Breslow's estimate for each row of (n, p) X.

        That is (n,) functions of time; or with `return_array`, (n, times) values at
        `unique_times_`.
        """
        hazards = np.outer(np.exp(self.predict(X)), self.cumulative_hazard_)
        return hazards if return_array else self._as_functions(hazards, 0.0)

    def predict_survival_function(self, X: ArrayLike, return_array: bool = False) -> Array:
        """The chance of each row of (n, p) X to be free of the event.

        That is (n,) functions of time; or with `return_array`, (n, times) values at
        `unique_times_`.
        """
        chances = np.exp(-self.predict_cumulative_hazard_function(X, return_array=True))
        return chances if return_array else self._as_functions(chances, 1.0)

    def _as_functions(self, rows: Floats, start: float) -> Array:
        return np.array([StepFunction(self.unique_times_, row, start) for row in rows], object)

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Harrell's C of the risks of (n, p) X, against `y` and `sample_weight` as for `fit`."""
        times, weight = check_survival(y), 1 if sample_weight is None else sample_weight
        return concordance(times, check_sample_weight(weight, len(times)), self.predict(X))


class CoopSurvival(Survival, AtOneAlpha):
    """Cox's proportional hazards model with a grouped penalty, and Breslow's ties.

    ``y`` is (n, 2): the time, and 1 for an event or 0 for a censored time; or scikit-survival's
    structured array.

    Parameters
    ----------
    groups, alpha, standardize : as in `CoopRegressor`.
    penalty, l1_ratio, ridge, group_weights, tol, max_iter : as in `fit_path`.

    Attributes
    ----------
    coef_ : (p,) log hazard ratios
    intercept_ : what makes the training samples' mean risk 0
    unique_times_, cumulative_hazard_ : the training times, and Breslow's estimate for a risk of 0
    groups_, gap_, n_iter_ : as in `CoopRegressor`
    """

    def __init__(
        self,
        groups: Any = None,
        *,
        penalty: str = "coop",
        alpha: float = 0.01,
        l1_ratio: float = 0.5,
        ridge: float = 0.0,
        group_weights: GroupWeights = None,
        standardize: bool = False,
        tol: float = 1e-9,
        max_iter: int = MAX_ITER,
    ) -> None:
        self.groups = groups
        self.penalty = penalty
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.ridge = ridge
        self.group_weights = group_weights
        self.standardize = standardize
        self.tol = tol
        self.max_iter = max_iter


class CoopSurvivalCV(Survival, CrossValidated):
    """`CoopSurvival`, with alpha chosen by cross-validation; a number of folds shares the events.

    Parameters
    ----------
    scoring : ``"deviance"``, of the partial likelihood of all samples less that of the training
        ones (Verweij and van Houwelingen, 1993); ``"c_index"``, whose loss is minus C within each
        fold; or a scorer, which gets ``y`` as scikit-survival's structured array.
    alphas, n_alphas, alpha_min_ratio, cv, rule, n_jobs : as in `CoopRegressorCV`.
    groups, standardize : as in `CoopRegressor`.
    penalty, l1_ratio, ridge, group_weights, tol, max_iter : as in `fit_path`.

    Its attributes are those of `CoopSurvival` and `CoopRegressorCV`.
    """

    def __init__(
        self,
        groups: Any = None,
        *,
        penalty: str = "coop",
        alphas: ArrayLike | None = None,
        n_alphas: int = 100,
        alpha_min_ratio: float = 0.01,
        cv: Any = 5,
        scoring: Scoring = "deviance",
        rule: str = "min",
        n_jobs: int | None = None,
        l1_ratio: float = 0.5,
        ridge: float = 0.0,
        group_weights: GroupWeights = None,
        standardize: bool = False,
        tol: float = TOLERANCE,
        max_iter: int = MAX_ITER,
    ) -> None:
        self.groups = groups
        self.penalty = penalty
        self.alphas = alphas
        self.n_alphas = n_alphas
        self.alpha_min_ratio = alpha_min_ratio
        self.cv = cv
        self.scoring = scoring
        self.rule = rule
        self.n_jobs = n_jobs
        self.l1_ratio = l1_ratio
        self.ridge = ridge
        self.group_weights = group_weights
        self.standardize = standardize
        self.tol = tol
        self.max_iter = max_iter

    def _splits(self, data: Data, groups: ArrayLike | None) -> Any:
        events = data.y[:, 1]
        return check_cv(self.cv, events, classifier=True).split(data.X, events, groups)

    def _losses(self, data: Data) -> dict[str, Loss]:
        return {"deviance": _deviance, "c_index": _minus_c_index}

    def _for_scorer(self, y: Floats) -> Array:
        return np.array(list(map(tuple, y[:, ::-1])), [("event", bool), ("time", float)])


def _deviance(path: Path, data: Data, train: Array, test: Array) -> Floats:
    train, test = (rows[data.weights[rows] > 0] for rows in (train, test))
    both = data[np.append(train, test)]
    added = held_out_deviance(both.y, both.weights, both.X @ path.coefs.T, np.arange(len(train)))
    return added / data.weights[test].sum()


def _minus_c_index(path: Path, data: Data, train: Array, test: Array) -> Floats:
    own = data[test]
    return -np.array([concordance(own.y, own.weights, own.X @ coef) for coef in path.coefs])
