"""Arrays whose overall level or spread differs, above all between the classes.

Biology moves some probes, and a lack of normalisation moves nearly all. So a shift counts only as
far as most probes share it. The dim and the bright half of the probes are judged apart: a level
moves them together, a spread in opposite directions.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.special import stdtr

from pycoop._typing import Floats
from pycoop.messages import Note, counted, listing
from pycoop.study.checks.finding import Finding, partial_t, ranks
from pycoop.study.checks.measures import Measures
from pycoop.study.study import Study

# Shifts are in units of a typical probe's SD within a class, kept to this range of log2 values.
_UNIT = (0.2, 0.5)
_ARRAY_SHIFT, _PLAIN_SHIFT, _SUSPECT_SHIFT = 1.25, 0.5, 0.1
_WIDER = 1.4  # a ratio of the classes' interquartile ranges
_FEWEST_PROBES = 100  # to judge an interquartile range by
_BEST_PROBES, _MUCH_OF_IT = 20, 1 / 3


def unnormalised(study: Study, measures: Measures) -> Iterator[Finding]:
    used, count = ~measures.holed, measures.rle.shape[1]
    y = study.design.y
    if study.setup.quantile or count < 10 or min(y[used].sum(), (1 - y[used]).sum()) < 2:
        return
    halves = np.array_split(np.argsort(measures.brightness, kind="stable"), 2)
    rle = np.nan_to_num(measures.rle)
    levels = np.transpose([_medians(measures.rle[:, half]) for half in halves])
    cases, controls = rle[used & (y == 1)], rle[used & (y == 0)]
    within = [(part - np.median(part, axis=1)[:, None]).var(axis=0) for part in (cases, controls)]
    noise = float(np.sqrt(np.median(np.mean(within, axis=0))))
    unit = np.clip(noise, *_UNIT)

    differences = cases.mean(axis=0) - controls.mean(axis=0)
    shared = [abs(_shared(differences[half])) / unit for half in halves]
    spreads = measures.quartiles[:, 2] - measures.quartiles[:, 0]
    narrow, wide = sorted(np.median(spreads[used & (y == level)]) for level in (0, 1))
    wider = count >= _FEWEST_PROBES and wide > _WIDER * narrow
    signs = zip([*shared, _SUSPECT_SHIFT * wider], [*levels.T, spreads], strict=True)
    shift = max((size for size, values in signs if _differs(y[used], values[used])), default=0)
    chance = 4 * noise / np.sqrt(len(halves[-1]))  # 3 standard errors of a median
    off = used & (np.abs(levels).max(axis=1) > _ARRAY_SHIFT * unit + chance)

    suspect = np.c_[levels, ranks(levels[:, 0]), ranks(levels[:, 1]), spreads]
    mend = "Add --normalize quantile, unless so broad a change is expected."
    if shift >= _SUSPECT_SHIFT:
        dim, bright = (np.median(differences[half]) for half in halves)
        names = listing(study.samples[y == 1], 3)
        message = (
            f"The classes differ in the arrays' overall level or spread: in {study.setup.case} "
            f"({names}), the dim half of the probes is shifted by {dim:+.2f} log2 and the bright "
            f"half by {bright:+.2f}"
            + (f", and one class spreads {wide / (narrow or 1):.1f} times as wide" if wider else "")
            + f". That alone can make genes seem to differ. {mend}"
        )
        strength = np.abs(differences) / np.sqrt(np.mean(within, axis=0) + (noise / 4) ** 2 + 1e-12)
        share = _share_of_trend(differences, measures.brightness, strength)
        plain = shift >= _PLAIN_SHIFT or share >= _MUCH_OF_IT
        note = Note("unnormalised", message, int(off.sum()), warning=True)
        yield Finding(note, off, "the arrays' overall level or spread", bool(plain), suspect)
    elif off.any():
        worst = np.flatnonzero(off)[np.argsort(-np.abs(levels[off]).max(axis=1), kind="stable")]
        sizes = (f"{study.samples[i]} ({max(levels[i], key=abs):+.1f} log2)" for i in worst)
        message = (
            f"The overall level or spread of {counted(off.sum(), 'array')} differs from the rest: "
            f"{listing(sizes)}. That adds noise to every probe, and can hide genes. {mend}"
        )
        note = Note("unnormalised", message, int(off.sum()), warning=True)
        yield Finding(note, off, "the arrays' overall level or spread", suspect=suspect)


def _share_of_trend(differences: Floats, brightness: Floats, strength: Floats) -> float:
    """How much of the best probes' difference any probe of their brightness shows."""
    bands = np.array_split(np.argsort(brightness, kind="stable"), max(len(brightness) // 200, 2))
    x, y = ([np.median(values[b]) for b in bands] for values in (brightness, differences))
    trend = np.interp(brightness, x, y)
    best = np.argsort(-strength, kind="stable")[:_BEST_PROBES]
    return float(np.median(trend[best] / np.where(differences[best], differences[best], np.inf)))


def _medians(rows: Floats) -> Floats:
    rows = np.where(np.isnan(rows).all(axis=1, keepdims=True), 0, rows)
    return np.nanmedian(rows, axis=1) if np.isnan(rows).any() else np.median(rows, axis=1)


def _shared(shifts: Floats) -> float:
    """The shift that 60% of the probes reach, or more of them where they are few."""
    margin = min(0.1 + 1.5 / np.sqrt(len(shifts)), 0.5)
    low, high = np.quantile(shifts, [0.5 - margin, 0.5 + margin])
    return float(max(low, 0) + min(high, 0))


def _differs(y: Floats, values: Floats) -> bool:
    t, df = partial_t(y, values, np.empty((len(y), 0)))
    return bool(2 * stdtr(df, -abs(t)) < 0.05)
