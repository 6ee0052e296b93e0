"""The plan of the resamples, their random streams, and permutations that respect the design."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from pycoop._typing import Bools, Ints
from pycoop.messages import Journal
from pycoop.options import Options
from pycoop.signature.folds import TO_RANK, count_folds, individuals, smallest_class
from pycoop.study.classes import SMALLEST_CLASS
from pycoop.study.study import Labels


class Stream(IntEnum):
    TUNING = 0
    OUTER_FOLDS = 1
    INNER_FOLDS = 2
    PERMUTATION = 3
    HALVES = 4


def generator(seed: int, stream: Stream, index: int = 0) -> np.random.Generator:
    """Each resample has its own stream, so it is the same whoever computes it, and when."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), index)))


def _exchangeable(labels: Labels, is_indicator: Bools) -> list[list[Ints]]:
    """Sets of units that may swap labels, each unit being some rows.

    The classes swap within an individual that has both; other individuals swap as wholes.
    Swaps stay within a level of the categorical covariates.
    """
    individual, has_control, has_case = individuals(labels)
    strata = [tuple(row) for row in labels.covariates[:, is_indicator].tolist()]
    sets: dict[object, list[Ints]] = defaultdict(list)
    ends = np.bincount(individual).cumsum()[:-1]
    for who, rows in enumerate(np.split(np.argsort(individual, kind="stable"), ends)):
        if has_control[who] and has_case[who]:
            units: dict[tuple[object, float], list[int]] = defaultdict(list)
            for row in rows:
                units[strata[row], labels.y[row]].append(row)
            for (stratum, _), unit in units.items():
                sets[who, stratum].append(np.array(unit))
        else:
            sets[frozenset(strata[row] for row in rows)].append(rows)
    return list(sets.values())


def permute(labels: Labels, is_indicator: Bools, rng: np.random.Generator) -> Labels:
    """Labels that are as likely as the real ones if expression has nothing to add about the class.

    Numeric covariates travel with the class, so that they predict it as well as they really do.
    """
    donor = np.arange(len(labels.y))
    for units in _exchangeable(labels, is_indicator):
        for rows, other in zip(units, rng.permutation(len(units)), strict=True):
            donor[rows] = units[other][np.arange(len(rows)) % len(units[other])]
    covariates = np.where(is_indicator, labels.covariates, labels.covariates[donor])
    return Labels(labels.y[donor], covariates, labels.subjects)


def smallest_p(labels: Labels, is_indicator: Bools) -> float:
    """The share of permutations that give back the real classes, or their mirror image."""
    sizes = [
        (len(units), int(sum(labels.y[rows[0]] for rows in units)))
        for units in _exchangeable(labels, is_indicator)
    ]
    mirrored = all(2 * cases == units for units, cases in sizes)
    return (1 + mirrored) / math.prod(math.comb(*size) for size in sizes)


@dataclass(frozen=True)
class Plan:
    """What a study's size allows of what was asked for."""

    folds: int
    outer_folds: int
    repeats: int
    permutations: int
    subsamples: int

    @classmethod
    def of(cls, labels: Labels, options: Options, journal: Journal) -> Plan:
        size = smallest_class(labels)
        unit = "individuals" if options.subject else "samples"
        reason = f"The smaller class has {size} {unit}"
        folds = count_folds(labels, options.folds)
        if folds != options.folds:
            journal.warn(
                "folds", f"{reason}, so {folds} folds are used, not {options.folds}.", folds
            )
        outer = count_folds(labels, options.folds, SMALLEST_CLASS) if options.repeats else 0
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
