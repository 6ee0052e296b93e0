"""From the text in a gene column to one group for each probe."""

from __future__ import annotations

import re

import pandas as pd

from pycoop.io.matching.column_names import gene_columns
from pycoop.io.matrix import Matrix
from pycoop.messages import Journal, counted, listing
from pycoop.text import find_name, is_missing, name_key

_NO_GENE = re.compile(
    r"[-\u2013\u2014.?_ ]*|--.*|-666|0|none|unknown|n\.a\.|not available|#nv|#(ref|value)!|#name\?",
    re.IGNORECASE,
)
_MONTH = "(jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]?"
_DATE = re.compile(
    rf"\d{{1,2}}[-./ ]+{_MONTH}\.?([-./ ]+\d{{2,4}})?|{_MONTH}[-/ ](0\d|\d\d)"
    r"|\d{1,4}([-./])\d{1,2}[-./]\d{2,4}([ T][\d:]+)?",
    re.IGNORECASE,
)
# A date's serial number, or a RIKEN clone such as 2310009E13 read as a number.
_NUMBER = re.compile(r"[34]\d{4}|\d[.,]\d+E\+\d+")
_ENSEMBL = re.compile(r"ENS[A-Z]*G\d+(\.\d+)?")


def split_genes(cell: str, column: str) -> list[str]:
    """The genes that a cell names.

    >>> split_genes("B /// A", "symbol"), split_genes("---", "symbol")
    (['B', 'A'], [])
    >>> split_genes("NM_1 // A // a kinase /// NM_2 // A // a kinase", "gene_assignment")
    ['A', 'A']
    """
    parts = cell.split("///")
    if name_key(column) == "geneassignment":
        parts = [part.split("//")[1] if "//" in part else part for part in parts]
    genes = map(str.strip, parts)
    return [gene for gene in genes if not is_missing(gene) and not _NO_GENE.fullmatch(gene)]


def genes_in_matrix(matrix: Matrix, gene_column: str | None, journal: Journal) -> list[list[str]]:
    """Each probe's genes, from a text column of the matrix or from ids that are genes."""
    probes = matrix.probes
    id_name = probes.id_name or "id"
    columns = {**probes.columns, id_name: probes.ids}
    if gene_column:
        found = find_name(gene_column, columns)
        names = [found] if found else []
    else:
        names = gene_columns(columns)
        described = find_name("description", columns)
        if described and _are_symbols(columns[described], probes.ids):
            names.append(described)
        if all(map(_ENSEMBL.fullmatch, probes.ids[:100])):
            names.append(id_name)
    for name in names:
        genes = [split_genes(cell, name) for cell in columns[name]]
        if any(genes):
            journal.note(
                "annotation", f"Genes are from the column '{name}' of {matrix.source.name}."
            )
            return genes
    raise matrix.source.error(
        f"has no {f'column {gene_column!r} of genes' if gene_column else 'gene column'}. Give "
        f"--annot, a table of probes and genes{matrix.platform and f' for {matrix.platform}'}; or "
        f"name a column with --gene_column: {listing(columns, 12)} (the ids themselves)."
    )


def _are_symbols(cells: list[str], ids: list[str]) -> bool:
    """GCT's Description holds symbols, prose or the id again, as its writer pleased."""
    named = [cell for cell, probe in zip(cells, ids, strict=True) if cell != probe]
    named = [cell.replace(" /// ", "") for cell in named if split_genes(cell, "")]
    return len(named) > len(ids) / 4 and sum(" " in cell for cell in named) < len(named) / 10


def group_probes(
    probes: list[str], genes: list[list[str]], multi_gene: str, journal: Journal
) -> pd.DataFrame:
    """`gene` and `has_gene` for each probe, and `kept`, which `--multi_gene drop` makes false."""
    damaged = _damaged_symbols({gene for listed in genes for gene in listed})
    hit = sum(not damaged.isdisjoint(listed) for listed in genes)
    if hit:
        journal.warn(
            "date_symbols",
            f"A spreadsheet turned the symbols of {counted(hit, 'probe')} into dates or numbers: "
            f"{listing(sorted(damaged))}. One date can stand for two genes (1-Mar for MARC1 or "
            "MARCH1), so each of these probes is a group of its own. An undamaged annotation "
            "mends this.",
            hit,
        )
    sets = [list(dict.fromkeys(listed)) if damaged.isdisjoint(listed) else [] for listed in genes]
    several = [len(listed) > 1 for listed in sets]
    if any(several):
        action = {
            "keep": "each set of genes is one group",
            "first": "the first gene listed is used",
            "drop": "they are dropped",
        }[multi_gene]
        journal.note(
            "multi_gene",
            f"Several genes are listed for {counted(sum(several), 'probe')}; {action} "
            f"(--multi_gene {multi_gene}).",
            sum(several),
        )
    names = [" /// ".join(sorted(s[:1] if multi_gene == "first" else s)) for s in sets]
    if alone := names.count(""):
        journal.note(
            "no_gene", f"No gene for {counted(alone, 'probe')}: each is a group of its own.", alone
        )
    taken = set(names)  # numeric probe ids can equal Entrez ids
    return pd.DataFrame(
        {
            "gene": [
                name or (f"{probe} (probe)" if probe in taken else probe)
                for name, probe in zip(names, probes, strict=True)
            ],
            "has_gene": list(map(bool, names)),
            "kept": [not (many and multi_gene == "drop") for many in several],
        },
        index=pd.Index(probes, name="probe", dtype=object),
    )


def _damaged_symbols(symbols: set[str]) -> set[str]:
    damaged = set(filter(_DATE.fullmatch, symbols))
    if sum(map(str.isdecimal, symbols)) < len(symbols) / 4:  # else they are Entrez ids
        damaged.update(filter(_NUMBER.fullmatch, symbols))
    return damaged
