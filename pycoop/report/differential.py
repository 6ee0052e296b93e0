"""The genes that differ by the ranking alone: what a study too small to validate can support."""

from __future__ import annotations

import pandas as pd

from pycoop.report.selected import links_of
from pycoop.report.view import View
from pycoop.validation.verdict import LEVEL

_NEAREST = 10  # genes to show where none is significant


def differential_genes(results: View) -> pd.DataFrame:
    """Best first: each gene's best probe, and how many of its probes point the same way."""
    ranking = results.tables["ranking"]
    best = ranking.drop_duplicates("gene").set_index("gene")
    best = best.head(int((best["fdr"] < LEVEL).sum()) or _NEAREST)
    probes = ranking[ranking["gene"].isin(best.index)]
    agrees = probes["log2fc"] * probes["gene"].map(best["log2fc"]) > 0
    opposed = (~agrees & (probes["fdr"] < LEVEL)).groupby(probes["gene"]).any()
    direction = (best["log2fc"] > 0).map({True: "up", False: "down"})
    return best.assign(
        direction=direction.mask(opposed.reindex(best.index), "mixed"),
        agreeing=agrees.groupby(probes["gene"]).sum(),
        n_probes=probes.groupby("gene").size(),
        links=[links_of(*gene) for gene in best["has_gene"].items()],
    ).reset_index()
