"""Folds that respect classes and individuals."""

from __future__ import annotations

import math

import numpy as np

from pycoop._typing import Ints
from pycoop.study.design import Design

TO_RANK = 2  # individuals of each class: a spread needs two


def count_folds(design: Design, asked: int, keep: int = TO_RANK) -> int:
    """The nearest to `asked` that holds out each class and trains on `keep` of it; else 0."""
    size = design.smallest_class
    usable = (k for k in range(min(asked, size), size + 1) if size - math.ceil(size / k) >= keep)
    return next(usable, 0)


def deal_folds(design: Design, count: int, rng: np.random.Generator) -> Ints:
    """Each sample's fold.

    Individuals are dealt round in the order controls, both, cases. Those with either class then
    form one run, so every fold gets its share of each class, to within one.
    """
    has_control, has_case = design.has_class
    order = np.lexsort((rng.random(len(has_case)), has_case.astype(int) - has_control))
    fold = np.empty(len(order), np.intp)
    fold[order] = np.arange(len(order)) % count
    return fold[design.individuals]
