"""What index.html and contrasts.tsv say of all comparisons together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pycoop._typing import Floats
from pycoop.io.inputs import Inputs
from pycoop.messages import Journal
from pycoop.methods import PREDICTOR
from pycoop.options import Options
from pycoop.study.checks.quality import check_arrays
from pycoop.study.classes import Column
from pycoop.study.contrasts import Contrast
from pycoop.study.scale import to_log2
from pycoop.study.study import Setup, Study, make_study
from pycoop.study.values import usable_probes
from pycoop.validation.record import Analysis

_SCORES = ("error", "error_low", "error_high", "baseline_error", "auc", "deviance")


@dataclass(frozen=True)
class AllArrays:
    """The quality of every array."""

    column: str
    table: pd.DataFrame
    variance_shares: list[float]
    findings: list[str]


def all_arrays(inputs: Inputs, column: Column, options: Options) -> AllArrays:
    quiet = Journal(quiet=True)  # each comparison tells of these decisions
    if options.exclude:
        inputs = inputs.excluding(options.exclude, quiet)
    levels = dict(zip(inputs.matrix.samples.ids, column.values, strict=True))
    inputs = inputs.with_samples(
        np.flatnonzero(~np.isnan(inputs.matrix.values).all(axis=0)).tolist()
    )
    matrix, quantile = inputs.matrix, options.normalize == "quantile"
    X, samples = np.ascontiguousarray(matrix.values.T), matrix.samples.ids
    missing = np.isnan(X).mean(axis=1)
    floor, logged = to_log2(X, options.log2, matrix.scale, matrix.source.name, quiet)
    usable = usable_probes(X, matrix.source.name, quiet, keep_constant=quantile)
    obs = pd.DataFrame({"class": [levels[sample] or "no class" for sample in samples]}, samples)
    var = pd.DataFrame({"gene": np.flatnonzero(usable)}).rename(index=str)
    setup = Setup(obs["class"].iloc[0], "", floor, quantile, None, (), (), options.log2)
    data = make_study(X[:, usable], obs, var, setup, missing=missing, logged_among_linear=logged)
    if matrix.raw:
        matrix.raw.store_in(data)
    quality = check_arrays(Study(data), options)
    findings = [finding.note.message for finding in quality.findings]
    return AllArrays(column.name, quality.arrays(), quality.variance_shares, findings)


def digest(analysis: Analysis) -> dict[str, Any]:
    """The little that the index needs of one comparison, so that the rest can be let go."""
    run, main = analysis.run, analysis.run.main_method
    scores, genes = analysis.tables["performance"], analysis.tables["genes"]
    nested = scores[scores["estimate"] == "nested"].set_index("method")
    changes = analysis.tables["ranking"].drop_duplicates("gene").set_index("gene")["log2fc"]
    if run.verdict.basis == "ranking":
        signs = {gene: ["up" if changes[gene] > 0 else "down", True] for gene in run.verdict.genes}
    else:
        signs = {
            row.gene: [row.coherence, method == main]
            for method in (PREDICTOR, main)
            for row in genes[genes["method"] == method].itertuples()
        }
    row = {
        "verdict": run.verdict.kind,
        "n_case": run.study.n_case,
        "n_control": run.study.n_control,
        "n_genes": int((genes["method"] == main).sum()),
        **{name: float(nested.loc[main, name]) if len(nested) else None for name in _SCORES},
        "p_value": run.permutation_p,
        "headline": run.verdict.headline,
    }
    return {"row": row, "signs": signs, "warnings": len(run.warnings)}


def skipped(reason: str) -> dict[str, Any]:
    return {"row": {"verdict": "skipped", "headline": reason}, "signs": {}, "warnings": 0}


def holm(p_values: Floats) -> Floats:
    """Adjusted for their number. Holm's method holds though the comparisons share samples.

    >>> holm(np.array([0.01, np.nan, 0.04, 0.03])).round(2).tolist()
    [0.03, nan, 0.06, 0.06]
    """
    order = np.argsort(p_values, kind="stable")[: np.count_nonzero(~np.isnan(p_values))]
    adjusted = p_values.copy()
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)).clip(
        0, 1
    )
    return adjusted


def contrasts_table(contrasts: Sequence[Contrast], digests: Mapping[str, Any]) -> pd.DataFrame:
    rows = [
        {"id": c.id, "case": c.case, "control": c.control} | digests[c.id]["row"] for c in contrasts
    ]
    columns = ["id", "case", "control", "verdict", "n_case", "n_control", "n_genes", *_SCORES]
    table = pd.DataFrame(rows, columns=[*columns, "p_value", "p_adjusted", "headline"])
    table = table.astype(dict.fromkeys([*_SCORES, "p_value"], float))
    return table.assign(p_adjusted=holm(table["p_value"].to_numpy()))
