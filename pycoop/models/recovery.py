"""The conditions under which a penalty recovers the true support as n grows (paper, section 3)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pycoop._typing import Floats
from pycoop.solver.penalties import Groups, GroupWeights, encode_groups, weigh_groups

_ROUNDING = 1e-12


@dataclass(frozen=True)
class RecoveryConditions:
    """Whether each penalty's conditions hold, and `by_group`, a table of where they fail.

    Its columns are ``a3``, ``a4`` and ``a5`` with ``coop_ratio``, which A4 needs below 1; and for
    the group Lasso ``whole`` (all zero, or no zero) with ``group_ratio``, also needed below 1.
    """

    coop: bool
    group: bool
    by_group: pd.DataFrame


def check_support_recovery(
    covariance: ArrayLike, coef: ArrayLike, groups: Groups, group_weights: GroupWeights = None
) -> RecoveryConditions:
    """Check A3 to A5, and the group Lasso's conditions, for a covariance and a true `coef`.

    They are those of Chiquet et al. (2012), section 3, for recovering the support as n grows.
    With S the support, Z a group's zero entries, and D diagonal with the group's weight over the
    norm of the entry's part of it, ``R = cov[Z, S] cov[S, S]^-1 D coef[S]``.

    - A3: a group with both signs has no zero.
    - A4: ``max(|R+|, |R-|) < w``.
    - A5: in a group with zeros and one sign s, ``s * R <= 0``.
    - Group Lasso: S is a union of groups, and ``|R| < w``, where a part is the whole group.

    Parameters
    ----------
    covariance : (p, p), positive definite.
    coef : (p,) true coefficients.
    groups, group_weights : as in `fit_path`; no weight may be 0.

    Returns
    -------
    RecoveryConditions, with ``coop``, ``group`` and the table ``by_group``.
    """
    psi, b = np.asarray(covariance, float), np.asarray(coef, float)
    if b.ndim != 1 or psi.shape != (len(b), len(b)) or not np.allclose(psi, psi.T):
        raise ValueError("covariance must be symmetric, with a row for each entry of coef.")
    if not np.isfinite(b).all() or np.linalg.eigvalsh(psi)[0] <= 0:
        raise ValueError("covariance must be positive definite, and coef finite.")
    codes, labels = encode_groups(groups, len(b))
    weights = weigh_groups(codes, labels, group_weights)
    if not weights.all():
        raise ValueError("The conditions are for penalised groups: no weight may be 0.")
    support = b != 0

    def leakage(parts: np.ndarray) -> Floats:
        norms = np.sqrt(np.bincount(parts, b**2))[parts]
        pull = weights[codes[support]] * b[support] / norms[support]
        return psi[:, support] @ np.linalg.solve(psi[np.ix_(support, support)], pull)

    by_sign, whole = leakage(2 * codes + (b < 0)), leakage(codes)
    rows = []
    for k, weight in enumerate(weights):
        zeros, signs = (codes == k) & ~support, set(np.sign(b[(codes == k) & support]))
        r = by_sign[zeros]
        ratio = max(np.linalg.norm(r[r > 0]), np.linalg.norm(r[r < 0])) / weight
        rows.append(
            {
                "a3": len(signs) < 2 or not zeros.any(),
                "a4": ratio < 1 - _ROUNDING,
                "a5": len(signs) != 1 or bool((min(signs) * r <= _ROUNDING).all()),
                "coop_ratio": ratio,
                "whole": not signs or not zeros.any(),
                "group_ratio": np.linalg.norm(whole[zeros]) / weight,
            }
        )
    table = pd.DataFrame(rows, index=pd.Series(labels, name="group"))
    return RecoveryConditions(
        coop=bool(table[["a3", "a4", "a5"]].all(axis=None)),
        group=bool(table["whole"].all() and (table["group_ratio"] < 1 - _ROUNDING).all()),
        by_group=table,
    )
