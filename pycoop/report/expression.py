"""Each selected gene's probes by class, as the geometry of a small SVG. Dozens of Plotly figures
would make the page slow."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pycoop._typing import Floats
from pycoop.report.style import round_ticks
from pycoop.report.view import View

_LEFT, _RIGHT = 12.0, 288.0  # of the plot, in an SVG that is 300 wide
_MOST_DOTS = 60  # in a class; beyond that, the box alone says more


@dataclass(frozen=True)
class Strip:
    """One class of one probe. `box` has the minimum, the quartiles and the maximum."""

    box: list[float]
    dots: str


@dataclass(frozen=True)
class Card:
    """A gene's strip plots: each probe's values by class."""

    gene: str
    size: int
    probes: list[tuple[str, bool, Strip, Strip]]  # name, used by the model, case, control
    ticks: list[tuple[float, str]]


def cards(results: View) -> list[Card]:
    """Those of the selected genes, as many as the page has room for."""
    used = results.tables["coefficients"]
    in_model = set(zip(used["method"], used["probe"], strict=True))
    room, made = results.most(600), []
    for row in results.selected.itertuples():
        everything = results.probes_of[row.gene]
        probes = sorted(everything, key=lambda p: (row.method, p) not in in_model)[
            : results.most(24)
        ]
        room -= len(probes)
        if room < 0:
            break
        values = results.values(probes)
        low, span = values.min(), np.ptp(values) or 1.0
        x = _LEFT + (_RIGHT - _LEFT) * (values - low) / span
        ticks = round_ticks(low, span)
        made.append(
            Card(
                row.gene,
                len(everything),
                [
                    (
                        probe,
                        (row.method, probe) in in_model,
                        _strip(column[results.is_case]),
                        _strip(column[~results.is_case]),
                    )
                    for probe, column in zip(probes, x.T, strict=True)
                ],
                [
                    (round(_LEFT + (_RIGHT - _LEFT) * (t - low) / span, 1), f"{t + 0:g}")
                    for t in ticks
                ],
            )
        )
    return made


def _strip(x: Floats) -> Strip:
    dots = (
        [f"M{at:.0f} {i * 3 % 7 - 3}h0" for i, at in enumerate(x)] if len(x) <= _MOST_DOTS else []
    )
    return Strip(np.quantile(x, [0, 0.25, 0.5, 0.75, 1]).round(1).tolist(), "".join(dots))
