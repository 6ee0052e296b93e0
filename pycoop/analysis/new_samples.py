"""What is known of new samples besides their arrays: their covariates and their classes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pycoop._typing import Floats
from pycoop.io.inputs import Inputs
from pycoop.io.matching.classes import choose_levels, find_class_column
from pycoop.messages import InputError, Journal, counted, flag, listing
from pycoop.options import Options
from pycoop.signature.training import Training
from pycoop.study.classes import Classes, find_column, has_column
from pycoop.study.roles import is_technical, names_individuals


def coded_covariates(training: Training, inputs: Inputs, journal: Journal) -> Floats:
    """As the training's were coded. A value that they did not have gets their mean."""
    samples, facts = np.array(inputs.matrix.samples.ids, object), inputs.facts
    blocks = [np.empty((len(samples), 0))]
    for covariate, mean in zip(training.covariates, training.means_by_covariate(), strict=True):
        name = covariate.name
        local = is_technical(name, covariate.levels) or names_individuals(name)
        given = has_column(name, facts)
        if not (given or local):
            raise InputError(
                f"The model adjusts for '{name}', which is not in {facts[0].origin}.",
                f"Give a sample sheet with that column as {flag('samples')}.",
            )
        values = find_column(name, "covariates", facts).values if given else [""] * len(samples)
        block = covariate.encode(values)
        unknown = np.isnan(block.sum(axis=1))
        if unknown.any():
            needs = f"the model knows {listing(covariate.levels, 8) or 'numbers'}"
            gap = f"'{name}' is missing or new for {listing(samples[unknown])} ({needs})"
            if np.isnan(mean).any():
                raise InputError(f"In {facts[0].origin}, {gap}.", "Correct it.")
            (journal.note if local else journal.warn)(
                "covariates_filled",
                f"{gap}. Its training mean stands in, for {counted(unknown.sum(), 'sample')}.",
                int(unknown.sum()),
            )
        blocks.append(np.where(unknown[:, None], mean, block))
    return np.hstack(blocks)


def known_classes(
    training: Training, inputs: Inputs, options: Options, journal: Journal
) -> Classes:
    """The column that has the training's two classes."""
    wanted = replace(options, contrasts=None, case=training.case, control=training.control)
    column = find_class_column(inputs.facts, inputs.matrix.samples.ids, wanted)
    return choose_levels(column, wanted, journal)
