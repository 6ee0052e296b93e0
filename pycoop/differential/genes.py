"""From the tests of probes to a test of each gene."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pycoop._typing import Floats, Ints
from pycoop.differential.multiple_testing import benjamini_hochberg, simes
from pycoop.messages import counted
from pycoop.study.study import Study

FDR = 0.05  # at which a gene is said to differ, or a gene set to change
CLEAR_PROBE = 0.05  # the p-value below which a probe's sign counts for its gene's coherence


def differential_table(study: Study, ranking: pd.DataFrame) -> pd.DataFrame:
    """differential.tsv, from ranking.tsv.

    The genes that differ come first, by the size of their change: that order repeats better in a
    second study than the order by p-value does. The others follow by p-value.
    """
    genes, _ = pd.factorize(ranking["gene"])
    best = ranking.iloc[np.unique(genes, return_index=True)[1]]
    p_values, changes = (ranking[name].to_numpy(float) for name in ("p_value", "log2fc"))
    up, down = (
        np.bincount(genes, (p_values < CLEAR_PROBE) & side) > 0
        for side in (changes > 0, changes < 0)
    )
    p_value, log2fc = simes(p_values, genes), best["log2fc"].to_numpy(float)
    fdr = benjamini_hochberg(p_value)
    mean_case, mean_control = _class_means(study, study.var.index.get_indexer(best["probe"]))
    table = pd.DataFrame(
        {
            "gene": best["gene"].to_numpy(object),
            "probe": best["probe"].to_numpy(object),
            "log2fc": log2fc,
            "p_value": p_value,
            "fdr": fdr,
            "n_probes": np.bincount(genes),
            "coherence": np.select([up & down, log2fc < 0], ["mixed", "down"], "up").astype(object),
            "mean_case": mean_case,
            "mean_control": mean_control,
            "has_gene": best["has_gene"].to_numpy(bool),
            "description": _descriptions(study, ranking, genes),
        }
    )
    order = np.argsort(np.where(fdr <= FDR, -np.abs(log2fc), p_value), kind="stable")
    return table.iloc[order].reset_index(drop=True)


def differing(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the genes that differ, or of the sets that change. Every count is of these."""
    return table[table["fdr"] <= FDR]


def genes_counted(count: int, unannotated: int) -> str:
    """A probe without a gene is tested as one, but not called one.

    >>> genes_counted(6, 4), genes_counted(1, 1), genes_counted(0, 0)
    ('2 genes and 4 unannotated probes', '1 unannotated probe', '0 genes')
    """
    genes, probes = counted(count - unannotated, "gene"), counted(unannotated, "unannotated probe")
    return genes if not unannotated else probes if unannotated == count else f"{genes} and {probes}"


def count_genes(rows: pd.DataFrame) -> str:
    """In words, the rows of any table that has `has_gene`."""
    return genes_counted(len(rows), len(rows) - int(rows["has_gene"].sum()))


def _class_means(study: Study, probes: Ints) -> tuple[Floats, Floats]:
    """Of the values that were measured, unadjusted. An interaction's classes are two changes."""
    setup, whole = study.setup, study.whole
    groups = setup.interaction.groups if setup.interaction else (setup.case, setup.control)
    classes, individuals = whole.obs["class"].to_numpy(object), whole.design.individuals
    means = []
    for group in groups:
        sums, counts = np.zeros((2, len(probes)))
        for individual in np.unique(individuals[classes == group]):
            rows = np.ix_((classes == group) & (individuals == individual), probes)
            present = ~np.isnan(whole.arrays.X[rows])
            sums += (whole.X[rows] * present).sum(axis=0) / np.maximum(present.sum(axis=0), 1)
            counts += present.any(axis=0)
        means.append(sums / np.where(counts, counts, np.nan))
    if setup.interaction:
        return means[0] - means[1], means[2] - means[3]
    return means[0], means[1]


def _descriptions(study: Study, ranking: pd.DataFrame, genes: Ints) -> pd.Series | str:
    """That of each gene's best probe that has one."""
    if "description" not in study.var:
        return ""
    texts = pd.Series(study.var["description"].loc[ranking["probe"]].to_numpy(object))
    return texts.mask(texts == "").groupby(genes).first().astype("string").fillna("").astype(object)
