"""Tests whether gene sets change, by Läuter's (1996) standardised sum.

A set's genes are correlated, so a test that takes them as independent finds sets in noise. Here
each set becomes one score for each array, whose own spread carries that correlation. The genes'
weights owe nothing to the classes, which keeps the score's t-test exact.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtr

from pycoop._typing import Array, Floats, Ints
from pycoop.differential.collection import Collection, MeasuredSets, measured_sets
from pycoop.differential.moments import ROUNDING
from pycoop.differential.multiple_testing import benjamini_hochberg
from pycoop.differential.ranking import variance_prior
from pycoop.messages import Journal
from pycoop.study.groups import GroupStudy, LeastSquares
from pycoop.study.study import Study

_LEADING = 10  # genes that are named for a set
_MOST_REFILLS, _FILLED = 30, 1e-3  # rounds of filling gaps, and the change in log2 that ends them


@dataclass(frozen=True)
class _Observed:
    """The study as independent observations of some probes, under the comparison's linear model."""

    values: Floats  # (observations, probes), with NaN for a gap
    fit: LeastSquares | None

    @classmethod
    def of(cls, study: Study, probes: Ints) -> _Observed:
        whole = study.whole
        values = whole.X[:, probes]
        if not whole.arrays.complete:
            values[np.isnan(whole.arrays.X[:, probes])] = np.nan
        if isinstance(study, GroupStudy) and (model := study.model):
            return cls(model.observe(values), LeastSquares.of(model.matrix, model.contrast))
        matrix = study.design.model_matrix
        fit = LeastSquares.of(matrix, np.eye(matrix.shape[1])[-1])
        return cls(study.design.pairing.observe(values), fit)


def gene_sets_table(study: Study, collection: Collection, journal: Journal) -> pd.DataFrame:
    """gene_sets.tsv, with the surest set first."""
    whole = study.whole
    sets = measured_sets(collection, study.var, whole.design.weights @ whole.X, journal)
    observed = _Observed.of(study, sets.probes)
    effects, t, df = np.zeros(len(sets.probes)), np.zeros(len(sets.names)), 1
    if observed.fit and observed.fit.df:  # else no probe could be tested either
        effects, t = standardised_sums(observed.values, observed.fit, sets)
        df = observed.fit.df
    p_values = 2 * stdtr(df, -np.abs(t))
    table = pd.DataFrame(
        {
            "set": sets.names,
            "n_genes": np.diff(sets.members.indptr).astype(int),
            "direction": np.where(t < 0, "down", "up").astype(object),
            "p_value": p_values,
            "fdr": benjamini_hochberg(p_values),
            "leading_genes": _leading(sets, study.genes[study.gene_of[sets.probes]], effects, t),
        }
    )
    return table.iloc[np.argsort(-np.abs(t), kind="stable")].reset_index(drop=True)


def standardised_sums(
    values: Floats, fit: LeastSquares, sets: MeasuredSets
) -> tuple[Floats, Floats]:
    """Each gene's standardised effect, and each set's t by Läuter's (1996) standardised sum.

    `values` are (observations, genes), with NaN for a gap.
    """
    direction = fit.estimator / np.linalg.norm(fit.estimator)
    residuals = _without_nuisance(values, fit.basis, direction)
    df = fit.df + 1  # the class stays in
    variances = np.einsum("ij,ij->j", residuals, residuals) / df
    varies = variances > ROUNDING
    if varies.any():
        prior_df, prior = variance_prior(variances[varies], np.array([df]))
        share = df / (df + prior_df)
        residuals *= varies / np.sqrt(share * variances + (1 - share) * prior + ~varies)
    scores = sets.members @ np.ascontiguousarray(residuals.T)
    changes, totals = scores @ direction, np.einsum("ij,ij->i", scores, scores)
    errors = np.sqrt(np.maximum(totals - changes**2, ROUNDING * (totals + 1)) / fit.df)
    return direction @ residuals, changes / errors


def _without_nuisance(values: Floats, basis: Floats, direction: Floats) -> Floats:
    """The residuals of the model without the class: `basis`, less the class's `direction`.

    A gap is filled from that model, again and again until the fit settles. Its residual is then 0,
    so it speaks for neither class, whichever batch it falls in.
    """

    def fitted(columns: Floats) -> Floats:
        return basis @ (basis.T @ columns) - np.outer(direction, direction @ columns)

    gaps = np.isnan(values)
    values = np.where(gaps, 0, values)
    if (with_gaps := gaps.any(axis=0)).any():
        own, gaps = values[:, with_gaps], gaps[:, with_gaps]
        np.copyto(own, own.sum(axis=0) / np.maximum((~gaps).sum(axis=0), 1), where=gaps)
        for _ in range(_MOST_REFILLS):
            before, own[gaps] = own[gaps], fitted(own)[gaps]
            if np.abs(own[gaps] - before).max() < _FILLED:
                break
        values[:, with_gaps] = own
    return values - fitted(values)


def _leading(sets: MeasuredSets, genes: Array, effects: Floats, t: Floats) -> list[str]:
    """For each set, the genes that add most to its change."""
    order = np.argsort(-effects, kind="stable")
    members, names = sets.members[:, order].sorted_indices(), genes[order].tolist()
    signs, leading = np.sign(effects[order]).tolist(), []
    for own, sign in zip(np.split(members.indices, members.indptr[1:-1]), np.sign(t), strict=True):
        first = (own[::-1] if sign < 0 else own)[:_LEADING].tolist()
        leading.append(",".join(names[gene] for gene in first if signs[gene] == sign != 0))
    return leading
