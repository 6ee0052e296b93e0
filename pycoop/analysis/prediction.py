"""Applies a model to new samples, and scores it where their classes are known."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pycoop._typing import Floats
from pycoop.analysis.new_arrays import NewArrays, by_gene, by_probe, name_the_same_genes
from pycoop.analysis.new_samples import coded_covariates, is_local, known_classes
from pycoop.io.expression import name_probes
from pycoop.io.inputs import Inputs
from pycoop.io.matching.ids import match_ids
from pycoop.messages import InputError, Journal, counted, flag, joined
from pycoop.options import Options
from pycoop.outcomes.kinds import outcome_of
from pycoop.signature.model import Model
from pycoop.study.design import Design
from pycoop.validation.external import external_scores, warn_if_reversed

_NEARLY_ALL = 0.9  # of the probes
_UNTRUSTED = ("doubtful", "none", "weak")


def predict_from(
    model: Model, inputs: Inputs, options: Options, journal: Journal, *, recentre: bool
) -> pd.DataFrame:
    """Each sample's probability of the case, and its likelier class."""
    training = model.training
    covariates = coded_covariates(training, inputs, journal, own_batches=False)
    arrays = _matched(model, inputs, options, journal, recentre=recentre)
    log_odds = arrays.predict(model.signature, covariates, journal)
    _warn_of_namesakes(model, inputs, covariates, log_odds, journal)
    _tell_scores(model, inputs, options, log_odds, journal)
    if model.verdict and model.verdict.kind in _UNTRUSTED:
        journal.warn(
            "verdict",
            f"Do not rely on these predictions. The verdict on the model's study was "
            f'{model.verdict.kind}: "{model.verdict.headline}".',
        )
    elif model.verdict and model.verdict.kind == "unvalidated":
        journal.note("verdict", "The model was never validated: it may be no better than chance.")
    outcome = outcome_of(training)
    columns = outcome.predicted(log_odds) | outcome.calls(log_odds)
    return pd.DataFrame({"sample": arrays.samples, **columns})


def _matched(
    model: Model, inputs: Inputs, options: Options, journal: Journal, *, recentre: bool
) -> NewArrays:
    """By gene only if the user gives genes, and the arrays are of another platform."""
    training, matrix = model.training, name_probes(inputs.matrix, journal)
    if options.annot or options.gene_column:
        genes = inputs.genes(options.gene_column, journal)
        matched = match_ids(training.ids, matrix.probes.ids)
        # Related platforms share many ids, and their genes may still hold more of the model.
        whole = len(matched) >= _NEARLY_ALL * len(training.ids)
        whole |= bool(matched) and set(model.signature.probes) <= matched.keys()
        if not (whole and name_the_same_genes(training, matched, genes)):
            return by_gene(training, matrix, genes, journal)
    return by_probe(training, matrix, journal, recentre=recentre)


def _warn_of_namesakes(
    model: Model, inputs: Inputs, covariates: Floats, log_odds: Floats, journal: Journal
) -> None:
    """A batch is taken for the training's of that name, which matters if it decides a call."""
    averaged = coded_covariates(model.training, inputs, Journal(quiet=True), own_batches=True)
    otherwise = log_odds + (averaged - covariates) @ model.signature.covariate_coef
    if decided := int(((otherwise > 0) != (log_odds > 0)).sum()):
        names = joined([repr(c.name) for c in model.training.covariates if is_local(c)])
        journal.warn(
            "covariates_matched",
            f"The levels of {names} are taken to be the very ones of the model's study, and that "
            f"decides {counted(decided, 'call')}. If they only have the same names, leave the "
            "column out or rename them.",
            decided,
        )


def _tell_scores(
    model: Model, inputs: Inputs, options: Options, log_odds: Floats, journal: Journal
) -> None:
    """Classes are optional here, so not finding them is an error only if --label asks for them."""
    both = f"'{model.training.case}' and '{model.training.control}'"
    try:
        classes = known_classes(model.training, inputs, options.label, journal)
    except InputError as error:
        if options.label:
            fix = f"{flag('label')} must name a column with the model's classes, {both}."
            raise InputError(error.cause, fix) from None
        journal.note("unscored", f"No one column has both {both}, so nothing is scored.")
        return
    levels = np.array(classes.column.values, object)
    known = (levels == classes.case) | (levels == classes.control)
    known &= ~np.isnan(log_odds)
    if len(set(levels[known])) < 2:
        journal.note("unscored", f"The predicted samples lack one of {both}, so nothing is scored.")
        return
    outcome = outcome_of(model.training)
    scores = external_scores(outcome, Design.of(levels[known] == classes.case), log_odds[known])
    warn_if_reversed(outcome, scores, inputs.matrix.source.name, journal)

    def score(name: str, form: str) -> str:
        low, high = scores[f"{name}_low"], scores[f"{name}_high"]
        return f"{scores[name]:{form}} ({low:{form}} to {high:{form}})"

    journal.note(
        "scores",
        f"Against {classes.column}, with 95% intervals: AUC {score('auc', '.2f')}, error "
        f"{score('error', '.0%')}, sensitivity {score('sensitivity', '.0%')}, specificity "
        f"{score('specificity', '.0%')}, deviance {score('deviance', '.2f')}.",
        int(known.sum()),
    )
