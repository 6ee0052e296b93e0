"""The ways to give out the classes that a design allows.

A labeling is told by its donors: for each array, the array whose class it takes.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, islice

import numpy as np

from pycoop._typing import Bools, Floats, Ints


@dataclass(frozen=True)
class Block:
    """Units that may exchange their classes. A unit is an individual's arrays of one class."""

    units: list[Ints]
    is_case: Bools

    @property
    def count(self) -> int:
        return math.comb(len(self.units), int(self.is_case.sum()))

    def order(self, number: int, rng: np.random.Generator) -> Ints:
        """The units' donors in one of `count` labelings, of which 0 is the real one.

        Where the classes are equally large, the second half are the first half's mirror images.
        """
        cases_first = np.argsort(~self.is_case, kind="stable")
        ways = combinations(cases_first.tolist(), int(self.is_case.sum()))
        chosen = np.isin(np.arange(len(self.units)), next(islice(ways, number, None)))
        order = np.empty(len(chosen), np.intp)
        order[chosen] = rng.permutation(np.flatnonzero(self.is_case))
        order[~chosen] = rng.permutation(np.flatnonzero(~self.is_case))
        return order


@dataclass(frozen=True)
class Labelings:
    """An individual with both classes is a block. The others form one for each stratum."""

    blocks: Sequence[Block]

    @classmethod
    def of(cls, y: Floats, individuals: Ints, strata: Ints) -> Labelings:
        blocks: dict[object, list[Ints]] = defaultdict(list)
        # In order of stratum, so that where two units span the same strata, those stay in place.
        ordered, ends = np.lexsort((strata, individuals)), np.bincount(individuals).cumsum()[:-1]
        for individual, rows in enumerate(np.split(ordered, ends)):
            units = [unit for level in (0, 1) if len(unit := rows[y[rows] == level])]
            blocks[individual if len(units) == 2 else frozenset(strata[rows])] += units
        return cls([Block(units, y[[u[0] for u in units]] == 1) for units in blocks.values()])

    @cached_property
    def count(self) -> int:
        """The real one included."""
        return math.prod(block.count for block in self.blocks)

    @property
    def distinct(self) -> int:
        """A labeling and its mirror image, with the classes swapped, are one division."""
        mirrored = all(2 * block.is_case.sum() == len(block.units) for block in self.blocks)
        return self.count // (1 + mirrored)

    @property
    def smallest_p(self) -> float:
        return 1 / self.distinct

    def draw(self, rng: np.random.Generator) -> Ints:
        """The donors of any labeling, all being equally likely."""
        return self._donors(rng.permutation(len(block.units)) for block in self.blocks)

    def numbered(self, number: int, rng: np.random.Generator) -> Ints:
        """The donors of one of the `distinct` labelings, of which 0 is the real one.

        `rng` only chooses among donors of one class, which differ in their numeric covariates.
        """
        orders = []
        for block in self.blocks:
            number, own = divmod(number, block.count)
            orders.append(block.order(own, rng))
        return self._donors(orders)

    def _donors(self, orders: Iterable[Ints]) -> Ints:
        donors = np.empty(sum(len(unit) for block in self.blocks for unit in block.units), np.intp)
        for block, order in zip(self.blocks, orders, strict=True):
            for unit, other in zip(block.units, order, strict=True):
                giver = block.units[other]
                donors[unit] = giver[np.arange(len(unit)) % len(giver)]
        return donors
