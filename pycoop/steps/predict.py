"""Applies a stored model to new samples."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from pycoop._typing import Floats
from pycoop.io import expression
from pycoop.io.inputs import join
from pycoop.io.matching.ids import match_ids
from pycoop.io.store.model_file import read_model
from pycoop.io.store.results import replacing_file, write_table
from pycoop.io.text.source import Source
from pycoop.messages import InputError, Journal, counted, listing
from pycoop.options import Options
from pycoop.study.classes import SampleFacts, find_column
from pycoop.study.covariates import Covariate
from pycoop.text import find_name


def predict(
    stored: Source, expr: Source, sheet: Source | None, output: Path, journal: Journal
) -> None:
    for source in (stored, expr, sheet):
        if source and source.path.resolve() == output.resolve():
            raise InputError(f"--output would overwrite {source.name}. Choose another name.")
    model = read_model(stored)
    ways = expression.likelier_first(
        expression.read_matrix(expr, [c.name for c in model.covariates], journal)
    )
    matches = [match_ids(model.ids, expression.probe_names(way)) for way in ways]
    matrix, matched = max(zip(ways, matches, strict=True), key=lambda pair: len(pair[1]))
    if not matched:
        wanted = [model.ids[probe] for probe in model.signature.probes] or model.ids
        raise expr.error(
            f"has none of the probes of {stored.name}. It has {listing(matrix.probes.ids[:3])}; "
            f"the model needs {listing(wanted)}. Give a matrix from the same platform."
        )
    inputs = join([matrix], None, sheet, Options(), journal)
    matrix, facts = expression.name_probes(inputs.matrix, journal), inputs.facts
    matched = match_ids(model.ids, matrix.probes.ids)
    if respelt := sum(model.ids[a] != matrix.probes.ids[b] for a, b in matched.items()):
        journal.note(
            "probe_ids_matched", f"Matched {counted(respelt, 'probe id')} spelt otherwise.", respelt
        )
    samples = matrix.samples.ids
    X = np.full((len(samples), len(model.ids)), np.nan)
    X[:, list(matched)] = matrix.values[list(matched.values())].T
    blocks = [_encode(covariate, samples, facts) for covariate in model.covariates]
    covariates = np.hstack([np.empty((len(samples), 0)), *blocks])
    log_odds = model.predict(X, samples, covariates, expr.name, journal)
    table = {
        "sample": samples,
        "probability": expit(log_odds),
        "predicted": [model.case if odds > 0 else model.control for odds in log_odds],
    }
    with replacing_file(output) as scratch:
        write_table(pd.DataFrame(table), scratch)
    journal.note(
        "predicted",
        f"Predicted {model.case} for {int((log_odds > 0).sum())} of "
        f"{counted(len(samples), 'sample')}; {output} has the probability of {model.case} for "
        "each.",
    )


def _encode(covariate: Covariate, samples: list[str], facts: list[SampleFacts]) -> Floats:
    if not any(find_name(covariate.name, file.columns) for file in facts):
        raise InputError(
            f"The model adjusts for '{covariate.name}', which is not in {facts[0].origin}. "
            "Give a sample sheet with that column as --samples."
        )
    column = find_column(covariate.name, "covariates", facts)
    block = covariate.encode(column.values)
    for row in np.flatnonzero(np.isnan(block).any(axis=1))[:1]:
        raise InputError(
            f"{column.origin} has '{column.values[row]}' as the {covariate.name} of "
            f"{samples[row]}. The model needs {listing(covariate.levels, 20) or 'a number'}: "
            "correct it."
        )
    return block
