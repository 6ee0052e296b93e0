"""Reads an independent cohort, and brings it to the study's probes and scale."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pycoop._typing import Floats
from pycoop.analysis.new_arrays import genes_if_any, is_same_platform, own_log2
from pycoop.io.expression import name_probes
from pycoop.io.inputs import Inputs
from pycoop.io.matching.classes import choose_levels, find_class_column
from pycoop.io.matching.ids import match_ids
from pycoop.io.reading import about_the_cohort
from pycoop.messages import InputError, Journal, counted, flag, listing
from pycoop.options import Options
from pycoop.signature import carry
from pycoop.signature.model import Model
from pycoop.study.classes import find_column, has_column
from pycoop.study.design import Design
from pycoop.study.roles import is_technical
from pycoop.study.study import Study
from pycoop.validation.external import Cohort, external_tables, warn_of_duplicates
from pycoop.validation.record import CohortRecord

_SMALLEST_CLASS = 2


@dataclass(frozen=True)
class External:
    """The cohort's part of the record and of the tables."""

    record: CohortRecord
    tables: dict[str, pd.DataFrame]


def score_cohort(study: Study, cohort: Cohort, options: Options) -> External:
    cases = int(cohort.design.y.sum())
    record = CohortRecord(
        cohort.name,
        cases,
        len(cohort.samples) - cases,
        matched_by="gene" if cohort.by_gene else "probe",
        recentred=cohort.recentred,
        shared_genes=len(set(study.gene_of[cohort.shared])),
        all_genes=len(study.genes),
        relearnt=not cohort.shared.all(),
    )
    return External(record, external_tables(study, cohort, options))


def align_cohort(
    study: Study, inputs: Inputs | None, options: Options, journal: Journal, *, optional: bool
) -> Cohort | None:
    """It is `optional` where it need not have the classes of every comparison."""
    if inputs is None:
        return None
    try:
        with about_the_cohort(journal) as own:
            cohort = _align(study, inputs, options, own)
    except InputError as error:
        if not optional:
            raise
        journal.warn("cohort_unused", f"This comparison is not scored on the cohort. {error}")
        return None
    warn_of_duplicates(study, cohort, journal)
    return cohort


def _align(study: Study, inputs: Inputs, options: Options, journal: Journal) -> Cohort:
    inputs, y = _with_classes(study, inputs, options, journal)
    matrix, name = name_probes(inputs.matrix, journal), inputs.matrix.source.name
    samples = np.array(matrix.samples.ids, object)
    subjects = np.arange(len(y))
    if options.subject and has_column(options.subject, inputs.facts):
        values = find_column(options.subject, "subject", inputs.facts).values
        subjects = pd.factorize(np.array([v or s for v, s in zip(values, samples, strict=True)]))[0]
    design = Design(y, subjects, study.setup.covariates, _covariates(study, inputs, journal))
    genes = genes_if_any(inputs, options.gene_column)
    ours, training = study.genes[study.gene_of], study.pool(study.everyone).X
    matched = match_ids(list(study.probes), matrix.probes.ids)
    has_gene = study.data.var["has_gene"].to_numpy()
    known = {probe: ours[probe] for probe in matched if has_gene[probe]}
    if is_same_platform(matched, min(len(ours), len(matrix.probes.ids)), known, genes):
        X = np.full((len(y), len(ours)), np.nan)
        X[:, list(matched)] = matrix.values[list(matched.values())].T
        shared = np.isin(np.arange(len(ours)), list(matched))
        X, far = Model.without_genes(study).on_scale(X, matrix.scale, name, journal)
        _tell_of_sharing(study, shared, name, "probe", journal)
        if far:
            carry.tell_of_recentring(len(y), name, journal)
            X = carry.recentred(X, training.mean(axis=0))
        return Cohort(name, samples, design, False, far, shared, X, X)
    if genes is None:
        raise InputError(
            f"{name} is from another platform: it has {listing(matrix.probes.ids[:3])}, and the "
            f"study {listing(study.probes[:3])}.",
            f"Give its annotation as {flag('annot')}, to match by gene.",
        )
    probes = carry.probes_by_gene(list(study.genes), genes)
    shared = np.array(list(map(bool, probes)))[study.gene_of] & has_gene
    if not shared.any():
        theirs = dict.fromkeys(gene for listed in genes[:1000] for gene in listed)
        raise InputError(
            f"{name} shares no gene with the study: it has {listing(theirs, 3)}, and the study "
            f"{listing(study.genes, 3)}.",
            "Both annotations must give the same kind of gene names.",
        )
    _tell_of_sharing(study, shared, name, "gene", journal)
    carry.tell_of_recentring(len(y), name, journal)
    log2 = own_log2(matrix, journal)
    scores = carry.gene_scores(log2, probes)[:, study.gene_of]
    X = training.mean(axis=0) + training.std(axis=0, ddof=1) * scores
    measured = carry.mean_by_gene(log2, probes)[:, study.gene_of]
    return Cohort(name, samples, design, True, True, shared, X, measured)


def _tell_of_sharing(study: Study, shared: Any, name: str, by: str, journal: Journal) -> None:
    count, total = int(shared.sum()), len(shared)
    if by == "gene":
        count, total = len(set(study.gene_of[shared])), len(study.genes)
    journal.note(
        "matched",
        f"{name} is matched by {by}, and has {count:,} of the study's {counted(total, by)}."
        + (
            ""
            if shared.all()
            else f" The signatures that it scores are learnt on the shared {by}s alone; the main "
            "results are not."
        ),
        count,
    )


def _with_classes(
    study: Study, inputs: Inputs, options: Options, journal: Journal
) -> tuple[Inputs, Floats]:
    """The samples of the study's two classes, and which are cases."""
    setup, facts, name = study.setup, inputs.facts, inputs.matrix.source.name
    samples = inputs.matrix.samples.ids
    if len(samples) < 2 * _SMALLEST_CLASS:
        raise InputError(
            f"{name} has {counted(len(samples), 'sample')}; a cohort needs at least "
            f"{_SMALLEST_CLASS} in each class.",
            "For single samples, use pycoop predict.",
        )
    label = options.label if options.label and has_column(options.label, facts) else None
    wanted = replace(options, label=label, case=setup.case, control=setup.control)
    try:
        column = choose_levels(find_class_column(facts, samples, wanted), wanted, journal)
    except InputError as error:
        raise InputError(
            f"The cohort needs one column with the study's classes, '{setup.case}' and "
            f"'{setup.control}'. {error.cause}",
            f"Name them alike, in a column 'class' of {flag('samples')}.",
        ) from None
    levels, counts = column.column.values, column.column.counts
    if min(counts[column.case], counts[column.control]) < _SMALLEST_CLASS:
        raise InputError(
            f"The cohort has a single sample of one class in {column.column} of "
            f"{column.column.origin}.",
            f"It needs at least {_SMALLEST_CLASS} in each.",
        )
    kept = [place for place, level in enumerate(levels) if level in (column.case, column.control)]
    others = len(samples) - len(kept)
    journal.note(
        "classes",
        f"The cohort's classes are from {column.column} in {column.column.origin}."
        + (f" Left out {counted(others, 'sample')} outside the two classes." if others else ""),
    )
    return inputs.with_samples(kept), np.array([levels[i] == column.case for i in kept], float)


def _covariates(study: Study, inputs: Inputs, journal: Journal) -> Floats:
    """Another cohort has other batches and individuals: there the training mean stands in."""
    count, facts = len(inputs.matrix.samples.ids), inputs.facts
    blocks = [np.empty((count, 0))]
    for covariate in study.setup.covariates:
        local = covariate.name not in study.predictors or is_technical(covariate.name, ())
        if not (local or has_column(covariate.name, facts)):
            raise InputError(
                f"The models adjust for '{covariate.name}', which is not in {facts[0].origin}.",
                f"Give a sample sheet with that column as {flag('samples')}.",
            )
        values = [""] * count
        if has_column(covariate.name, facts):
            values = find_column(covariate.name, "covariates", facts).values
        blocks.append(covariate.encode(values))
        if unknown := int(np.isnan(blocks[-1]).any(axis=1).sum()):
            (journal.note if local else journal.warn)(
                "covariates_filled",
                f"For {counted(unknown, 'sample')} of the cohort, '{covariate.name}' is missing or "
                "new to the models; its training mean stands in.",
                unknown,
            )
    block = np.hstack(blocks)
    return np.where(np.isnan(block), study.design.covariates.mean(axis=0), block)
