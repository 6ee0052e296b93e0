"""Folds that respect classes and individuals."""

from __future__ import annotations

import math

import numpy as np

from pycoop._typing import Bools, Ints
from pycoop.study.study import Labels

TO_RANK = 2  # individuals of each class: a spread needs two


def individuals(labels: Labels) -> tuple[Ints, Bools, Bools]:
    """Each sample's individual, and for each of those whether it has a control and a case."""
    individual = np.unique(labels.subjects, return_inverse=True)[1]
    return (
        individual,
        np.bincount(individual, 1 - labels.y) > 0,
        np.bincount(individual, labels.y) > 0,
    )


def smallest_class(labels: Labels) -> int:
    _, has_control, has_case = individuals(labels)
    return int(min(has_control.sum(), has_case.sum()))


def count_folds(labels: Labels, asked: int, keep: int = TO_RANK) -> int:
    """The nearest to `asked` that holds out each class and trains on `keep` of it; else 0."""
    size = smallest_class(labels)
    usable = (k for k in range(min(asked, size), size + 1) if size - math.ceil(size / k) >= keep)
    return next(usable, 0)


def deal_folds(labels: Labels, count: int, rng: np.random.Generator) -> Ints:
    """Each sample's fold.

    Individuals are dealt round in the order controls, both, cases. Those with either class then
    form one run, so every fold gets its share of each class, to within one.
    """
    individual, has_control, has_case = individuals(labels)
    order = np.lexsort((rng.random(len(has_case)), has_case.astype(int) - has_control))
    fold = np.empty(len(order), np.intp)
    fold[order] = np.arange(len(order)) % count
    return fold[individual]
