"""The usual names of columns, in the form that `name_key` gives them."""

from __future__ import annotations

import re
from collections.abc import Iterable

from pycoop.text import name_key

# Best first.
GENE = """
    genesymbol genesymbols symbol symbols prgenesymbol hgncsymbol mgisymbol officialsymbol
    officialgenesymbol hugosymbol hugo externalgenename geneassignment gene genes genename ilmngene
    identifier targetid orf entrezgene entrezgeneid entrezid entrez geneid prgeneid ensemblgeneid
""".split()  # noqa: SIM905
PROBE = """
    idref probe probeid probeids probeset probesetid probesetname probename affyid featureid
    transcriptclusterid
""".split()  # noqa: SIM905
SAMPLE = """
    sample samples sampleid samplename id name array arrayid filename file geoaccession gsm
""".split()  # noqa: SIM905
CLASS = ["class", "classes", "label", "labels"]

# These describe a probe or a sample, even where they hold numbers.
_DESCRIPTIVE = """
    description genetitle title chr chromosome start end strand length position gi locuslink
    group condition phenotype status response outcome treatment disease diagnosis tissue
    age sex gender batch stage grade subject patient individual donor
    total sum mean average median sd stdev logfc log2fc foldchange fdr
""".split()  # noqa: SIM905
_NOT_VALUES = {*GENE, *PROBE, *CLASS, *_DESCRIPTIVE}
_QUALITY = re.compile(r"(pval|pvalue|abscall)\d*$|^detection")


def is_not_values(name: str) -> bool:
    key = name_key(name)
    return key in _NOT_VALUES or bool(_QUALITY.search(key))


def gene_columns(names: Iterable[str]) -> list[str]:
    """Those of `names` that usually hold genes, best first."""
    ranked = [(GENE.index(key), name) for name in names if (key := name_key(name)) in GENE]
    return [name for _, name in sorted(ranked, key=lambda pair: pair[0])]
