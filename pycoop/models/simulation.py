"""The simulation behind the paper's tables 1 and 2."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pycoop._typing import Floats, Ints

_GROUPS, _SIZE, _ACTIVE = 10, 9, 3
_CORRELATION = 0.4
_SIGNAL_VARIANCE = 3.0  # over a noise variance of 1: R^2 = 0.75


@dataclass(frozen=True)
class Simulation:
    """One draw of ``y = X coef + N(0, 1)``, where the rows of X have `covariance`."""

    X: Floats
    y: Floats
    coef: Floats
    groups: Ints
    covariance: Floats


def simulate(
    n: int = 180,
    nonzeros: int = 7,
    *,
    flipped: float = 0.0,
    random_state: int | np.random.Generator | None = None,
) -> Simulation:
    """90 columns in 10 groups of 9, with correlation ``0.4**|i - j|``; three groups are active.

    It is the simulation of Chiquet et al. (2012): ``y = X coef + N(0, 1)``, with an R² of 0.75.

    Parameters
    ----------
    n : the number of samples.
    nonzeros : 1, 3, 5, 7 or 9 in each active group. Five are in the ratios 1, 4, 9, 4, 1.
    flipped : the share of the 90 coefficients that change sign, together with their columns. The
        signal stays as it is, but the groups lose their sign coherence.
    random_state : a seed or a NumPy generator.

    Returns
    -------
    Simulation, with ``X`` (n, 90), ``y`` (n,), ``coef`` and ``groups`` (90,), and ``covariance``.

    Examples
    --------
    >>> draw = simulate(45, 5, random_state=0)
    >>> draw.X.shape, int((draw.coef != 0).sum())
    ((45, 90), 15)
    """
    if nonzeros not in range(1, _SIZE + 1, 2):
        raise ValueError(f"nonzeros must be 1, 3, 5, 7 or 9; got {nonzeros!r}.")
    if not 0 <= flipped <= 1:
        raise ValueError(f"flipped must be between 0 and 1; got {flipped!r}.")
    rng = np.random.default_rng(random_state)
    columns = np.arange(_GROUPS * _SIZE)
    groups, places = np.divmod(columns, _SIZE)
    covariance = _CORRELATION ** np.abs(columns[:, None] - columns)
    coef = np.maximum((nonzeros + 1) / 2 - np.abs(places - _SIZE // 2), 0) ** 2 * (groups < _ACTIVE)
    coef *= np.sqrt(_SIGNAL_VARIANCE / (coef @ covariance @ coef))
    X = rng.standard_normal((n, len(columns))) @ np.linalg.cholesky(covariance).T
    y = X @ coef + rng.standard_normal(n)
    signs = np.where(rng.permutation(columns) < round(flipped * len(columns)), -1.0, 1.0)
    return Simulation(X * signs, y, coef * signs + 0.0, groups, covariance * np.outer(signs, signs))
