"""Estimators that choose alpha by cross-validation."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from copy import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit
from sklearn.base import is_classifier
from sklearn.metrics import get_scorer, get_scorer_names
from sklearn.model_selection import check_cv
from sklearn.utils.parallel import Parallel, delayed

from pycoop._typing import Array, Floats
from pycoop.models.base import Classification, ClassWeight, Data, PathModel, Regression
from pycoop.models.selection import choose, deviance, mean_and_se, mistakes
from pycoop.solver.penalties import GroupWeights
from pycoop.solver.problem import MAX_ITER, TOLERANCE, Path

Scoring = str | Callable[..., float]
Loss = Callable[[Path, Data, Array, Array], Floats]  # a fold's at each alpha; of train and test


def _mean_of(each: Callable[[Floats, Floats], Floats]) -> Loss:
    """From the elementwise loss of y and the linear predictor."""

    def loss(path: Path, data: Data, train: Array, test: Array) -> Floats:
        own = data[test]
        eta = own.X @ path.coefs.T + path.intercepts
        return np.average(each(own.y[:, None], eta), axis=0, weights=own.weight)

    return loss


class CrossValidated(PathModel):
    """A model whose alpha has the least held-out loss along one shared path."""

    cv: Any
    scoring: Scoring
    rule: str
    n_jobs: int | None

    def _losses(self, data: Data) -> dict[str, Loss]:
        raise NotImplementedError

    def _splits(self, data: Data, groups: ArrayLike | None) -> Any:
        splitter = check_cv(self.cv, data.y, classifier=is_classifier(self))
        return splitter.split(data.X, data.y, groups)

    def _for_scorer(self, y: Floats) -> Array:
        return self.classes_[y.astype(int)] if is_classifier(self) else y

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Choose alpha, and fit all samples at it.

        Parameters
        ----------
        X : (n, p) dense array or DataFrame.
        y : (n,) responses or classes; for survival, (n, 2) times and events, or a structured array.
        sample_weight : (n,), which make the loss a weighted mean.
        groups : (n,) labels of the *samples*, for a splitter such as ``GroupKFold``, as everywhere
            in scikit-learn. The groups of columns go to the constructor.
        """
        if self.rule not in ("min", "1se"):
            raise ValueError(f"rule must be 'min' or '1se'; got {self.rule!r}.")
        data = self._check(X, y, sample_weight)
        losses = self._losses(data)
        if not callable(self.scoring) and self.scoring not in (*losses, *get_scorer_names()):
            raise ValueError(
                f"scoring must be one of {', '.join(losses)}, or a scikit-learn scorer; "
                f"got {self.scoring!r}."
            )
        loss = None if callable(self.scoring) else losses.get(self.scoring)
        self._fit_whole_path(data)
        weight, rows = data.weights, np.arange(len(data.y))
        splits = [(rows[a], rows[b]) for a, b in self._splits(data, groups) if weight[b].any()]
        if not splits:
            raise ValueError("cv holds out no sample with any weight. Give another splitter.")
        self.fold_losses_ = np.array(
            Parallel(self.n_jobs, prefer="threads")(
                delayed(self._score_fold)(data, train, test, loss) for train, test in splits
            )
        )
        if not np.isfinite(self.fold_losses_).all():
            raise ValueError("The scorer gave NaN or infinity in a fold. Use larger folds.")
        sizes = np.array([weight[test].sum() for _, test in splits])
        self.cv_loss_, self.cv_se_ = mean_and_se(self.fold_losses_, sizes)
        self._choose(choose(self.cv_loss_, self.cv_se_, self.rule), data)
        return self

    def _score_fold(self, data: Data, train: Array, test: Array, loss: Loss | None) -> Floats:
        path = self._path(data[train], alphas=self.alphas_)
        if loss is None:
            return -self._apply_scorer(path, data[train], data[test])
        return loss(path, data, train, test)

    def _apply_scorer(self, path: Path, training: Data, data: Data) -> Floats:
        scorer, model = get_scorer(self.scoring), copy(self)
        if hasattr(model, "feature_names_in_"):
            del model.feature_names_in_  # the scorer gets arrays
        y = self._for_scorer(data.y)
        weights = {} if data.weight is None else {"sample_weight": data.weight}
        scores = []
        for index in range(len(path.alphas)):
            model._keep(path, index, training)
            scores.append(scorer(model, data.X, y, **weights))
        return np.array(scores, float)


class CoopRegressorCV(Regression, CrossValidated):
    """`CoopRegressor`, with alpha chosen by cross-validation along one shared path.

    Parameters
    ----------
    alphas, n_alphas, alpha_min_ratio : the path, as in `fit_path`.
    cv : a number of folds, any scikit-learn splitter, or a list of (train, test) indices.
    scoring : ``"squared_error"``, which is the ``"deviance"`` here; or a scikit-learn scorer or
        its name.
    rule : ``"min"``, or ``"1se"`` for the largest alpha within one standard error of the minimum.
    n_jobs : folds to fit at once, in threads.
    groups, standardize : as in `CoopRegressor`.
    penalty, l1_ratio, ridge, group_weights, fit_intercept, tol, max_iter : as in `fit_path`.

    Attributes
    ----------
    alpha_, alphas_ : the chosen alpha, and all of them, decreasing
    cv_loss_, cv_se_ : the mean loss at each alpha (minus the score, for a scorer), and its error
    fold_losses_ : (folds, alphas)
    path_ : the `Path` on all samples
    coef_, intercept_, groups_, gap_, n_iter_ : as in `CoopRegressor`, at `alpha_`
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
        fit_intercept: bool = True,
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
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.tol = tol
        self.max_iter = max_iter

    def _losses(self, data: Data) -> dict[str, Loss]:
        return dict.fromkeys(("deviance", "squared_error"), _mean_of(lambda y, eta: (y - eta) ** 2))


class CoopClassifierCV(Classification, CrossValidated):
    """`CoopClassifier`, with alpha chosen by cross-validation; a number of folds is stratified.

    Parameters
    ----------
    scoring : ``"deviance"``, ``"error"``, ``"weighted_error"``, ``"squared_error"`` (of the
        probability), or a scikit-learn scorer or its name.
    error_costs : for ``"weighted_error"``, a mapping from each class to the cost of mistaking a
        sample of it. By default the classes count equally, whatever their sizes.
    class_weight : as in `CoopClassifier`. It weighs the held-out losses too.
    alphas, n_alphas, alpha_min_ratio, cv, rule, n_jobs : as in `CoopRegressorCV`.
    groups, standardize : as in `CoopRegressor`.
    penalty, l1_ratio, ridge, group_weights, fit_intercept, tol, max_iter : as in `fit_path`.

    Its attributes are those of `CoopClassifier` and `CoopRegressorCV`.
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
        error_costs: Mapping[Any, float] | None = None,
        class_weight: ClassWeight = None,
        rule: str = "min",
        n_jobs: int | None = None,
        l1_ratio: float = 0.5,
        ridge: float = 0.0,
        group_weights: GroupWeights = None,
        fit_intercept: bool = True,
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
        self.error_costs = error_costs
        self.class_weight = class_weight
        self.rule = rule
        self.n_jobs = n_jobs
        self.l1_ratio = l1_ratio
        self.ridge = ridge
        self.group_weights = group_weights
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.tol = tol
        self.max_iter = max_iter

    def _losses(self, data: Data) -> dict[str, Loss]:
        each: dict[str, Callable[[Floats, Floats], Floats]] = {
            "deviance": deviance,
            "error": mistakes,
            "weighted_error": lambda y, eta: self._costs(data)[y.astype(int)] * mistakes(y, eta),
            "squared_error": lambda y, eta: (y - expit(eta)) ** 2,
        }
        return {name: _mean_of(loss) for name, loss in each.items()}

    def _costs(self, data: Data) -> Floats:
        if self.error_costs is None:
            share = np.average(data.y, weights=data.weight)
            return 0.5 / np.array([1 - share, share])
        if set(self.error_costs) != set(self.classes_) or min(self.error_costs.values()) < 0:
            raise ValueError(
                f"error_costs must give a cost of 0 or more to each of {self.classes_.tolist()}."
            )
        return np.array([self.error_costs[label] for label in self.classes_], float)
