"""The table of selected genes."""

from __future__ import annotations

import base64
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import quote

import pandas as pd

from pycoop.report.view import View


@dataclass(frozen=True)
class Gene:
    """A row of the table of selected genes."""

    name: str
    links: list[tuple[str, str]]  # empty for a probe without a gene
    description: str
    direction: str  # of its fold change, unless its coefficients have both signs
    opposed: bool  # the model gives it the other sign, to correct for other genes
    used: int
    probes: int
    log2fc: float
    norm: float
    stability: float
    methods: list[str]


def ncbi_link(symbol: str) -> str:
    """The address of a gene's page, or of a search for it."""
    if symbol.isdecimal():
        return f"https://www.ncbi.nlm.nih.gov/gene/{symbol}"
    term = symbol if symbol.startswith("ENS") and symbol[-6:].isdecimal() else f"{symbol}[sym]"
    return f"https://www.ncbi.nlm.nih.gov/gene/?term={quote(term, safe='')}"


def links_of(gene: str, has_gene: bool) -> list[tuple[str, str]]:
    """The name and the link of each gene that a probe's label lists."""
    return [(name, ncbi_link(name)) for name in gene.split(" /// ")] if has_gene else []


def genes_of(results: View, method: str) -> list[Gene]:
    """Most stable first."""
    return _genes(results, results.selected_by([method]))


def other_genes(results: View) -> list[Gene]:
    """Those that only the methods that are not offered select."""
    return _genes(results, results.selected[~results.selected["method"].isin(results.offered)])


def _genes(results: View, rows: pd.DataFrame) -> list[Gene]:
    known = results.differential.set_index("gene").loc[rows["gene"]]
    agreeing = results.tables["genes"].groupby("gene")["method"].agg(list)
    return [
        Gene(
            row.gene,
            links_of(row.gene, row.has_gene),
            own.description,
            direction := direction_of(row.coherence, own.log2fc),
            direction != row.coherence,
            row.n_positive + row.n_negative,
            row.n_probes,
            own.log2fc,
            row.norm,
            row.stability,
            agreeing[row.gene],
        )
        for row, own in zip(rows.itertuples(), known.itertuples(), strict=True)
    ]


def direction_of(coherence: str, log2fc: float) -> str:
    """Up and down always say how the expression changes, whatever the coefficients' sign."""
    return coherence if coherence == "mixed" else "down" if log2fc < 0 else "up"


def download(genes: list[Gene], as_text: Callable[[pd.DataFrame], str]) -> str:
    """The table as a data URL. The byte-order mark makes Excel read it as UTF-8."""
    table = pd.DataFrame(
        {
            "gene": gene.name,
            "direction": gene.direction,
            "probes_used": gene.used,
            "n_probes": gene.probes,
            "log2fc": float(f"{gene.log2fc:.5g}"),
            "norm": float(f"{gene.norm:.4g}"),
            "stability": gene.stability,
            "methods": ",".join(gene.methods),
            "opposed": gene.opposed,
        }
        for gene in genes
    )
    content = base64.b64encode(as_text(table).encode("utf-8-sig")).decode()
    return f"data:text/tab-separated-values;charset=utf-8;base64,{content}"
