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
    name: str
    links: list[tuple[str, str]]  # empty for a probe without a gene
    direction: str
    used: int
    probes: int
    log2fc: float  # the mean over the probes used
    norm: float
    stability: float
    methods: list[str]


def ncbi_link(symbol: str) -> str:
    if symbol.isdecimal():
        return f"https://www.ncbi.nlm.nih.gov/gene/{symbol}"
    term = symbol if symbol.startswith("ENS") and symbol[-6:].isdecimal() else f"{symbol}[sym]"
    return f"https://www.ncbi.nlm.nih.gov/gene/?term={quote(term, safe='')}"


def links_of(gene: str, has_gene: bool) -> list[tuple[str, str]]:
    return [(name, ncbi_link(name)) for name in gene.split(" /// ")] if has_gene else []


def genes_of(results: View, method: str) -> list[Gene]:
    """Most stable first."""
    rows = results.of("genes", method)
    return _genes(results, rows.sort_values(["stability", "norm"], ascending=False, kind="stable"))


def other_genes(results: View) -> list[Gene]:
    """Those that only the methods that are not offered select."""
    return _genes(results, results.selected[~results.selected["method"].isin(results.offered)])


def _genes(results: View, rows: pd.DataFrame) -> list[Gene]:
    used = results.tables["coefficients"]
    changes = (
        used["probe"].map(results.ranking["log2fc"]).groupby([used["method"], used["gene"]]).mean()
    )
    agreeing = results.tables["genes"].groupby("gene")["method"].agg(list)
    return [
        Gene(
            row.gene,
            links_of(row.gene, row.has_gene),
            row.coherence,
            row.n_positive + row.n_negative,
            row.n_probes,
            changes[row.method, row.gene],
            row.norm,
            row.stability,
            agreeing[row.gene],
        )
        for row in rows.itertuples()
    ]


def download(genes: list[Gene], as_text: Callable[[pd.DataFrame], str]) -> str:
    """The table as a data URL. The byte-order mark makes Excel read it as UTF-8."""
    table = pd.DataFrame(
        {
            "gene": gene.name,
            "direction": gene.direction,
            "probes_used": gene.used,
            "n_probes": gene.probes,
            "log2fc": round(gene.log2fc, 4),
            "norm": round(gene.norm, 4),
            "stability": gene.stability,
            "methods": ",".join(gene.methods),
        }
        for gene in genes
    )
    content = base64.b64encode(as_text(table).encode("utf-8-sig")).decode()
    return f"data:text/tab-separated-values;charset=utf-8;base64,{content}"
