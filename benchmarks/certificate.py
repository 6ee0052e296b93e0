"""The objective and the duality gap in plain NumPy, sharing no code with the solver.

The tests and the benchmarks judge every solver, ours included, with these.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit, log_softmax, xlogy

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
        grouped = (self._norms(coef) * self.weights).sum()
        penalty = self.l1 * np.abs(coef).sum() + (1 - self.l1) * grouped
        penalty = (1 - self.ridge) * penalty + self.ridge / 2 * coef @ coef
        return self.loss(intercept + self.X @ coef) + alpha * penalty

    def loss(self, eta: Floats) -> float:
        each = np.logaddexp(0, eta) - self.y * eta if self.binomial else (self.y - eta) ** 2 / 2
        return each.mean()

    def residual(self, eta: Floats) -> Floats:
        """Minus n times the loss's gradient, made to sum to zero."""
        residual = self.y - (expit(eta) if self.binomial else eta)
        spread = expit(eta) * expit(-eta) if self.binomial else np.ones(len(eta))
        return residual - spread * residual.sum() / spread.sum()

    def dual(self, eta: Floats, scale: float) -> float:
        """At most the loss's share of the dual objective, at `scale` times the residual."""
        residual = scale * self.residual(eta)
        if self.binomial:
            p = np.clip(self.y - residual, 0, 1)
            return -(xlogy(p, p) + xlogy(1 - p, 1 - p)).mean()
        return (residual * (self.y - residual / 2)).mean()

    def alpha_max(self) -> float:
        residual = self.residual(np.zeros(len(self.y)))
        return self.dual_norm(self.X.T @ residual / len(residual)) / (1 - self.ridge)

    def null_objective(self) -> float:
        mean = self.y.mean()
        intercept = np.log(mean / (1 - mean)) if self.binomial else mean
        return self.objective(0, np.zeros(self.X.shape[1]), intercept)

    def gap(self, alpha: float, coef: Floats, intercept: float) -> float:
        eta = intercept + self.X @ coef
        g, level = self.X.T @ self.residual(eta) / len(eta), alpha * (1 - self.ridge)
        conjugate, scale = 0.0, 1.0
        if self.ridge:
            rest = np.sign(g) * np.maximum(np.abs(g) - level * self.l1, 0)
            excess = np.maximum(self._norms(rest) - level * (1 - self.l1) * self.weights, 0)
            conjugate = (excess**2).sum() / (2 * alpha * self.ridge)
        else:
            scale = alpha / max(alpha, self.dual_norm(g))
        return self.objective(alpha, coef, intercept) - self.dual(eta, scale) + conjugate

    def worst_gap(self, alphas: Floats, coefs: Floats, intercepts: Floats) -> float:
        """The largest gap along a path, relative to the null objective."""
        return max(map(self.gap, alphas, coefs, intercepts)) / self.null_objective()


class CoxCertificate(Certificate):
    """Each event time is a choice among those at risk. The loss counts from the saturated model.

    The loss is a sum of cross-entropies, so its conjugate is at most the sum of theirs: entropies.
    """

    def __init__(
        self, X: Floats, y: Floats, groups: ArrayLike, penalty: str, ridge: float = 0
    ) -> None:
        super().__init__(X, y, groups, penalty, "cox", ridge)
        times = np.unique(y[y[:, 1] == 1, 0])[:, None]
        self.at_risk, self.died = y[:, 0] >= times, (y[:, 0] == times) * y[:, 1]
        self.deaths = self.died.sum(axis=1, keepdims=True)
        self.saturated = xlogy(self.deaths, self.deaths).sum()

    def _log_shares(self, eta: Floats) -> Floats:
        return log_softmax(np.where(self.at_risk, eta, -np.inf), axis=1)

    def loss(self, eta: Floats) -> float:
        return (-self._log_shares(eta)[self.died > 0].sum() - self.saturated) / len(eta)

    def residual(self, eta: Floats) -> Floats:
        return (self.died - self.deaths * np.exp(self._log_shares(eta))).sum(axis=0)

    def dual(self, eta: Floats, scale: float) -> float:
        q = (1 - scale) * self.died / self.deaths + scale * np.exp(self._log_shares(eta))
        return (-(self.deaths * xlogy(q, q)).sum() - self.saturated) / len(eta)

    def null_objective(self) -> float:
        return self.loss(np.zeros(len(self.y)))
