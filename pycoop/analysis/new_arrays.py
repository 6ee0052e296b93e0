"""Applies a model to new arrays, probe by probe or gene by gene."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit

from pycoop._typing import Floats
from pycoop.io import expression
from pycoop.io.inputs import Inputs
from pycoop.io.matching.classes import choose_levels, find_class_column
from pycoop.io.matching.ids import match_ids
from pycoop.io.matrix import Matrix
from pycoop.messages import InputError, Journal, counted, flag, listing
from pycoop.options import Options
from pycoop.signature.model import Model
from pycoop.study.classes import SampleFacts, find_column, has_column
from pycoop.study.covariates import Covariate
from pycoop.study.design import Design
from pycoop.study.scale import to_log2
from pycoop.validation import intervals, performance


def is_same_platform(
    matched: Mapping[int, int],
    count: int,
    ours: Mapping[int, str],
    theirs: Sequence[list[str]] | None,
) -> bool:
    """Most of `count` ids are `matched`, and give the same genes: serial numbers always match."""
    if 2 * len(matched) < count or not matched:
        return False
    pairs = [(gene, theirs[matched[probe]]) for probe, gene in ours.items() if theirs]
    agreeing = [
        not set(a.casefold().split(" /// ")).isdisjoint(map(str.casefold, b)) for a, b in pairs if b
    ]
    return 2 * sum(agreeing) >= len(agreeing)


def genes_if_any(inputs: Inputs, gene_column: str | None) -> list[list[str]] | None:
    for column in dict.fromkeys([gene_column, None]):
        try:
            return inputs.genes(column, Journal(quiet=True))
        except InputError:
            continue
    return None


def own_log2(matrix: Matrix, journal: Journal) -> Floats:
    """Samples by probes, brought to log2 as a study's values would be."""
    X = matrix.values.T.copy()
    to_log2(X, "auto", matrix.scale, matrix.source.name, journal)
    return X


def predict_from(
    model: Model,
    inputs: Inputs,
    options: Options,
    journal: Journal,
    *,
    recentre: bool,
) -> pd.DataFrame:
    """Each sample's probability of the case, and its likelier class."""
    by_gene = bool(options.annot or options.gene_column)
    matrix = expression.name_probes(inputs.matrix, journal)
    samples, name = matrix.samples.ids, matrix.source.name
    blocks = [_encode(covariate, samples, inputs.facts) for covariate in model.covariates]
    covariates = np.hstack([np.empty((len(samples), 0)), *blocks])
    matched = match_ids(model.ids, matrix.probes.ids)
    genes = inputs.genes(options.gene_column, journal) if by_gene else None
    pairs = zip(model.signature.probes.tolist(), model.genes, strict=True)
    ours = {probe: gene for probe, gene in pairs if probe in matched and gene != model.ids[probe]}
    # Related platforms share many ids, and their genes may still hold more of the model.
    whole = len(matched) >= 0.9 * len(model.ids) or set(model.signature.probes) <= matched.keys()
    if genes is not None and not (whole and is_same_platform(matched, 1, ours, genes)):
        log_odds = model.predict_by_gene(
            own_log2(matrix, journal), genes, covariates, name, journal
        )
    else:
        if respelt := sum(model.ids[a] != matrix.probes.ids[b] for a, b in matched.items()):
            journal.note(
                "probe_ids_matched",
                f"Matched {counted(respelt, 'probe id')} spelt otherwise.",
                respelt,
            )
        X = np.full((len(samples), len(model.ids)), np.nan)
        X[:, list(matched)] = matrix.values[list(matched.values())].T
        log_odds = model.predict(
            X, samples, covariates, name, journal, declared=matrix.scale, recentre=recentre
        )
    _tell_scores(model, inputs, options, log_odds, journal)
    predicted = [model.case if odds > 0 else model.control for odds in log_odds]
    return pd.DataFrame({"sample": samples, "probability": expit(log_odds), "predicted": predicted})


def _encode(covariate: Covariate, samples: list[str], facts: list[SampleFacts]) -> Floats:
    if not has_column(covariate.name, facts):
        raise InputError(
            f"The model adjusts for '{covariate.name}', which is not in {facts[0].origin}.",
            f"Give a sample sheet with that column as {flag('samples')}.",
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


def _tell_scores(
    model: Model, inputs: Inputs, options: Options, log_odds: Floats, journal: Journal
) -> None:
    """Classes are optional here, so not finding them is an error only if --label asks for them."""
    wanted = replace(options, case=model.case, control=model.control)
    try:
        column = find_class_column(inputs.facts, inputs.matrix.samples.ids, wanted)
        classes = choose_levels(column, wanted, journal)
    except InputError as error:
        if options.label:
            raise InputError(
                f"{flag('label')} must name a column with the model's classes, '{model.case}' and "
                f"'{model.control}'. {error.cause}"
            ) from None
        journal.note(
            "unscored",
            f"No one column has both '{model.case}' and '{model.control}', so nothing is scored.",
        )
        return
    levels = np.array(classes.column.values, object)
    known = (levels == classes.case) | (levels == classes.control)
    y, odds = (levels[known] == classes.case).astype(float), log_odds[None, known]
    scores = performance.scores(y, odds)
    bounds = intervals.for_fixed_model(Design.of(y), odds)

    def score(name: str, form: str) -> str:
        low, high = bounds[f"{name}_low"], bounds[f"{name}_high"]
        return f"{scores[name]:{form}} ({low:{form}} to {high:{form}})"

    journal.note(
        "scores",
        f"Against {classes.column}, with 95% intervals: AUC {score('auc', '.2f')}, error "
        f"{score('error', '.0%')}, sensitivity {score('sensitivity', '.0%')}, specificity "
        f"{score('specificity', '.0%')}, deviance {score('deviance', '.2f')}.",
        len(y),
    )
