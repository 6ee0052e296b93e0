"""What a check finds, and the test of whether that could explain a separation of the classes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtr

from pycoop._typing import Bools, Floats
from pycoop.messages import Note

_STILL_CLEAR = 0.01  # the one-sided p-value at which a separation has survived
_MOST_OF_IT = 2 / 3  # of its t statistic


@dataclass(frozen=True)
class Finding:
    """`cause` completes "The separation could be due to ...".

    A `plain` finding casts doubt on any separation. Another does so only if the separation fades
    once `suspect`, a block of columns with a row for each array, is allowed for.
    """

    note: Note
    flagged: Bools | None = None  # the arrays that it is about
    cause: str = ""
    plain: bool = False
    suspect: Floats | None = None

    def explains(self, y: Floats, log_odds: Floats, covariates: Floats) -> bool:
        """`log_odds` are predictions of held-out samples."""
        if self.plain or self.suspect is None:
            return self.plain
        scores = ranks(log_odds)
        before, _ = partial_t(y, scores, covariates)
        after, df = partial_t(y, scores, np.c_[covariates, self.suspect])
        return bool(after < _MOST_OF_IT * before and stdtr(max(df, 1), -after) > _STILL_CLEAR)


def leaving_out(arrays: Bools) -> Floats:
    """The suspect that takes some arrays out of a comparison."""
    return np.eye(len(arrays))[:, arrays]


def ranks(values: Floats) -> Floats:
    return pd.Series(values).rank().to_numpy()


def centred_basis(columns: Floats) -> Floats:
    """An orthonormal basis of what the columns hold besides a constant."""
    columns = columns - columns.mean(axis=0)
    lengths = np.linalg.norm(columns, axis=0)
    columns = columns[:, lengths > 1e-10] / lengths[lengths > 1e-10]
    basis, spans, _ = np.linalg.svd(columns, full_matrices=False)
    return basis[:, spans > 1e-8]


def partial_t(y: Floats, x: Floats, given: Floats) -> tuple[float, int]:
    """The t statistic of `x` in a regression of `y` on it and `given`; its degrees of freedom."""
    basis, pair = centred_basis(given), np.c_[y - y.mean(), x - x.mean()]
    left = pair - basis @ (basis.T @ pair)
    lengths, df = np.linalg.norm(left, axis=0), len(y) - basis.shape[1] - 2
    if df < 1 or (lengths <= 1e-8 * np.linalg.norm(pair, axis=0)).any():
        return 0.0, df
    r = left[:, 0] @ left[:, 1] / lengths.prod()
    return float(r * np.sqrt(df / max(1 - r**2, 1e-12))), df
