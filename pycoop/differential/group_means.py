"""Tests one contrast of group means, as limma's `lmFit`, `contrasts.fit` and `eBayes` do."""

from __future__ import annotations

import numpy as np

from pycoop._typing import Floats
from pycoop.differential.moments import ROUNDING, LinearFit
from pycoop.study.groups import GroupModel, LeastSquares


def fit_contrast(values: Floats, model: GroupModel) -> LinearFit:
    """Each probe's least-squares estimate of the model's contrast.

    `values` are (arrays, probes), with NaN for a gap. A probe uses the arrays that it has.
    """
    observed = model.observe(values - np.fmax.reduce(values))
    present, observed = ~np.isnan(observed), np.nan_to_num(observed)
    effect, squares, df = np.zeros((3, values.shape[1]))
    leverage = np.full(values.shape[1], np.inf)
    patterns, pattern_of = np.unique(np.packbits(present, axis=0), axis=1, return_inverse=True)
    order = np.argsort(pattern_of.ravel(), kind="stable")
    ends = np.bincount(pattern_of.ravel(), minlength=patterns.shape[1]).cumsum()[:-1]
    for probes in np.split(order, ends):
        rows = present[:, probes[0]]
        own, matrix = observed[np.ix_(rows, probes)], model.matrix[rows]
        fit = LeastSquares.of(matrix, model.contrast)
        if fit:
            effect[probes], leverage[probes] = fit.estimator @ own, fit.estimator @ fit.estimator
        # A probe that lacks a compared group still tells of the variances.
        if fit := fit or LeastSquares.of(matrix, 0 * model.contrast):
            residuals = own - fit.basis @ (fit.basis.T @ own)
            squares[probes], df[probes] = (residuals**2).sum(axis=0), fit.df
    total = (observed**2).sum(axis=0)
    squares *= squares > ROUNDING * total
    effect *= effect**2 > ROUNDING**2 * total
    return LinearFit(effect, squares, df[:1] if np.ptp(df) == 0 else df, leverage, total > 0)
