"""Technical columns that go with the class, or that drive the arrays' main differences."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pycoop._typing import Array, Bools, Floats
from pycoop.messages import Note, listing
from pycoop.study.checks.finding import Finding, centred_basis, ranks
from pycoop.study.checks.measures import Measures
from pycoop.study.covariates import to_number
from pycoop.study.roles import day_of, is_technical, names_measure
from pycoop.study.study import Study

# Of the variance of the class. Beyond it, allowing for the column leaves the comparison less than
# 40% of the samples' worth: two batches that are nine tenths one class each.
_INSEPARABLE = 0.6
_DRIVES = 0.3  # of the variance of a principal component
_SHUFFLES = 1999


@dataclass(frozen=True)
class _Factor:
    """A column as levels, or as an order. `block` has a row for each array where it is `known`."""

    name: str
    values: Array
    known: Bools
    block: Floats
    is_order: bool

    def explained(self, target: Floats) -> tuple[float, float]:
        """The adjusted share of the target's variance, and its permutation p-value."""
        basis, target = centred_basis(self.block), target[self.known] - target[self.known].mean()
        count, total = len(target), target @ target
        if not 0 < basis.shape[1] < count - 1 or total < 1e-12:
            return 0.0, 1.0
        shuffles = np.random.default_rng(0).permuted(np.tile(target, (_SHUFFLES, 1)), axis=1)
        shares = ((np.vstack([target, shuffles]) @ basis) ** 2).sum(axis=1) / total
        adjusted = 1 - (1 - shares[0]) * (count - 1) / (count - 1 - basis.shape[1])
        return float(adjusted), float(np.mean(shares >= shares[0] - 1e-9))

    def splits(self, y: Floats) -> bool:
        """Whether it divides the classes cleanly, which settles a study too small for a test."""
        y, values = y[self.known], self.values[self.known]
        if not self.is_order:
            return {*values[y == 0]}.isdisjoint(values[y == 1]) and len({*values}) <= len(y) / 2
        controls, cases = self.block[y == 0], self.block[y == 1]
        apart = controls.max() < cases.min() or cases.max() < controls.min()
        return bool(apart) and not names_measure(self.name)


def confounding(study: Study, measures: Measures) -> Iterator[Finding]:
    y = study.design.y
    for name, values in study.columns.items():
        if name == study.setup.subject or not is_technical(name, values):
            continue
        factors = [f for f in _factors(name, values) if len(set(y[f.known])) == 2]
        findings = filter(None, (_with_class(study, factor) for factor in factors))
        if finding := max(findings, key=lambda finding: finding.plain, default=None):
            yield finding
        elif factors:
            yield from _with_components(study, factors[0], measures)


def _factors(name: str, values: Array) -> Iterator[_Factor]:
    known = values != ""
    order = np.array([to_number(value) for value in values[known]])
    if known.any() and all(map(day_of, values[known])):
        values = np.array([day_of(value) for value in values], object)
        order = _days(values[known])
    elif not names_measure(name):
        order = np.full(1, np.nan)
    if np.isnan(order).any() or not names_measure(name):
        codes, levels = pd.factorize(values[known])
        yield _Factor(name, values, known, np.eye(len(levels))[codes], is_order=False)
    if len(order) and not np.isnan(order).any():
        yield _Factor(name, values, known, ranks(order)[:, None], is_order=True)


def _days(dates: Array) -> Floats:
    starts = [to_number(date[:3].rstrip("-/. ")) for date in dates if not date[:4].isdigit()]
    day_first = any(start > 12 for start in starts)
    parsed = pd.to_datetime(pd.Series(dates), format="mixed", dayfirst=day_first, errors="coerce")
    return (parsed - parsed.min()).dt.days.to_numpy(float)


def _with_class(study: Study, factor: _Factor) -> Finding | None:
    y, name = study.design.y, factor.name
    share, p = factor.explained(y)
    clean = factor.splits(y)
    plain = clean or (share >= _INSEPARABLE and p <= 0.01)
    if not plain and p > 0.05:
        return None
    layout = _layout(study, factor)
    adjusted = name in study.setup.columns
    if not plain:
        message = f"'{name}' goes with the class in part ({layout}). " + (
            "It is adjusted for." if adjusted else f"--covariates can adjust for '{name}'."
        )
    else:
        message = (
            f"'{name}' goes with the class so closely that the two cannot be told apart "
            f"({layout}). Any difference between the classes may be one of '{name}'. "
            + (
                "No option mends this"
                if clean
                else f"{'As one of' if adjusted else 'Adding it to'} --covariates leaves only the "
                "few samples that break the pattern to judge the genes by"
            )
            + ": both classes must be processed side by side."
        )
    suspect = np.zeros((len(y), factor.block.shape[1] + 1))
    suspect[factor.known, :-1], suspect[:, -1] = factor.block, factor.known
    cause = f"'{name}', which goes with the class"
    return Finding(Note("confounded", message, warning=plain), None, cause, plain, suspect)


def _layout(study: Study, factor: _Factor) -> str:
    """Each class's samples, and its levels or its range."""
    parts = []
    for level, name in ((1, study.setup.case), (0, study.setup.control)):
        members = study.design.y == level
        values = factor.values[members & factor.known]
        if factor.is_order:
            ordered = values[np.argsort(factor.block[members[factor.known], 0], kind="stable")]
            where = f"{ordered[0]} to {ordered[-1]}"
        else:
            where = listing((f"{n} in {v}" for v, n in pd.Series(values).value_counts().items()), 4)
        parts.append(f"{name}, such as {study.samples[members][0]}: {where}")
    return "; ".join(parts)


def _with_components(study: Study, factor: _Factor, measures: Measures) -> Iterator[Finding]:
    for number, scores in enumerate(measures.components.T):
        share, p = factor.explained(scores)
        if share >= _DRIVES and p <= 0.01:
            message = (
                f"'{factor.name}' explains {share:.0%} of principal component {number + 1}, which "
                f"holds {measures.shares[number]:.0%} of the variance. It does not go with the "
                "class, so it adds noise but no bias. "
                + (
                    "It is adjusted for."
                    if factor.name in study.setup.columns
                    else f"--covariates can adjust for '{factor.name}'."
                )
            )
            yield Finding(Note("batch_effect", message))
            return
