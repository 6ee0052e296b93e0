"""Degrees of freedom, AIC and BIC for the linear model."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pycoop._typing import Array, Bools, Floats, Ints
from pycoop.models.base import Data, PathModel, Regression
from pycoop.solver.path import fit_path
from pycoop.solver.penalties import GroupWeights, encode_groups, weigh_groups
from pycoop.solver.problem import MAX_ITER, TOLERANCE

_LEAST_RESIDUAL_DF = 5  # with fewer, least squares says next to nothing about the noise


def degrees_of_freedom(
    coefs: Floats, reference: Floats, codes: Ints, free: Bools, penalty: str, ridge: float
) -> Floats:
    """For each row b of `coefs`, the sum over active parts of 1 + (p - 1) |b| / |c| / (1 + ridge).

    A part is a group, or for the coop penalty its entries of one sign. c is that part of
    `reference`, and p its size. Each `free` (unpenalised) column counts one.
    """
    df = np.full(len(coefs), float(free.sum()))
    coefs = coefs * ~free
    if penalty == "lasso":
        return df + np.count_nonzero(coefs, axis=1)
    parts: list[tuple[Floats, Floats, Array]] = [(coefs, reference, np.bincount(codes))]
    if penalty == "coop":
        parts = [
            (
                np.maximum(s * coefs, 0),
                np.maximum(s * reference, 0),
                np.bincount(codes, s * reference > 0),
            )
            for s in (1, -1)
        ]
    for b, c, sizes in parts:
        norms = np.sqrt([np.bincount(codes, row**2) for row in b])
        lengths = np.sqrt(np.bincount(codes, c**2))
        slopes = np.divide(sizes - 1, lengths, out=np.zeros(len(lengths)), where=lengths > 0)
        df += np.count_nonzero(norms, axis=1) + norms @ slopes / (1 + ridge)
    return df


def _least_squares(data: Data, ridge: float = 0) -> tuple[Floats, float, int]:
    """The ridge or Moore-Penrose estimate, its residual sum of squares, and the rank of X."""
    root = np.ones(len(data.y)) if data.weight is None else np.sqrt(data.weight)
    X, y = data.X * root[:, None], data.y * root
    left, lengths, right = np.linalg.svd(X, full_matrices=False)
    kept = lengths > 1e-11 * lengths.max(initial=0)
    gains = lengths[kept] / (lengths[kept] ** 2 + ridge)
    coef = right[kept].T @ (gains * (left[:, kept].T @ y))
    return coef, float(np.sum((y - X @ coef) ** 2)), int(kept.sum())


def estimate_noise_variance(data: Data, count: float, *, intercept: bool) -> float:
    """RSS / residual df of least squares: on all columns, or on those that the scaled Lasso picks.

    The scaled Lasso (Sun and Zhang 2012) is the Lasso whose alpha is sqrt(2 log(p) / n) times its
    own residual SD. `data` is centred if there is an intercept.
    """
    total = float(np.average(data.y**2, weights=data.weight))
    columns = data.X.shape[1]
    if count - columns - intercept < _LEAST_RESIDUAL_DF and total > 0:
        X = data.X / data.scales(centre=False)
        path = fit_path(X, data.y, penalty="lasso", sample_weight=data.weight, fit_intercept=False)
        squares = np.average((data.y - path.coefs @ X.T) ** 2, axis=1, weights=data.weight)
        level = np.sqrt(2 * np.log(columns) / count * squares)
        allowed = (path.alphas >= level) & (np.count_nonzero(path.coefs, axis=1) <= count / 2)
        data = replace(data, X=X[:, path.coefs[np.flatnonzero(allowed).max(initial=0)] != 0])
    _, rss, rank = _least_squares(data)
    return max(rss / max(count - rank - intercept, 1), 1e-16 * total) or 1.0


class CoopRegressorIC(Regression, PathModel):
    """`CoopRegressor`, with the alpha that minimises ``RSS / sigma**2 + c * df``.

    Parameters
    ----------
    penalty : ``"lasso"``, ``"group"`` or ``"coop"``. The sparse penalties have no known df.
    criterion : ``"bic"``, where c is log(n), or ``"aic"``, where it is 2. Sample weights count as
        repeats, so n is their sum.
    noise_variance : sigma squared. By default, the residual variance of least squares; where that
        leaves under 5 degrees of freedom, of least squares on the scaled Lasso's columns.
    ridge : the df compare each group with ``(X'X + ridge I)^-1 X'y``; at 0, with the least-squares
        estimate of least norm. Unlike the other estimators' `ridge`, it is no part of the penalty.
    alphas, n_alphas, alpha_min_ratio : the path, as in `fit_path`.
    groups, standardize : as in `CoopRegressor`.
    group_weights, fit_intercept, tol, max_iter : as in `fit_path`.

    Attributes
    ----------
    alpha_, alphas_ : the chosen alpha, and all of them, decreasing
    df_, criterion_ : at each alpha; the intercept is not counted
    noise_variance_ : as given or estimated
    path_ : the `Path`
    coef_, intercept_, groups_, gap_, n_iter_ : as in `CoopRegressor`, at `alpha_`
    """

    l1_ratio = 0.5  # unused by these penalties

    def __init__(
        self,
        groups: Any = None,
        *,
        penalty: str = "coop",
        criterion: str = "bic",
        noise_variance: float | None = None,
        ridge: float = 0.0,
        alphas: ArrayLike | None = None,
        n_alphas: int = 100,
        alpha_min_ratio: float = 0.01,
        group_weights: GroupWeights = None,
        fit_intercept: bool = True,
        standardize: bool = False,
        tol: float = TOLERANCE,
        max_iter: int = MAX_ITER,
    ) -> None:
        self.groups = groups
        self.penalty = penalty
        self.criterion = criterion
        self.noise_variance = noise_variance
        self.ridge = ridge
        self.alphas = alphas
        self.n_alphas = n_alphas
        self.alpha_min_ratio = alpha_min_ratio
        self.group_weights = group_weights
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.tol = tol
        self.max_iter = max_iter

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the path, and keep its best point. X is (n, p); y and sample_weight are (n,)."""
        self._check_settings()
        given = data = self._check(X, y, sample_weight)
        self._fit_whole_path(data)
        count = len(data.y) if data.weight is None else data.weight.sum()
        residuals = data.y - self.path_.coefs @ data.X.T - self.path_.intercepts[:, None]
        rss = count * np.average(residuals**2, axis=1, weights=data.weight)

        scales = data.scales(centre=self.fit_intercept) if self.standardize else 1.0
        data = data if data.weight is None else data[data.weight > 0]
        data = data.centred() if self.fit_intercept else data
        data = replace(data, X=data.X / scales)
        codes, labels = encode_groups(self.groups_, data.X.shape[1])
        free = weigh_groups(codes, labels, self.group_weights)[codes] == 0
        reference = np.zeros(len(codes))
        if self.penalty != "lasso":
            reference = _least_squares(data, self.ridge)[0]
        self.df_ = degrees_of_freedom(
            self.path_.coefs * scales, reference, codes, free, self.penalty, self.ridge
        )
        self.noise_variance_ = self.noise_variance or estimate_noise_variance(
            data, count, intercept=bool(self.fit_intercept)
        )
        cost = np.log(count) if self.criterion == "bic" else 2
        self.criterion_ = rss / self.noise_variance_ + cost * self.df_
        self._choose(int(np.argmin(self.criterion_)), given)
        return self

    def _ridge_share(self) -> float:
        return 0.0

    def _check_settings(self) -> None:
        if self.penalty not in ("lasso", "group", "coop"):
            raise ValueError(
                "Degrees of freedom are known for lasso, group and coop, not for "
                f"{self.penalty!r}. Use CoopRegressorCV."
            )
        if self.criterion not in ("aic", "bic"):
            raise ValueError(f"criterion must be 'aic' or 'bic'; got {self.criterion!r}.")
        if self.noise_variance is not None and not 0 < self.noise_variance < np.inf:
            raise ValueError(f"noise_variance must be positive; got {self.noise_variance!r}.")
        if not 0 <= self.ridge < np.inf:
            raise ValueError(f"ridge must be 0 or more; got {self.ridge!r}.")
