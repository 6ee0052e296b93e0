"""Arrays of one individual that the analysis would take for independent ones."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pycoop._typing import Bools, Ints
from pycoop.messages import Note, counted, listing
from pycoop.study.checks.finding import Finding, leaving_out
from pycoop.study.checks.measures import Measures
from pycoop.study.roles import is_technical, names_individuals
from pycoop.study.study import Study

_LARGEST_SET = 6
# Distances within a set, over those to any other array. Two arrays at 0.65 share 58% of what
# individuals vary by. A looser likeness, 23%, is no accident where it runs through the study.
_CLOSE, _CLOSE_THROUGHOUT = 0.65, 0.88
_THROUGHOUT_SETS, _THROUGHOUT_SHARE = 4, 0.25
_UNKNOWN = {"", "unknown", "none", "-", "--", "?", "."}


def replicates(study: Study, measures: Measures) -> Iterator[Finding]:
    named: list[set[int]] = []
    for name, sets in _repeated_individuals(study):
        if not any(set(map(int, rows)) in named for rows in sets):
            named += [set(map(int, rows)) for rows in sets]
            what = f"By '{name}', {sum(map(len, sets))} arrays come from {len(sets)} individuals"
            yield _finding(study, sets, what, f"Add --subject {_quoted(name)}.")
    sets = [
        rows
        for rows in _near_duplicates(study, measures)
        if len(set(study.design.individuals[rows])) > 1
        and not any(set(rows) <= known for known in named)
    ]
    if sets:
        what = (
            f"Found {counted(len(sets), 'set')} of arrays that are near-duplicates by their values"
        )
        yield _finding(
            study,
            sets,
            what,
            "Give each set one name in a column of the sample sheet and name that column with "
            "--subject, or leave out the copies with --exclude.",
        )


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"'{name}'"


def _finding(study: Study, sets: list[Ints], what: str, mend: str) -> Finding:
    y = study.design.y
    flagged, twinned = np.zeros((2, len(y)), bool)
    for rows in sets:
        flagged[rows] = True
        twinned[rows] = (y[rows][:, None] == y[rows]).sum(axis=1) > 1
    harm = (
        "Counted as independent, they let a model recognise the individual rather than the class: "
        "the error and the p-values come out too small."
        if twinned.any()
        else "They span both classes, so an unpaired analysis loses power and misjudges the error."
    )
    names = listing((" = ".join(study.samples[rows]) for rows in sets), 6)
    note = Note("replicates", f"{what}: {names}. {harm} {mend}", len(sets), warning=True)
    cause = "replicates counted as independent samples"
    return Finding(note, flagged, cause, bool(twinned.mean() >= 0.5), leaving_out(twinned))


def _repeated_individuals(study: Study) -> Iterator[tuple[str, list[Ints]]]:
    if study.setup.subject:
        return
    for name, values in study.columns.items():
        if names_individuals(name):
            codes = pd.factorize(values)[0]
            known = np.array([value.lower() not in _UNKNOWN for value in values])
            levels, sizes = np.unique(codes[known], return_counts=True)
            if len(levels) > 2 and sizes.max() > 1:  # two levels are a kind, such as patient or not
                yield name, [np.flatnonzero(codes == level) for level in levels[sizes > 1]]


def _near_duplicates(study: Study, measures: Measures) -> list[Ints]:
    """Sets that lie far closer together than to any other array, or than a class usually does.

    Nothing here is relative to the nearest arrays' usual distance, so it holds if all have twins.
    """
    distances, y = measures.distances, study.design.y
    within = distances[np.isfinite(distances) & (y[:, None] == y)]
    if not len(within):
        return []
    usual, neighbours = np.median(within), np.argsort(distances, axis=1, kind="stable")
    chance = np.exp(-2 / np.sqrt(measures.rle.shape[1]))  # distances over few probes scatter
    ratios: dict[tuple[int, ...], float] = {}
    for row in np.flatnonzero(~measures.holed):
        ordered = distances[row, neighbours[row, :_LARGEST_SET]]
        for size in np.flatnonzero(ordered[:-1] < _CLOSE_THROUGHOUT * ordered[1:]) + 1:
            rows = np.sort([row, *neighbours[row, :size]])
            inside = distances[np.ix_(rows, rows)][np.triu_indices(len(rows), 1)].max()
            outside = min(np.delete(distances[rows], rows, axis=1).min(initial=np.inf), usual)
            if outside > 0 and not _is_a_batch(study, rows):
                ratios[tuple(rows.tolist())] = inside / outside / chance
    loose = _largest([rows for rows, ratio in ratios.items() if ratio < _CLOSE_THROUGHOUT])
    if len(loose) >= _THROUGHOUT_SETS and sum(map(len, loose)) >= _THROUGHOUT_SHARE * len(y):
        return loose
    return _largest([rows for rows, ratio in ratios.items() if ratio < _CLOSE])


def _largest(sets: list[tuple[int, ...]]) -> list[Ints]:
    return [np.array(rows) for rows in sorted(sets) if not any({*rows} < {*s} for s in sets)]


def _is_a_batch(study: Study, rows: Ints) -> bool:
    """Whether they are just a level of a known factor, or all of that level in one class."""
    members: Bools = np.isin(study.everyone, rows)
    same_class = np.isin(study.design.y, study.design.y[rows])
    return any(
        np.array_equal(members, (values == values[rows[0]]) & same_class)
        for name, values in study.columns.items()
        if len(set(values)) <= len(values) / 4
        and (name in study.setup.columns or is_technical(name, values))
    )
