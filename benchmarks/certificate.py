"""The objective and the duality gap in plain NumPy, sharing no code with the solver.

The tests and the benchmarks judge every solver, ours included, with these.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit, xlogy

Floats = NDArray[np.float64]


class Certificate:
    """A problem with an intercept, equal sample weights and the default group weights."""

    def __init__(
        self, X: Floats, y: Floats, groups: ArrayLike, penalty: str, family: str, ridge: float = 0
    ) -> None:
        self.ridge = ridge
        self.X, self.y, self.binomial = X, y, family == "binomial"
        self.codes = np.unique(groups, return_inverse=True)[1]
        self.weights = np.sqrt(np.bincount(self.codes))
        self.by_sign = "coop" in penalty
        self.l1 = 1.0 if penalty == "lasso" else 0.5 if "sparse" in penalty else 0.0

    def _norms(self, v: Floats) -> Floats:
        parts = [np.maximum(v, 0), np.minimum(v, 0)] if self.by_sign else [v]
        return np.sqrt([np.bincount(self.codes, part**2) for part in parts])

    def dual_norm(self, g: Floats) -> float:
        if self.l1 == 0:
            return (self._norms(g) / self.weights).max()
        low, high = 0.0, np.abs(g).max() / self.l1
        for _ in range(0 if self.l1 == 1 else 60):
            middle = (low + high) / 2
            rest = np.sign(g) * np.maximum(np.abs(g) - middle * self.l1, 0)
            inside = (self._norms(rest) <= middle * (1 - self.l1) * self.weights).all()
            low, high = (low, middle) if inside else (middle, high)
        return high

    def objective(self, alpha: float, coef: Floats, intercept: float) -> float:
        eta = intercept + self.X @ coef
        loss = np.logaddexp(0, eta) - self.y * eta if self.binomial else (self.y - eta) ** 2 / 2
        grouped = (self._norms(coef) * self.weights).sum()
        penalty = self.l1 * np.abs(coef).sum() + (1 - self.l1) * grouped
        return loss.mean() + alpha * ((1 - self.ridge) * penalty + self.ridge / 2 * coef @ coef)

    def null_objective(self) -> float:
        mean = self.y.mean()
        intercept = np.log(mean / (1 - mean)) if self.binomial else mean
        return self.objective(0, np.zeros(self.X.shape[1]), intercept)

    def gap(self, alpha: float, coef: Floats, intercept: float) -> float:
        eta = intercept + self.X @ coef
        residual = self.y - (expit(eta) if self.binomial else eta)
        spread = expit(eta) * expit(-eta) if self.binomial else np.ones(len(eta))
        residual -= spread * residual.sum() / spread.sum()
        g, level, conjugate = self.X.T @ residual / len(eta), alpha * (1 - self.ridge), 0.0
        if self.ridge:
            rest = np.sign(g) * np.maximum(np.abs(g) - level * self.l1, 0)
            excess = np.maximum(self._norms(rest) - level * (1 - self.l1) * self.weights, 0)
            conjugate = (excess**2).sum() / (2 * alpha * self.ridge)
        else:
            residual *= alpha / max(alpha, self.dual_norm(g))
        if self.binomial:
            p = np.clip(self.y - residual, 0, 1)
            dual = -(xlogy(p, p) + xlogy(1 - p, 1 - p)).mean()
        else:
            dual = (residual * (self.y - residual / 2)).mean()
        return self.objective(alpha, coef, intercept) - dual + conjugate

    def worst_gap(self, alphas: Floats, coefs: Floats, intercepts: Floats) -> float:
        """The largest gap along a path, relative to the null objective."""
        return max(map(self.gap, alphas, coefs, intercepts)) / self.null_objective()
