"""Sign coherence: in the models, and in the data themselves."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from pycoop.differential.genes import CLEAR_PROBE
from pycoop.methods import METHODS
from pycoop.report.view import View


@dataclass(frozen=True)
class ProbeRow:
    """A probe's fold change, and its coefficient in each method."""

    name: str
    log2fc: float
    coefficients: list[float]


@dataclass(frozen=True)
class GeneBlock:
    """A selected gene's probes, as the table of coefficients shows them."""

    name: str
    size: int
    verdicts: list[str]  # for each method: up, down, mixed or empty
    probes: list[ProbeRow]
    largest: float  # the bars of a gene share one scale


@dataclass(frozen=True)
class Coherence:
    """The section on sign coherence."""

    methods: list[str]
    counts: dict[str, dict[str, int]]
    blocks: list[GeneBlock]
    of_short_list: int  # the first blocks
    left_out: int
    with_several: int  # enriched genes that have several probes
    disagreeing: pd.DataFrame


def coherence(results: View) -> Coherence:
    """Whether each selected gene's coefficients agree in sign, under each grouped method."""
    methods = [m for m in results.methods if METHODS[m].grouped or m == results.main]
    short_list = set(results.of("genes")["gene"])
    genes, used = results.tables["genes"], results.tables["coefficients"]
    words = dict(
        zip(zip(genes["method"], genes["gene"], strict=True), genes["coherence"], strict=True)
    )
    coefs = dict(
        zip(zip(used["method"], used["probe"], strict=True), used["coefficient"], strict=True)
    )
    blocks = []
    for gene in results.selected["gene"]:
        verdicts = [words.get((method, gene), "") for method in methods]
        if any(verdicts):
            changes = results.ranking.loc[results.probes_of[gene], "log2fc"].sort_values(
                ascending=False
            )
            rows = [
                ProbeRow(probe, change, [coefs.get((method, probe), 0.0) for method in methods])
                for probe, change in changes.items()
            ]
            rows.sort(key=lambda row: not any(row.coefficients))
            largest = max(abs(value) for row in rows for value in row.coefficients)
            shown = sorted(rows[: results.most(40)], key=lambda row: -row.log2fc)
            blocks.append(GeneBlock(gene, len(rows), verdicts, shown, largest))
    # The short list is always whole. In it and after it, where the methods can differ comes first:
    # mixed genes, then any with several probes.
    blocks.sort(key=lambda b: (b.name not in short_list, "mixed" not in b.verdicts, b.size == 1))
    room, kept = results.most(900), []
    for block in blocks:
        room -= len(block.probes) + 1
        if room >= 0 or block.name in short_list:
            kept.append(block)
    return Coherence(
        methods,
        {method: _count(results.of("genes", method)) for method in results.methods},
        kept,
        len(short_list),
        len(blocks) - len(kept),
        sum(len(probes) > 1 for probes in results.probes_of.values()),
        _disagreeing(results),
    )


def _count(genes: pd.DataFrame) -> dict[str, int]:
    several = genes["n_positive"] + genes["n_negative"] > 1
    mixed = genes["coherence"] == "mixed"
    return {
        "genes": len(genes),
        "single": int((~several).sum()),
        "coherent": int((several & ~mixed).sum()),
        "mixed": int(mixed.sum()),
    }


def _disagreeing(results: View) -> pd.DataFrame:
    """Enriched genes with a probe on each side, by how sure the weaker side is."""
    probes = results.ranking.loc[results.tables["groups"]["probe"]].sort_values(
        "p_value", kind="stable"
    )
    up, down = (
        probes[sign * probes["log2fc"] > 0]
        .groupby("gene")
        .agg(n=("t", "size"), log2fc=("log2fc", "first"), p=("p_value", "first"))
        for sign in (1, -1)
    )
    both = up.add_suffix("_up").join(down.add_suffix("_down"), how="inner").reset_index()
    weaker = both[["p_up", "p_down"]].max(axis=1)
    selected = both["gene"].isin(results.of("genes")["gene"])
    return both.assign(p=weaker, clear=weaker < CLEAR_PROBE, selected=selected).sort_values(
        "p", kind="stable"
    )
