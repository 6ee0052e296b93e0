"""The leading genes over the groups, for a comparison that has no signature."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pycoop.report.style import DOWN, GREY, UP, Figure, figure, label, rounded, trace
from pycoop.report.view import View

_LEADING = 6


def leading_genes(results: View) -> pd.DataFrame:
    """Each one's best probe."""
    return results.tables["ranking"].drop_duplicates("gene").head(_LEADING)


def over_groups(results: View, probe: str) -> Figure:
    """Each array as a point. For an interaction, lines join the means: they are not parallel."""
    data, interaction = results.all_groups, results.run.study.interaction
    values = pd.Series(np.asarray(data.X)[:, data.var_names.get_loc(probe)], data.obs_names)
    groups = data.obs["class"].to_numpy(object)

    def points(group: str, place: float, colour: str, symbol: str = "circle") -> dict[str, Any]:
        own = values[groups == group]
        return trace(
            "scatter",
            x=rounded(place + np.linspace(-0.04, 0.04, len(own))),
            y=rounded(own),
            mode="markers",
            marker={"color": colour, "size": 7, "opacity": 0.8, "symbol": symbol},
            hovertext=list(map(label, own.index)),
            hoverinfo="text+y",
            showlegend=False,
        )

    if interaction:
        names, traces = interaction.second[::-1], []
        own_groups = interaction.groups[1::-1], interaction.groups[:1:-1]
        looks = (UP, "triangle-up", "solid", 0.05), (DOWN, "circle", "dash", -0.05)
        for level, pair, (colour, symbol, dash, shift) in zip(
            interaction.first, own_groups, looks, strict=True
        ):
            means = rounded([values[groups == group].mean() for group in pair])
            line = {"color": colour, "dash": dash}
            traces.append(
                trace(
                    "scatter",
                    x=[shift, 1 + shift],
                    y=means,
                    mode="lines",
                    name=label(level, 22),
                    line=line,
                    hoverinfo="y",
                )
            )
            traces += [points(group, x + shift, colour, symbol) for x, group in enumerate(pair)]
    else:
        names = list(dict.fromkeys([results.control, results.case, *sorted(set(groups))]))
        colours = [DOWN, UP] + [GREY] * len(names)
        traces = [points(group, x, colours[x]) for x, group in enumerate(names)]
    axis = {
        "tickvals": list(range(len(names))),
        "ticktext": [label(name, 24) for name in names],
        "range": [-0.4, len(names) - 0.6],
        "showgrid": False,
        "zeroline": False,
    }
    return figure(traces, "", "log2 expression", height=260, xaxis=axis, yaxis_zeroline=False)
