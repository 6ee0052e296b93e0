"""Times one solver on one saved problem. It runs in the solver's own environment.

python benchmarks/peers.py SOLVER PROBLEM.npz RESULT.npz
"""

import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace

import numpy as np

Fit = Callable[[], tuple[np.ndarray, np.ndarray]]  # gives coefs (L, p) and intercepts (L)
SECONDS = 2.0  # a solver is run again for about this long, and its best time counts


def pycoop(case: SimpleNamespace) -> Fit:
    from pycoop import fit_path

    def fit() -> tuple[np.ndarray, np.ndarray]:
        path = fit_path(
            case.X,
            case.y,
            case.groups,
            penalty=case.penalty,
            family=case.family,
            alphas=case.alphas,
            ridge=case.ridge,
        )
        return path.coefs, path.intercepts

    return fit


def adelie(case: SimpleNamespace, tol: float) -> Fit:
    import adelie as ad

    starts = np.flatnonzero(np.diff(case.groups, prepend=-1))
    weights = np.sqrt(np.bincount(case.groups))
    # Its weights multiply the ridge term too. Scaled columns make that our problem.
    scales = weights[case.groups] if case.ridge else np.ones(len(case.groups))
    X = np.asfortranarray(case.X * scales)
    case.scales = scales

    def loss() -> object:
        if case.family != "cox":
            return getattr(ad.glm, case.family)(case.y)
        time, event = case.y.T.copy()
        return ad.glm.cox(np.full(len(time), -1.0), time, event, tie_method="breslow")

    def fit() -> tuple[np.ndarray, np.ndarray]:
        state = ad.grpnet(
            X,
            loss(),
            intercept=case.family != "cox",
            groups=starts,
            penalty=weights * scales[starts],
            alpha=1 - case.ridge,
            lmda_path=case.alphas,
            tol=tol,
            irls_tol=tol,
            max_iters=10**8,
            early_exit=False,
            progress_bar=False,
            n_threads=1,
        )
        return state.betas, state.intercepts

    return fit


def skglm(case: SimpleNamespace) -> Fit:
    from skglm.datafits import LogisticGroup
    from skglm.penalties import WeightedGroupL2
    from skglm.solvers import GroupProxNewton

    sizes = np.bincount(case.groups)
    starts = np.append(0, sizes.cumsum()).astype(np.int32)
    columns = np.arange(starts[-1], dtype=np.int32)
    solver = GroupProxNewton(tol=1e-8, fit_intercept=True, max_iter=100)

    def fit(alphas: np.ndarray = case.alphas) -> tuple[np.ndarray, np.ndarray]:
        w, eta, rows = np.zeros(len(columns) + 1), np.zeros(len(case.y)), []
        for alpha in alphas:
            penalty = WeightedGroupL2(alpha, np.sqrt(sizes), starts, columns)
            w = solver.solve(
                case.X, 2 * case.y - 1, LogisticGroup(starts, columns), penalty, w, eta
            )[0]
            eta = case.X @ w[:-1] + w[-1]
            rows.append(w.copy())
        return np.array(rows)[:, :-1], np.array(rows)[:, -1]

    fit(case.alphas[:3])  # compiles, which is not timed
    return fit


def scikit_learn(case: SimpleNamespace) -> Fit:
    from sklearn.linear_model import lasso_path

    X, y = np.asfortranarray(case.X - case.X.mean(axis=0)), case.y - case.y.mean()

    def fit() -> tuple[np.ndarray, np.ndarray]:
        # Its gap is relative to twice the null objective.
        coefs = lasso_path(X, y, alphas=case.alphas, tol=0.5e-7, max_iter=10**6)[1].T
        return coefs, case.y.mean() - case.means @ coefs.T

    case.means = case.X.mean(axis=0)
    return fit


def glmnet(
    case: SimpleNamespace, folder: Path, threshold: str
) -> tuple[float, np.ndarray, np.ndarray]:
    np.concatenate([case.X.ravel("F"), case.y, case.alphas]).tofile(folder / "input")
    sizes = map(str, (*case.X.shape, len(case.alphas)))
    script = Path(__file__).with_name("glmnet.R")
    subprocess.run(["Rscript", script, folder, *sizes, case.family, threshold], check=True)
    output = np.fromfile(folder / "output")
    rows = output[1:].reshape(len(case.alphas), -1)
    return output[0], rows[:, 1:], rows[:, 0]


def best_time(fit: Fit) -> tuple[float, np.ndarray, np.ndarray]:
    times: list[float] = []
    while sum(times) < SECONDS:
        started = time.perf_counter()
        coefs, intercepts = fit()
        times.append(time.perf_counter() - started)
    return min(times), coefs.toarray() if hasattr(coefs, "toarray") else coefs, intercepts


def main(solver: str, problem: str, result: str) -> None:
    warnings.simplefilter("ignore")  # the gap says whether a solver converged
    case = SimpleNamespace(**{k: v if v.ndim else v.item() for k, v in np.load(problem).items()})
    name, _, setting = solver.partition(" ")
    if name == "glmnet":
        seconds, coefs, intercepts = glmnet(case, Path(result).parent, setting)
    elif name == "adelie":
        seconds, coefs, intercepts = best_time(adelie(case, float(setting)))
        coefs = coefs * case.scales
    else:
        make = {"pycoop": pycoop, "skglm": skglm, "scikit-learn": scikit_learn}[name]
        seconds, coefs, intercepts = best_time(make(case))
    np.savez(result, seconds=seconds, coefs=coefs, intercepts=intercepts)


if __name__ == "__main__":
    main(*sys.argv[1:])
