"""Arrays unlike the rest: on another scale, full of gaps, remote, or in the wrong class."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pycoop._typing import Bools, Floats
from pycoop.messages import Note, counted, listing
from pycoop.study.checks.finding import Finding, leaving_out
from pycoop.study.checks.measures import Measures
from pycoop.study.study import Study

_REMOTE = 1.5  # times the usual distance: noise that adds more than the biology does
_NUSE_NOTED, _NUSE_POOR = 1.02, 1.05  # the second is the field's usual limit
_ROBUST_SDS = 3.5  # Iglewicz and Hoaglin's limit for the modified z-score


def how_to_exclude(study: Study, arrays: Bools) -> str:
    names = study.samples[arrays]
    return f"--exclude {','.join(names)}" if len(names) <= 5 else "--exclude"


def robust_sd(values: Floats) -> float:
    return float(1.4826 * np.median(np.abs(values - np.median(values))))


def mixed_scale(study: Study, _: Measures) -> Iterator[Finding]:
    logged = study.logged_among_linear
    if not logged.any():
        return
    done = {
        "auto": "so log2 was taken of the others alone",
        "yes": "yet --log2 yes took log2 of all, and so of these twice",
        "no": "and --log2 no left all as they are",
    }[study.setup.log2]
    message = (
        f"The arrays are on two scales. {listing(study.samples[logged], 10)} look logged already, "
        f"while the other {int((~logged).sum())} do not, {done}. They were processed apart, which "
        "can hide real differences or make false ones. Export all arrays on one scale, or leave "
        "out one set with --exclude."
    )
    note = Note("mixed_scale", message, int(logged.sum()), warning=True)
    plain = study.design.y.std() > 0 and abs(np.corrcoef(logged, study.design.y)[0, 1]) > 0.75
    yield Finding(note, logged, "arrays on two scales", bool(plain), logged[:, None].astype(float))


def missing_arrays(study: Study, measures: Measures) -> Iterator[Finding]:
    holed = measures.holed
    if not holed.any():
        return
    shares = zip(study.samples[holed], measures.missing[holed], strict=True)
    message = (
        f"Many values are missing in {counted(holed.sum(), 'array')}: "
        f"{listing((f'{name} ({share:.0%})' for name, share in shares), 10)}. In the models the "
        "probes' means stand in, which blurs the classes or marks these arrays out. They are kept; "
        f"to leave them out, add {how_to_exclude(study, holed)}."
    )
    note = Note("missing_array", message, int(holed.sum()), warning=True)
    yield Finding(note, holed, "arrays with many missing values", suspect=leaving_out(holed))


def outlying_arrays(study: Study, measures: Measures) -> Iterator[Finding]:
    """Remote for the study, and for their class: tumours are more varied than normal tissue."""
    remoteness, levels = measures.remoteness, study.data.obs["class"].to_numpy(object)
    known = remoteness > 0
    if not known.any():
        return
    usual = np.median(remoteness[known])
    # Half of the arrays may be a noisier batch, so the spread is that of the closer ones.
    logs = np.log(remoteness[known] / usual)
    spread = 1.4826 * np.median(np.abs(logs[logs <= 0]))
    far = remoteness > usual * max(_REMOTE, np.exp(_ROBUST_SDS * spread))
    for members in (known & (levels == level) for level in set(levels)):
        if members.sum() > 2:
            far[members] &= remoteness[members] > _REMOTE * np.median(remoteness[members])
    if not far.any():
        return
    ratios = zip(study.samples[far], remoteness[far] / usual, strict=True)
    message = (
        "Far from all other arrays, as a multiple of the usual distance: "
        f"{listing((f'{n} ({r:.1f})' for n, r in ratios), 10)}. A failed hybridisation or "
        "another tissue looks so, and adds noise that can hide genes. They are kept; to leave them "
        f"out, add {how_to_exclude(study, far)}."
    )
    note = Note("outlier_array", message, int(far.sum()), warning=True)
    yield Finding(note, far, "outlying arrays", suspect=leaving_out(far))


def noisy_scans(study: Study, _: Measures) -> Iterator[Finding]:
    """Probes of one probeset that disagree on an array show its hybridisation, not biology."""
    if study.raw is None:
        return
    nuse = study.raw.nuse[:, 1]
    usual = np.median(nuse)
    apart = nuse > max(usual + _ROBUST_SDS * robust_sd(nuse), _NUSE_NOTED)
    for arrays, warning in ((nuse > _NUSE_POOR, True), (apart & (nuse <= _NUSE_POOR), False)):
        if arrays.any():
            values = zip(study.samples[arrays], nuse[arrays], strict=True)
            message = (
                f"The probes fit {'poorly' if warning else 'less well than on the other arrays'}, "
                f"by the median NUSE: {listing((f'{n} ({v:.3f})' for n, v in values), 10)}. Above "
                f"{_NUSE_POOR}, the hybridisation or the RNA is in doubt. They are kept; to leave "
                f"them out, add {how_to_exclude(study, arrays)}."
            )
            note = Note("outlier_array", message, int(arrays.sum()), warning)
            yield Finding(note, arrays, "poor hybridisations", suspect=leaving_out(arrays))


def misplaced_arrays(study: Study, measures: Measures) -> Iterator[Finding]:
    """The mix-ups that show without a model, as they must in a study too small to validate."""
    known, y = np.isfinite(measures.distances), study.design.y
    same = y[:, None] == y
    own = np.where(same, measures.distances, np.inf).min(axis=1)
    other = np.where(known & ~same, measures.distances, -np.inf).max(axis=1)
    misplaced = np.isfinite(own) & np.isfinite(other) & (own > _REMOTE * other)
    if misplaced.any():
        evidence = "far closer to every array of the other class than to any of their own"
        yield mix_up(study, misplaced, evidence, warning=True)


def mix_up(study: Study, arrays: Bools, evidence: str, *, warning: bool) -> Finding:
    message = (
        f"Possible mix-ups, {evidence}: {listing(study.samples[arrays], 10)}. A wrong label hides "
        "genes and raises the error. Check the records; correct the sheet, or add "
        f"{how_to_exclude(study, arrays)}, only if they bear this out."
    )
    return Finding(Note("mix_up", message, int(arrays.sum()), warning), arrays)
