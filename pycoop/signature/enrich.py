"""Widens the top probes to every probe of their genes."""

from __future__ import annotations

import numpy as np

from pycoop._typing import Bools, Ints


def enrich(top: Ints, gene_of: Ints, varies: Bools) -> tuple[Ints, Ints]:
    """The probes, gene by gene in the order of `top`, and the number of each one's group.

    A probe that is constant on the training samples would only raise its gene's weight.

    >>> enrich(np.array([3, 0]), np.array([5, 7, 5, 6, 6]), np.ones(5, bool))
    (array([3, 4, 0, 2]), array([0, 0, 1, 1]))
    """
    genes = list(dict.fromkeys(gene_of[top].tolist()))
    group_of_gene = np.full(gene_of.max() + 1, -1)
    group_of_gene[genes] = np.arange(len(genes))
    groups = group_of_gene[gene_of]
    wanted = (groups >= 0) & varies
    wanted[top] = True
    probes = np.flatnonzero(wanted)
    probes = probes[np.argsort(groups[probes], kind="stable")]
    return probes, groups[probes]
