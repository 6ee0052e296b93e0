"""A covariance under which only the coop Lasso recovers the support, and the simulation of it.

python -m benchmarks.support_recovery
"""

import numpy as np

from pycoop import CoopRegressor, check_support_recovery

COEF = np.array([1.0, 1, -1, -1, 0, 0, 0, 0])
GROUPS = [0, 0, 1, 1, 2, 2, 3, 3]
NOISE_SD = 0.1

# The third pair follows the signal with opposite signs. Together they pull with 1.2 times their
# weight, which lets the group Lasso in; each sign alone pulls with only 0.85 times it.
COVARIANCE = np.eye(8)
COVARIANCE[4:6, :4] = np.outer([0.3, -0.3], COEF[:4])
COVARIANCE[:4, 4:6] = COVARIANCE[4:6, :4].T
COVARIANCE[4, 5] = COVARIANCE[5, 4] = -0.36


def recovery_rate(penalty: str, n: int, draws: int) -> float:
    """The share of draws with every sign right. Alpha falls more slowly than 1/sqrt(n)."""
    rng, hits = np.random.default_rng(n), 0
    for _ in range(draws):
        X = rng.multivariate_normal(np.zeros(8), COVARIANCE, n, method="cholesky")
        y = X @ COEF + NOISE_SD * rng.standard_normal(n)
        model = CoopRegressor(GROUPS, penalty=penalty, alpha=0.5 * n ** (-1 / 3)).fit(X, y)
        hits += np.array_equal(np.sign(model.coef_), COEF)
    return hits / draws


if __name__ == "__main__":
    print(check_support_recovery(COVARIANCE, COEF, GROUPS).by_group.round(3), end="\n\n")
    print("| n | lasso | group | coop |\n|---|---|---|---|")
    for size in (20, 100, 500, 2500, 12500):
        rates = [
            f"{recovery_rate(penalty, size, 500):.0%}" for penalty in ("lasso", "group", "coop")
        ]
        print(f"| {size:,} | {' | '.join(rates)} |")
