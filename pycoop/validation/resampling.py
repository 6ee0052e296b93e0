"""The plan of the resamples, and their random streams."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from pycoop.messages import Journal
from pycoop.options import Options
from pycoop.signature.folds import TO_RANK, count_folds
from pycoop.study.classes import SMALLEST_CLASS
from pycoop.study.design import Design


class Stream(IntEnum):
    TUNING = 0
    OUTER_FOLDS = 1
    INNER_FOLDS = 2
    PERMUTATION = 3
    HALVES = 4


def generator(seed: int, stream: Stream, index: int = 0) -> np.random.Generator:
    """Each resample has its own stream, so it is the same whoever computes it, and when."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), index)))


@dataclass(frozen=True)
class Plan:
    """What a study's size allows of what was asked for."""

    folds: int
    outer_folds: int
    repeats: int
    permutations: int
    subsamples: int

    @classmethod
    def of(cls, design: Design, options: Options, journal: Journal) -> Plan:
        size = design.smallest_class
        unit = "individuals" if options.subject else "samples"
        reason = f"The smaller class has {size} {unit}"
        folds = count_folds(design, options.folds)
        if folds != options.folds:
            journal.warn(
                "folds", f"{reason}, so {folds} folds are used, not {options.folds}.", folds
            )
        outer = count_folds(design, options.folds, SMALLEST_CLASS) if options.repeats else 0
        if options.repeats and not outer:
            journal.warn(
                "nested_skipped",
                f"{reason}, and nested cross-validation needs {SMALLEST_CLASS + 1}: it was "
                "skipped, so there is no estimate of the error on new samples.",
            )
        elif outer and (outer != folds or size - math.ceil(size / outer) < folds):
            journal.note(
                "nested_folds",
                f"{reason}: the nested cross-validation has {outer} outer folds, and as many "
                f"inner ones as each training set allows.",
                outer,
            )
        subsamples = options.subsamples if size >= 2 * TO_RANK else 0
        if options.subsamples and not subsamples:
            journal.warn(
                "stability_skipped",
                f"{reason}, and halving needs {2 * TO_RANK}: gene stability was skipped.",
            )
        return cls(folds, outer, options.repeats if outer else 0, options.permutations, subsamples)
