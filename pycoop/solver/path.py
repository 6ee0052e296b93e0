"""`fit_path`: the solver's public face, which checks its arguments."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from pycoop._typing import Floats
from pycoop.solver.penalties import (
    Groups,
    GroupWeights,
    encode_groups,
    groups_by_position,
    lay_out,
    weigh_groups,
)
from pycoop.solver.problem import MAX_ITER, TOLERANCE, Path, Problem


def fit_path(
    X: ArrayLike,
    y: ArrayLike,
    groups: Groups = None,
    *,
    penalty: str = "coop",
    family: str = "gaussian",
    alphas: ArrayLike | None = None,
    n_alphas: int = 100,
    alpha_min_ratio: float = 0.01,
    l1_ratio: float = 0.5,
    ridge: float = 0.0,
    group_weights: GroupWeights = None,
    sample_weight: ArrayLike | None = None,
    fit_intercept: bool = True,
    tol: float = TOLERANCE,
    max_iter: int = MAX_ITER,
) -> Path:
    """Minimise ``mean_i loss(y_i, b0 + x_i . b) + alpha * penalty(b)`` along a path of alphas.

    Parameters
    ----------
    X : (n, p) dense array, never rescaled or modified.
    y : (n,) response; 0 and 1 for the binomial family. For the cox family, (n, 2): the time, and 1
        for an event or 0 for a censored time; or scikit-survival's structured array.
    groups : one hashable label for each column, in any order. By default each column is a group.
        With a DataFrame, a mapping or a labelled Series is aligned by column name.
    penalty : with ``w_k`` the weight of group k, ``|.|`` the Euclidean norm and r = `l1_ratio`,

        - ``"lasso"``: ``sum_j abs(b_j)``
        - ``"group"``: ``sum_k w_k |b_k|``
        - ``"coop"``: ``sum_k w_k (|max(b_k, 0)| + |max(-b_k, 0)|)``
        - ``"sparse_group"``, ``"sparse_coop"``: ``(1 - r) * group or coop + r * lasso``
    family : ``"gaussian"``, ``(y - eta)**2 / 2``; ``"binomial"``, ``log(1 + exp(eta)) - y eta``;
        or ``"cox"``, ``event * (log(sum of weight * exp(eta) over times no earlier) - eta)``, which
        has Breslow's ties and no intercept.
    alphas : positive values, returned in the order given. By default `n_alphas` log-spaced ones,
        from the smallest that gives the null model down to `alpha_min_ratio` times that.
    ridge : a share below 1, which makes the penalty ``(1 - ridge) * penalty + ridge * |b|**2 / 2``.
    group_weights : a mapping from label to weight; the others have the root of their size.
        A weight of 0 leaves the group unpenalised, under every penalty and any `ridge`.
    sample_weight : (n,) turns the mean into a weighted mean.
    fit_intercept : whether there is an unpenalised b0.
    tol : each duality gap is at most `tol` times the objective of the null model. A point that
        misses it in `max_iter` Newton steps raises scikit-learn's ``ConvergenceWarning``.

    Returns
    -------
    Path, with ``alphas`` (L,), ``coefs`` (L, p), ``intercepts`` (L,) and ``gaps`` (L,).

    Examples
    --------
    >>> X = [[1, 0, 1], [0, 1, 0], [-1, 0, 0], [0, -1, -1]]
    >>> path = fit_path(X, [2, 1, -2, -1], ["a", "a", "b"], alphas=[0.5])
    >>> path.coefs.round(3)
    array([[0.735, 0.367, 0.   ]])
    """
    if family not in ("gaussian", "binomial", "cox"):
        raise ValueError(f"family must be 'gaussian', 'binomial' or 'cox'; got {family!r}.")
    if not 0 < tol < np.inf:
        raise ValueError(f"tol must be positive; got {tol!r}.")
    _check_count("max_iter", max_iter)
    matrix, response, weight = _check_data(X, y, sample_weight, family)
    if isinstance(groups, Mapping) or (hasattr(X, "columns") and hasattr(groups, "iloc")):
        names = list(X.columns) if hasattr(X, "columns") else None
        groups = groups_by_position(groups, names, matrix.shape[1])
    codes, labels = encode_groups(groups, matrix.shape[1])
    problem = Problem(
        matrix,
        response,
        lay_out(penalty, l1_ratio, codes, weigh_groups(codes, labels, group_weights), ridge),
        family=family,
        weight=weight,
        fit_intercept=bool(fit_intercept),
    )
    if alphas is None:
        _check_count("n_alphas", n_alphas)
        if not 0 < alpha_min_ratio < 1:
            raise ValueError(f"alpha_min_ratio must be between 0 and 1; got {alpha_min_ratio!r}.")
        grid = problem.grid(n_alphas, alpha_min_ratio)
    else:
        grid = np.array(alphas, dtype=float, ndmin=1)
        if grid.ndim != 1 or not len(grid) or not ((grid > 0) & (grid < np.inf)).all():
            raise ValueError(
                "alpha must be positive and finite. To leave columns unpenalised, give their "
                "groups a weight of 0 in group_weights."
            )
    path = problem.solve(grid, tol, max_iter)
    if problem.saturated and family == "binomial":
        _warn("The unpenalised columns separate the classes: their coefficients have no limit.")
    missed = ~(path.gaps <= tol * path.null_objective)
    if family == "cox" and group_weights and (problem.saturated or np.isinf(path.gaps).any()):
        _warn("The unpenalised columns order the events: their coefficients have no limit.")
    elif missed.any():
        worst = np.argmax(path.gaps)
        _warn(
            f"{missed.sum()} of {len(grid)} points did not converge: at alpha={grid[worst]:.4g} "
            f"the duality gap is {path.gaps[worst]:.3g}, above the tolerance of "
            f"{tol * path.null_objective:.3g}. Raise max_iter or tol, or scale the columns."
        )
    return path


def _warn(message: str) -> None:
    from sklearn.exceptions import ConvergenceWarning  # a second to import, and rarely needed

    warnings.warn(message, ConvergenceWarning, stacklevel=3)


def _check_count(name: str, value: object) -> None:
    if not isinstance(value, Integral) or value < 1:
        raise ValueError(f"{name} must be a whole number, 1 or more; got {value!r}.")


def _as_floats(name: str, values: ArrayLike) -> Floats:
    if hasattr(values, "toarray"):
        raise TypeError(f"{name} is sparse, and the solver needs it dense: pass {name}.toarray().")
    try:
        array = np.asarray(values)
        if array.dtype.kind == "c":
            raise TypeError("they are complex")
        return np.require(array, np.float64, "A")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers: {error}") from None


def check_sample_weight(sample_weight: ArrayLike, n_samples: int) -> Floats:
    """The weights as an array of `n_samples` numbers."""
    weight = _as_floats("sample_weight", sample_weight)
    if weight.ndim == 0:
        weight = np.full(n_samples, weight)
    if weight.shape != (n_samples,):
        raise ValueError(f"sample_weight has shape {weight.shape}, but X has {n_samples} rows.")
    if not ((weight >= 0) & (weight < np.inf)).all() or not weight.any():
        raise ValueError("Sample weights must be finite, not negative, and not all zero.")
    return weight


def check_survival(y: ArrayLike) -> Floats:
    """(n, 2) times and events, from two such columns or scikit-survival's structured array."""
    if len(names := getattr(getattr(y, "dtype", None), "names", None) or ()) == 2:
        fields = [np.asarray(y)[name] for name in names]
        y = np.transpose(fields[::-1] if fields[0].dtype == bool else fields)
    times = _as_floats("y", y)
    if times.ndim != 2 or times.shape[1] != 2:
        raise ValueError(f"y must have two columns, time and event; its shape is {times.shape}.")
    if not np.isfinite(times).all():
        raise ValueError("y contains NaN or infinity. Remove those samples first.")
    if not np.isin(times[:, 1], (0, 1)).all():
        raise ValueError(
            "The second column of y must hold 1 for an event and 0 for a censored time; the times "
            "come first."
        )
    if (times[:, 0] < 0).any():
        raise ValueError("y holds negative times.")
    return times


def _check_data(
    X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None, family: str
) -> tuple[Floats, Floats, Floats | None]:
    matrix, weight = _as_floats("X", X), None
    response = check_survival(y) if family == "cox" else _as_floats("y", y)
    if matrix.ndim != 2 or not matrix.size:
        raise ValueError(f"X must be a matrix of samples by columns; its shape is {matrix.shape}.")
    if response.shape[:1] != (len(matrix),) or (response.ndim > 1 and family != "cox"):
        hint = ' Times and events need family="cox".' * (response.shape == (len(matrix), 2))
        raise ValueError(f"y has shape {response.shape}, but X has {len(matrix)} rows.{hint}")
    if not np.isfinite(response).all():
        raise ValueError("y contains NaN or infinity. Remove those samples first.")
    if sample_weight is not None:
        weight = check_sample_weight(sample_weight, len(matrix))
        if not weight.all():
            matrix, response, weight = matrix[weight > 0], response[weight > 0], weight[weight > 0]
        weight = weight / weight.sum()
    if family == "cox" and not response[:, 1].any():
        raise ValueError("y holds no event: every time is censored.")
    if family == "binomial":
        cases = np.count_nonzero(response)
        if np.count_nonzero(response == 1) != cases:
            raise ValueError("For the binomial family, y must hold 0 and 1 only.")
        if cases in (0, len(response)):
            raise ValueError("y holds only one class; the binomial family needs both 0 and 1.")
    return matrix, response, weight
