"""Widens the top probes to every probe of their genes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pycoop._typing import Bools, Ints


@dataclass(frozen=True)
class GeneGroups:
    """The probes that a model may use, gene by gene; the other fields have an entry for each."""

    probes: Ints
    groups: Ints  # numbered from 0, the best probe's gene first
    in_top: Bools


def enrich(top: Ints, gene_of: Ints, varies: Bools) -> GeneGroups:
    """The `top` probes, best first, and the other probes of their genes.

    `gene_of` and `varies` are (probes,). A constant probe would only raise its gene's weight.

    >>> enriched = enrich(np.array([3, 0]), np.array([5, 7, 5, 6, 6]), np.ones(5, bool))
    >>> enriched.probes, enriched.groups
    (array([3, 4, 0, 2]), array([0, 0, 1, 1]))
    """
    genes = list(dict.fromkeys(gene_of[top].tolist()))
    group_of_gene = np.full(gene_of.max() + 1, -1)
    group_of_gene[genes] = np.arange(len(genes))
    groups, in_top = group_of_gene[gene_of], np.zeros(len(gene_of), bool)
    in_top[top] = True
    probes = np.flatnonzero(in_top | ((groups >= 0) & varies))
    probes = probes[np.argsort(groups[probes], kind="stable")]
    return GeneGroups(probes, groups[probes], in_top[probes])
