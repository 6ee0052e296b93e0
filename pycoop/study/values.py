"""What is done once to a study's values, before any sample is held out. No label is used."""

from __future__ import annotations

import numpy as np

from pycoop._typing import Bools, Floats
from pycoop.messages import InputError, Journal, counted

MOST_MISSING = 0.2  # a probe missing in a larger share of the samples is dropped
_HIGHEST_LOG = 32  # no scanner counts to 2 ** 32
_LARGEST = 1e100  # squares of values must not overflow


def sample_of(X: Floats, most: int = 1_000_000) -> Floats:
    """The values of evenly spaced probes, without the missing ones."""
    values = X[:, :: max(1, X.size // most)].ravel()
    return values[~np.isnan(values)]


def looks_unlogged(values: Floats) -> bool:
    """No scanner's log2 values reach 100; ratios are positive, skewed, and span more than 50."""
    low, median, high = np.quantile(values, [0, 0.5, 0.99])
    return bool(high > 100 or (low >= 0 and values.max() > 50 and high > 8 * median))


def logged_among_linear(X: Floats) -> Bools:
    """The arrays that are logged already, in a matrix whose other arrays are not."""
    logged, linear = np.zeros((2, len(X)), bool)
    for row in np.flatnonzero(np.fmax.reduce(X, axis=1) <= _HIGHEST_LOG):
        low, median, high = np.nanquantile(X[row], [0, 0.5, 0.99])
        logged[row] = low < 0 or high <= 8 * median  # else it is skewed: linear, and dim
    if logged.any():
        for row in np.flatnonzero(np.fmax.reduce(X, axis=1) > 100):
            linear[row] = np.nanquantile(X[row], 0.99) > 100
    return logged & linear.any()


def take_log2(X: Floats, floor: float | None, spared: Bools | None = None) -> Floats:
    """In place, but for the `spared` arrays; nothing where `floor` is None."""
    if floor is None:
        return X
    where = True if spared is None or not spared.any() else ~spared[:, None]
    return np.log2(np.maximum(X, floor, out=X, where=where), out=X, where=where)


def choose_floor(X: Floats, log2: str, name: str, journal: Journal) -> float | None:
    """The floor to take logarithms above, or None to leave the values as they are."""
    values = sample_of(X)
    if not len(values):
        raise InputError(f"{name} has only missing values. Check that it is the right file.")
    lowest, highest = float(np.nanmin(X)), float(np.nanmax(X))
    if max(-lowest, highest) > _LARGEST:
        raise InputError(
            f"{name} has values beyond {_LARGEST:g}, which no array gives. Correct them."
        )
    _warn_of_counts(values, name, journal)
    unlogged = looks_unlogged(values)
    span = f"The values of {name} run from {lowest:,.6g} to {highest:,.6g}"
    if log2 == "no" or (log2 == "auto" and not unlogged):
        if unlogged:
            journal.warn("log2", f"{span} and look unlogged, but --log2 no leaves them so.")
        else:
            journal.note("log2", f"{span}; they are taken as log2 already.")
        return None
    if not (values > 0).any():
        raise InputError(f"{span}: they have no logarithm. Use --log2 no.")
    floor = lowest if lowest > 0 else min(1.0, float(np.quantile(values[values > 0], 0.01)))
    raised = int(np.count_nonzero(floor > X))
    (journal.note if unlogged else journal.warn)(
        "log2",
        f"{span}{' and look unlogged' if unlogged else ' and look logged, but --log2 is yes'}: "
        f"log2 was taken, with a floor of {floor:.4g} ({counted(raised, 'value')} raised to it).",
        raised,
    )
    return floor


def _warn_of_counts(values: Floats, name: str, journal: Journal) -> None:
    """Rounded intensities are whole numbers too, but they are rarely 0 or below 5.

    Salmon's estimated counts are whole wherever no read is shared between genes.
    """
    whole = np.mean(values == np.round(values)) > 0.5 or np.mean(values == 0) > 0.2
    wide = np.mean(values < 5) > 0.001 or values.max() > 100_000
    if values.min() >= 0 and np.quantile(values, 0.99) > 100 and whole and wide:
        journal.warn(
            "counts",
            f"{name} looks like RNA-seq counts. pycoop is made for microarrays and does not "
            "correct for library size: give it log-CPM or variance-stabilised values instead.",
        )


def usable_probes(X: Floats, name: str, journal: Journal, *, keep_constant: bool) -> Bools:
    """Quantile normalisation needs the constant probes, which are part of the distribution."""
    missing = np.isnan(X).sum(axis=0)
    usable = missing <= MOST_MISSING * len(X)
    if dropped := int((~usable).sum()):
        journal.warn(
            "probes_missing",
            f"Dropped {counted(dropped, 'probe')} missing in more than {MOST_MISSING:.0%} of the "
            "samples.",
            dropped,
        )
    constant = usable & (np.fmin.reduce(X) == np.fmax.reduce(X))
    if not (usable & ~constant).any():
        raise InputError(
            f"{name} has no probe that varies and is present in {1 - MOST_MISSING:.0%} of the "
            "samples. Check the file, and leave out samples with many missing values."
        )
    if count := int(constant.sum()):
        action = "Kept, for quantile normalisation," if keep_constant else "Dropped"
        journal.note(
            "probes_constant",
            f"{action} {counted(count, 'probe')} with one value throughout.",
            count,
        )
    if not keep_constant:
        usable &= ~constant
    if filled := int(missing[usable].sum()):
        journal.note(
            "values_filled",
            "The ranking uses the samples that each probe has. For the models, the probe's mean "
            f"fills {counted(filled, 'missing value')}; every fold takes it from its own training "
            "samples.",
            filled,
        )
    return usable
