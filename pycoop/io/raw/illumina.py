"""From a table of Illumina's signals and detection p-values to its matrix, by neqc.

Headers are too irregular to rely on. The table is first read as any other; its p-values are then
found by their titles or their range, and checked against the signals.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pycoop._typing import Floats, Ints
from pycoop.io.matching.quantities import bare_name
from pycoop.io.matrix import Matrix, cells_at, read_body
from pycoop.io.raw.batch import shared_slides, tell
from pycoop.io.text.numbers import has_no_value
from pycoop.io.text.sheet import Row, Sheet, take_head
from pycoop.io.text.source import Source
from pycoop.messages import InputError, Journal, counted, flag, listing
from pycoop.preprocess.features import normalise
from pycoop.preprocess.frozen import NEQC, Frozen
from pycoop.preprocess.normexp import NEQC_OFFSET, Normexp, by_detection
from pycoop.preprocess.quantiles import Ranked
from pycoop.study.covariates import to_number
from pycoop.study.raw import Raw
from pycoop.text import name_key

_DETECTION = re.compile(
    r"det[a-z]*[ _.-]*(p[ _.-]*val[a-z]*|score)|detect[a-z]*|p[ _.-]*val[a-z]*", re.I
)
_PROBE = re.compile(r"ILMN_\d+|GI_\d+(-\w)?|\d{5,9}")
_SENTRIX = re.compile(r"(?<!\d)(\d{10,12})_[A-L](?![A-Za-z\d])")  # a slide, and a place on it
_LEAST_LINEAR = 100  # the brightest signal of any array that is not logged is far above it
_DETECTED = 0.01  # the p-value that Illumina's own software counts as detection
_FOLLOWS = 0.5  # the rank correlation of an array's p-values with its signals is far above it
_NEARLY_ALL = 0.9  # of the probes


def lacks_detection(source: Source) -> InputError:
    return source.error(
        f"has no detection p-values, which {flag('preprocess', NEQC)} needs.",
        "Give the series' non-normalized table, or GenomeStudio's Sample Probe Profile with "
        "Detection Pval; or leave the option out.",
        answers=[{"preprocess": None}],
    )


def _detection_columns(sheet: Sheet, matrix: Matrix) -> dict[int, str]:
    """By their places from 0, with their titles: those that say so, or else all from 0 to 1."""
    lines, rows = set(matrix.probes.places), sheet.rows()
    above: list[Row] = []
    while (row := next(rows)).line not in lines:
        above.append(row)
    body = [row, *(row for row in take_head(rows) if row.line in lines)]
    titles, shares = {}, {}
    for column in range(max(len(row.cells) for row in body)):
        cells = [cell for row in body if not has_no_value(cell := cells_at(row, [column])[0])]
        numbers = np.array(list(map(to_number, cells)))
        if len(numbers) and ((numbers >= 0) & (numbers <= 1)).all():
            names = [cells_at(row, [column])[0] for row in above[-2:][::-1]]
            if title := next(filter(_DETECTION.search, names), ""):
                titles[column] = title
            elif (numbers % 1).any():
                shares[column] = ""
    return titles or shares


def suits_neqc(sheet: Sheet, matrix: Matrix) -> bool:
    """Whether it looks like Illumina's signals before any preprocessing, with their p-values."""
    if "Illumina" not in matrix.kind and not any(map(_PROBE.fullmatch, matrix.probes.ids[:20])):
        return False
    return _is_linear(matrix.values) and bool(_detection_columns(sheet, matrix))


def _is_linear(values: Floats) -> bool:
    return bool(np.fmax.reduce(values, axis=None) > _LEAST_LINEAR)


def read_neqc(sheet: Sheet, table: Matrix, frozen: Frozen | None, journal: Journal) -> Matrix:
    """`table` is the sheet as an ordinary matrix. Arrays go alone against `frozen` ones."""
    source, detection = sheet.source, _detection_columns(sheet, table)
    signals = [i for i, place in enumerate(table.samples.places) if place - 1 not in detection]
    if not detection or not signals:
        raise lacks_detection(source)
    if len(signals) < len(table.samples.ids):
        table = table.with_samples(signals)
    names, values = table.samples.ids, table.values
    if len(detection) != len(names):
        raise source.error(
            f"has {counted(len(names), 'column')} of signals ({listing(names)}), but "
            f"{len(detection)} of detection p-values.",
            "neqc needs one of each for every array. Remove any other columns of numbers.",
        )
    if not _is_linear(values):
        raise source.error(
            "has signals that look logged already, and neqc needs them as they were measured.",
            "Give the non-normalized table, or leave the option out.",
            answers=[{"preprocess": None}],
        )
    lines, columns = set(table.probes.places), _in_order_of(names, detection)
    rows = (row for row in sheet.rows() if row.line in lines)
    width = max(len(row.cells) for row in take_head(sheet.rows()))
    titles = [
        detection.get(column) or "detection" for column in range(max(width, max(columns) + 1))
    ]
    p_values = read_body(sheet, "", titles, rows, sorted(columns), journal.trial()).values
    figures = []

    def arrays() -> Iterator[Ranked]:
        for name, own, place in zip(names, values.T, np.argsort(np.argsort(columns)), strict=True):
            try:
                rising = _rising(own, p_values[:, place])
                model = by_detection(own, rising)
            except ValueError as error:
                raise source.error(
                    f"cannot be corrected for the array {name}: {error}.",
                    "Check its two columns, or remove them.",
                ) from None
            found = np.mean(rising[~np.isnan(rising)] > 1 - _DETECTED)
            figures.append({"background": model.mu, "noise": model.sigma, "detected": found})
            yield Ranked.of(own, partial(_corrected, model))

    done = normalise(arrays(), len(names), NEQC, "", frozen)
    tell(NEQC, "neqc corrected and quantile-normalised", len(names), "", frozen, journal)
    if frozen and len(values) < _NEARLY_ALL * frozen.probes:
        journal.warn(
            "scale",
            f"{source.name} has only {len(values):,} probes, and the training arrays had "
            f"{frozen.probes:,}. If it was filtered, its quantiles are wrong: give all probes.",
        )
    measures = {str(name): own.to_numpy()[:, None] for name, own in pd.DataFrame(figures).items()}
    about = {n: c for n, c in table.probes.columns.items() if not _DETECTION.search(n)}
    slides = [found[1] if (found := _SENTRIX.search(name)) else "" for name in names]
    return replace(
        table,
        values=done.values.round(9, done.values).T,  # as the written matrix has them
        probes=replace(table.probes, columns=about),
        samples=table.samples.with_columns(shared_slides(slides)),
        orientation="fixed",
        scale="log2",
        raw=None if frozen else Raw({"raw_quantiles": done.raw_quantiles, **measures}, done.frozen),
    )


def _corrected(model: Normexp, values: Floats, _: Ints) -> Floats:
    return model.signal(values) + NEQC_OFFSET


def _in_order_of(names: Sequence[str], detection: dict[int, str]) -> list[int]:
    """Each array's column: by its name, where the titles have them all, and else in turn."""
    by_name = {name_key(_DETECTION.sub("", title)): column for column, title in detection.items()}
    keys = [name_key(bare_name(name)) for name in names]
    is_named = len(by_name) == len(names) and by_name.keys() == set(keys)
    return [by_name[key] for key in keys] if is_named else list(detection)


def _rising(signals: Floats, p_values: Floats) -> Floats:
    """The p-values, turned so that they rise with the signal."""
    if ((p_values < 0) | (p_values > 1)).any():
        raise ValueError("its detection p-values are not all between 0 and 1")
    ranks = pd.DataFrame(np.c_[signals, p_values]).dropna().rank()
    if (ranks.nunique() < 2).any() or abs(follows := ranks.corr().iloc[0, 1]) < _FOLLOWS:
        raise ValueError("its detection p-values do not follow its signals")
    return p_values if follows > 0 else 1 - p_values
