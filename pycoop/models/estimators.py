"""Estimators at one alpha."""

from __future__ import annotations

from numbers import Real
from typing import Any, Self

from numpy.typing import ArrayLike

from pycoop.models.base import Classification, ClassWeight, CoopModel, Regression
from pycoop.solver.penalties import GroupWeights
from pycoop.solver.problem import MAX_ITER


class AtOneAlpha(CoopModel):
    """A model at the alpha that it is given."""

    def __init__(
        self,
        groups: Any = None,
        *,
        penalty: str = "coop",
        alpha: float = 0.01,
        l1_ratio: float = 0.5,
        ridge: float = 0.0,
        group_weights: GroupWeights = None,
        fit_intercept: bool = True,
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
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.tol = tol
        self.max_iter = max_iter

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the model at `alpha`.

        Parameters
        ----------
        X : (n, p) dense array or DataFrame.
        y : (n,) responses or classes; for survival, (n, 2) times and events, or a structured array.
        sample_weight : (n,), which make the loss a weighted mean.
        """
        if not isinstance(self.alpha, Real):
            raise ValueError(f"alpha must be a positive number; got {self.alpha!r}.")
        data = self._check(X, y, sample_weight)
        self._keep(self._path(data, alphas=[self.alpha]), 0, data)
        return self


class CoopRegressor(Regression, AtOneAlpha):
    """Least squares with a grouped penalty: ``mean((y - b0 - X b)**2) / 2 + alpha * penalty(b)``.

    Parameters
    ----------
    groups : one label for each column, or a mapping or Series from column name to label.
        By default each column is a group.
    alpha : the strength of the penalty: the paper's lambda divided by n.
    standardize : penalise the columns at unit standard deviation. ``coef_`` is on the original
        scale either way.
    penalty, l1_ratio, ridge, group_weights, fit_intercept, tol, max_iter : as in `fit_path`. With
        one alpha to solve, a tighter `tol` costs a single further step, so the default is 1e-9.

    Attributes
    ----------
    coef_ : (p,)
    intercept_ : float
    groups_ : each column's label
    gap_ : the duality gap
    n_iter_ : Newton steps at `alpha`
    """


class CoopClassifier(Classification, AtOneAlpha):
    """Two-class logistic regression with a grouped penalty. Positive favours ``classes_[1]``.

    Parameters
    ----------
    groups, alpha, standardize : as in `CoopRegressor`.
    class_weight : ``"balanced"`` gives the two classes the same total weight; a mapping gives each
        class's weight. Either multiplies `sample_weight`.
    penalty, l1_ratio, ridge, group_weights, fit_intercept, tol, max_iter : as in `fit_path`.

    Attributes
    ----------
    classes_ : (2,), in sorted order
    coef_, intercept_ : (1, p) and (1,), as in scikit-learn's classifiers
    groups_, gap_, n_iter_ : as in `CoopRegressor`
    """

    def __init__(
        self,
        groups: Any = None,
        *,
        penalty: str = "coop",
        alpha: float = 0.01,
        class_weight: ClassWeight = None,
        l1_ratio: float = 0.5,
        ridge: float = 0.0,
        group_weights: GroupWeights = None,
        fit_intercept: bool = True,
        standardize: bool = False,
        tol: float = 1e-9,
        max_iter: int = MAX_ITER,
    ) -> None:
        super().__init__(
            groups,
            penalty=penalty,
            alpha=alpha,
            l1_ratio=l1_ratio,
            ridge=ridge,
            group_weights=group_weights,
            fit_intercept=fit_intercept,
            standardize=standardize,
            tol=tol,
            max_iter=max_iter,
        )
        self.class_weight = class_weight
