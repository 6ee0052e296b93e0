"""Figures of the signatures on an independent cohort."""

from __future__ import annotations

import numpy as np

from pycoop.report.performance import roc_figure
from pycoop.report.style import DASHES, METHOD_NAMES, PALETTE, Figure, figure, label, rounded, trace
from pycoop.report.view import View
from pycoop.validation.intervals import wilson


def roc(results: View) -> Figure:
    rows = {
        method: [results.of("cohort_predictions", method).assign(weight=1.0)]
        for method in results.offered
    }
    return roc_figure(rows, results.case)


def calibration(results: View) -> Figure:
    traces = [
        trace("scatter", x=[0, 1], y=[0, 1], mode="lines", line_color="#C5CAD1", showlegend=False)
    ]
    for place, method in enumerate(results.offered):
        rows = results.of("cohort_predictions", method)
        count = int(np.clip(len(rows) // 12, 2, 8))
        # Equal probabilities stay in one group.
        ranks = rows["probability"].rank(method="min") - 1
        groups = rows.assign(case=rows["class"] == results.case).groupby(ranks * count // len(rows))
        shares = groups["case"].mean().to_numpy()
        low, high = np.transpose(list(map(wilson, shares, groups.size())))
        bars = {"array": rounded(high - shares), "arrayminus": rounded(shares - low)}
        traces.append(
            trace(
                "scatter",
                x=rounded(groups["probability"].mean()),
                y=rounded(shares),
                error_y={**bars, "thickness": 1, "width": 2},
                mode="lines+markers",
                name=METHOD_NAMES[method],
                line={"color": PALETTE[place], "dash": DASHES[place]},
            )
        )
    axis = {"range": [-0.03, 1.03], "tickformat": ".0%"}
    x = f"predicted probability of {label(results.case, 22)}"
    return figure(traces, x, "observed share", xaxis=axis, yaxis=axis, showlegend=True)
