"""Writes a toy study in each format that pycoop reads, and in each way that people save text."""

import csv
import gzip
import io
import re
import zipfile
from dataclasses import dataclass

import anndata
import numpy as np
import openpyxl
import pandas as pd
from scipy import sparse


def _body(toy, missing="NA"):
    return toy.matrix_rows(missing)[1:]


def _with_genes(toy, missing="NA"):
    return [
        [row[0], gene, *row[1:]] for row, gene in zip(_body(toy, missing), toy.genes, strict=True)
    ]


def _transposed(rows):
    return list(map(list, zip(*rows, strict=True)))


def _series(toy):
    return [
        ["!Series_title", "A study, of sorts"],
        ["!Sample_title", *(f"array {s}" for s in toy.samples)],
        ["!Sample_characteristics_ch1", *(f"status: {c}" for c in toy.classes)],
        ["!series_matrix_table_begin"],
        ["ID_REF", *toy.samples],
        *_body(toy, "null"),
        ["!series_matrix_table_end"],
    ]


def _illumina(toy):
    header = [f"{s}.{part}" for s in toy.samples for part in ("AVG_Signal", "Detection Pval")]
    rows = [[g, p, *(x for v in values for x in (v, 0.01))] for p, g, *values in _with_genes(toy)]
    return [
        ["Illumina Inc. GenomeStudio version 1.9.0"],
        ["Normalization = none"],
        ["TargetID", "ProbeID", *header],
        *rows,
    ]


def several_columns(toy, names, extras):
    """Each sample's value, followed by `extras`."""
    rows = [[p, *(x for v in values for x in (v, *extras))] for p, *values in _body(toy)]
    return [["ID", *(name.format(s) for s in toy.samples for name in names)], *rows]


def _mage_tab(toy, names=("{}",) * 3):
    header, *rows = several_columns(toy, names, ["P", 0.01])
    quantities = ["VALUE", "ABS_CALL", "DETECTION P-VALUE"] * len(toy.samples)
    return [["Scan REF", *header[1:]], ["Composite Element REF", *quantities], *rows]


def _res(toy):
    header, *rows = several_columns(toy, ["{}", ""], ["P"])
    return [
        ["Description", "Accession", *header[1:-1]],
        ["", *(cell for s in toy.samples for cell in (f"scan of {s}", ""))],
        [len(rows)],
        *([gene, *row] for gene, row in zip(toy.genes, rows, strict=True)),
    ]


def _genespring(toy):
    return [
        ["File Name", "", *toy.samples],
        ["EF (%)", "", *range(50, 50 + len(toy.samples))],
        ["Group", "", *toy.classes],
        ["Systematic", "Common", *["Normalized"] * len(toy.samples)],
        *_with_genes(toy),
    ]


def _final_report(toy):
    table = _illumina(toy)[2:]
    return [
        ["[Header]"],
        ["GSGX Version", "1.9.0"],
        ["[Group Probe Profile]"],
        ["TargetID", "ProbeID", "all.AVG_Signal"],
        ["A", "1", 7.5],
        ["[Sample Probe Profile]"],
        *table,
        ["[Control Probe Profile]"],
        table[0],
        ["BIOTIN", "9", *table[1][2:]],
        ["[Samples Table]"],
        ["Index", "Sample ID", "Sample Group"],
        *([i, s, c] for i, (s, c) in enumerate(zip(toy.samples, toy.classes, strict=True))),
    ]


# name: (rows, carries classes, carries genes)
MATRICES = {
    "plain": (lambda t: t.matrix_rows(), False, False),
    "empty cells": (lambda t: t.matrix_rows(""), False, False),
    "class row": (lambda t: [["probe", *t.samples], ["class", *t.classes], *_body(t)], True, False),
    "short header": (lambda t: [t.samples, *_body(t)], False, False),
    "empty corner": (lambda t: [["", *t.samples], *_body(t)], False, False),
    "gene column": (lambda t: [["ID", "Gene Symbol", *t.samples], *_with_genes(t)], False, True),
    "ids last": (lambda t: [[*row[1:], row[0]] for row in t.matrix_rows()], False, False),
    "row numbers": (
        lambda t: [[i or "", *row] for i, row in enumerate(t.matrix_rows())],
        False,
        False,
    ),
    "samples in rows": (
        lambda t: _transposed([["sample", *t.samples], ["class", *t.classes], *_body(t)]),
        True,
        False,
    ),
    "bare rows": (lambda t: _transposed([["", *t.samples], *_body(t)]), False, False),
    "gct 1.2": (
        lambda t: [
            ["#1.2"],
            list(t.values.shape),
            ["Name", "Description", *t.samples],
            *_with_genes(t, ""),
        ],
        False,
        True,
    ),
    "gct 1.3": (
        lambda t: [
            ["#1.3"],
            [*t.values.shape, 1, 1],
            ["id", "pr_gene_symbol", *t.samples],
            ["status", "-666", *t.classes],
            *_with_genes(t, "NaN"),
        ],
        True,
        True,
    ),
    "series matrix": (_series, True, False),
    "illumina": (_illumina, False, True),
    "final report": (_final_report, True, True),
    "res": (_res, False, True),
    "mage-tab": (_mage_tab, False, False),
    "spanning names": (lambda t: _mage_tab(t, ("{}", "", "")), False, False),
    "genespring": (_genespring, True, True),
    "error cells": (lambda t: t.matrix_rows("#DIV/0!"), False, False),
}


def _assignment(gene):
    return (
        f"NM_1 // {gene} // a protein // 1p36 // 7 /// ENST1 // {gene} // a protein // 1p36 // 7"
        if gene
        else "---"
    )


def _transcript(gene):
    title = f"Homo sapiens a protein (putative) ({gene}), mRNA." if gene else "a clone"
    return f"NM_1 // RefSeq // {title} // chr1 // 100 // 100 // 0 // --- // 0"


def _pairs(toy):
    return toy.annotation_rows()[1:]


ANNOTATIONS = {
    "plain": lambda t: t.annotation_rows(),
    "no header": _pairs,
    "short header": lambda t: [["symbol"], *_pairs(t)],
    "probes last": lambda t: [
        ["Entrez", "SYMBOL", "array id"],
        *([7, g or "NA", p] for p, g in _pairs(t)[::-1]),
    ],
    "chip": lambda t: [
        ["Probe Set ID", "Gene Symbol", "Gene Title"],
        *([p, g, '5\' end, "long"'] for p, g in _pairs(t) if g),
    ],
    "netaffx": lambda t: [
        ["#%chip_type=X"],
        ["transcript_cluster_id", "gene_assignment"],
        *([p, _assignment(g)] for p, g in _pairs(t)),
    ],
    "row numbers": lambda t: [["", "ID", "gene"], *([i, *p] for i, p in enumerate(_pairs(t)))],
    "clariom": lambda t: [
        ["ID", "SPOT_ID", "SPOT_ID"],
        *([p, "Coding", _transcript(g)] for p, g in _pairs(t)),
    ],
    "platform table": lambda t: [
        ["#ID = probe"],
        ["#Gene Symbol = symbol"],
        ["ID", "GB_ACC", "Gene Symbol"],
        *([p, "U1", g] for p, g in _pairs(t)),
    ],
}

SHEETS = {
    "plain": lambda t: t.sheet_rows(),
    "reversed": lambda t: [row[::-1] for row in (t.sheet_rows()[0], *t.sheet_rows()[:0:-1])],
    "upper case": lambda t: [["SAMPLE", "STATUS"], *t.sheet_rows()[1:]],
    "short header": lambda t: [["status"], *t.sheet_rows()[1:]],
    "no header": lambda t: t.sheet_rows()[1:],
    "row numbers": lambda t: [[i or "", *row] for i, row in enumerate(t.sheet_rows())],
    "sdrf": lambda t: [
        ["Source Name", "Characteristics[sex]", "Label", "Assay Name", "Factor Value[disease]"],
        *(
            [f"donor {i}", "FM"[i % 2], f"Cy{3 + i % 2 * 2}", s, c]
            for i, (s, c) in enumerate(t.sheet_rows()[1:])
        ),
        *(["pool", "", f"Cy{5 - i % 2 * 2}", s, "reference"] for i, s in enumerate(t.samples)),
    ],
    "file names": lambda t: [
        ["FileName", "status"],
        *([f"{s}.CEL.gz", c] for s, c in t.sheet_rows()[1:]),
    ],
}


@dataclass(frozen=True)
class Saving:
    separator: str = "\t"
    decimal_comma: bool = False
    encoding: str = "utf-8"
    newline: str = "\n"
    quote_all: bool = False
    trailing: bool = False
    blank_rows: bool = False
    title: bool = False
    packing: str = ""

    def write(self, path, rows):
        rows = [list(row) for row in rows]
        if self.title and not str(rows[0][0]).startswith(
            ("#1", "!", "Illumina", "[", "Description")
        ):
            rows = [["Exported by the core facility"], [], *rows]
        if self.blank_rows:
            rows = [*rows[:-2], [], [""] * len(rows[-1]), *rows[-2:], []]
        path.write_bytes(
            self._pack(self._workbook(rows) if self.separator == "xlsx" else self._text(rows))
        )
        return path

    def _text(self, rows):
        if self.decimal_comma:
            rows = [
                [str(c).replace(".", ",") if isinstance(c, float) else c for c in row]
                for row in rows
            ]
        text = io.StringIO()
        quoting = csv.QUOTE_ALL if self.quote_all else csv.QUOTE_MINIMAL
        writer = csv.writer(
            text, delimiter=self.separator, lineterminator=self.newline, quoting=quoting
        )
        writer.writerows([*row, ""] if self.trailing else row for row in rows)
        return text.getvalue().encode(self.encoding)

    def _workbook(self, rows):
        book, content = openpyxl.Workbook(), io.BytesIO()
        book.active.append(["See the next sheet."])
        sheet = book.create_sheet("data")
        for row in rows:
            sheet.append(row)
        book.save(content)
        return content.getvalue()

    def _pack(self, content):
        if self.packing != "zip":
            return gzip.compress(content) if self.packing else content
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            archive.writestr("README.txt", "See the table.")
            archive.writestr("table", content)
        return packed.getvalue()


def platform_rows(toy, first="^PLATFORM = GPL1"):
    table = [["ID", "GENE_SYMBOL"], *_pairs(toy)]
    return [[first], ["!platform_table_begin"], *table, ["!platform_table_end"]]


def data_set_rows(toy):
    rows = [["^DATASET = GDS1"]]
    for level in sorted(set(toy.classes)):
        members = ",".join(s for s, c in zip(toy.samples, toy.classes, strict=True) if c == level)
        rows += [["^SUBSET = GDS1_1"], [f"!subset_description = {level}"]]
        rows += [[f"!subset_sample_id = {members}"], ["!subset_type = disease state"]]
    table = [["ID_REF", "IDENTIFIER", *toy.samples], *_with_genes(toy, "null")]
    return [*rows, ["!dataset_table_begin"], *table, ["!dataset_table_end"]]


def family_rows(toy):
    rows = [
        ["^SERIES = GSE1"],
        *([f"!Series_sample_id = {s}"] for s in toy.samples),
        *platform_rows(toy),
    ]
    for sample, level, values in zip(toy.samples, toy.classes, toy.values.T.tolist(), strict=True):
        rows += [[f"^SAMPLE = {sample}"], [f"!Sample_characteristics_ch1 = status: {level}"]]
        table = [[p, "" if np.isnan(v) else v] for p, v in zip(toy.probes, values, strict=True)]
        rows += [["!sample_table_begin"], ["ID_REF", "VALUE"], *table, ["!sample_table_end"]]
    return rows


def older_soft(rows):
    """Lower-case entities, and no marks round the tables."""
    rows = [row for row in rows if "_table_" not in str(row[0])]
    return [[re.sub(r"^\^\w+", lambda entity: entity[0].lower(), row[0]), *row[1:]] for row in rows]


def write_h5ad(path, toy, dense):
    obs = pd.DataFrame({"status": pd.Categorical(toy.classes)}, index=toy.samples)
    var = pd.DataFrame(
        {"gene_symbols": pd.Categorical([g or None for g in toy.genes])}, index=toy.probes
    )
    with anndata.settings.override(allow_write_nullable_strings=True):
        anndata.AnnData(
            toy.values.T if dense else sparse.csr_matrix(toy.values.T), obs, var
        ).write_h5ad(path)
    return path
