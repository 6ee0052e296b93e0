"""How the figures show samples: their order, their classes and their names."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from pycoop._typing import Array, Ints
from pycoop.report.style import DOWN, UP, label
from pycoop.report.view import View

_NAMED_TICKS = 30
_GROUP_COLOURS = (UP, "#E69F00", DOWN, "#56B4E9")


def by_class(results: View, rows: Ints) -> Iterator[tuple[Ints, str, str, str]]:
    """For each class: its places in `rows`, its name, its colour and its marker."""
    if interaction := results.run.study.interaction:
        groups = results.study.obs["class"].to_numpy(object)[rows]
        looks = zip(interaction.groups, _GROUP_COLOURS, ["triangle-up", "circle"] * 2, strict=True)
        for group, colour, marker in looks:
            yield np.flatnonzero(groups == group), label(group, 22), colour, marker
        return
    is_case = results.is_case[rows]
    yield np.flatnonzero(is_case), label(results.case), UP, "triangle-up"
    yield np.flatnonzero(~is_case), label(results.control), DOWN, "circle"


def _thin(items: Array, most: int) -> Array:
    return items[np.unique(np.linspace(0, len(items) - 1, min(most, len(items))).astype(int))]


def shown_samples(results: View, most: int = 400) -> Ints:
    """Cases first. A very large study is thinned evenly, but for its flagged arrays."""
    order = np.argsort(~results.is_case, kind="stable")
    flagged = order[(results.tables["arrays"]["flags"] != "").to_numpy()[order]]
    most = results.most(most)
    return order[np.isin(order, np.append(_thin(order, most), _thin(flagged, most // 4)))]


def sample_names(results: View, rows: Ints, most: int = 40) -> list[str]:
    """Some arrays' names, as text for Plotly."""
    return [label(name, most) for name in results.study.obs_names[rows]]


def sample_axis(results: View, rows: Ints) -> dict[str, Any]:
    """An axis with a place for each of `rows`, named if they are few."""
    axis: dict[str, Any] = {"showgrid": False, "zeroline": False, "range": [-1, len(rows)]}
    if len(rows) > _NAMED_TICKS:
        return {**axis, "showticklabels": False}
    # Plotly hides a slanted name that would pass the edge.
    names = sample_names(results, rows, 16)
    return {**axis, "tickvals": list(range(len(rows))), "ticktext": names, "tickangle": -90}
