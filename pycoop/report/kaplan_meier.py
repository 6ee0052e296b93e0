"""Kaplan-Meier curves of risk groups, with the numbers at risk."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pycoop._typing import Floats
from pycoop.outcomes.intervals import Z
from pycoop.report.style import DOWN, GREY, UP, Figure, figure, round_ticks, rounded, trace

_LOOKS = {"higher risk": (UP, "solid"), "lower risk": (DOWN, "dash"), "all alike": (GREY, "solid")}


def risk_groups(predictions: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each individual's time and event, in two halves by its mean place among its folds' risks.

    Two models' risks are on different scales, so only their places can be pooled.
    """
    risks = predictions.groupby(["repeat", "fold"])["risk"]
    places = (risks.rank() - 0.5) / risks.transform("size")
    samples = predictions.assign(place=places).groupby("individual", sort=False)
    samples = samples.agg({"time": "first", "event": "first", "place": "mean"}).round({"place": 9})
    middle = samples["place"].median()
    splits = samples["place"] > middle, samples["place"] >= middle
    high = min(splits, key=lambda split: abs(split.mean() - 0.5))
    if high.nunique() == 1:
        return {"all alike": samples}
    return {"higher risk": samples[high], "lower risk": samples[~high]}


def kaplan_meier(predictions: pd.DataFrame, unit: str) -> Figure:
    """`predictions` are one method's, with each array's individual."""
    groups, end = risk_groups(predictions), predictions["time"].max()
    ticks, traces = round_ticks(0, end), []
    for line, (name, samples) in enumerate(groups.items()):
        at_risk = [(samples["time"] >= time).sum() for time in ticks]
        numbers = {"text": list(map(str, at_risk)), "textfont_color": _LOOKS[name][0]}
        no_legend = {"yaxis": "y2", "showlegend": False, "hoverinfo": "skip", "cliponaxis": False}
        traces += _curve(samples, name)
        traces.append(
            trace(
                "scatter",
                x=rounded(ticks),
                y=[-line] * len(ticks),
                mode="text",
                **numbers,
                **no_legend,
            )
        )
    bare = {"showgrid": False, "zeroline": False}
    return figure(
        traces,
        unit,
        "free of the event",
        height=380,
        showlegend=True,
        xaxis={
            "tickvals": rounded(ticks),
            "range": [-0.04 * end, 1.04 * end],
            "anchor": "y2",
            **bare,
        },
        yaxis={"domain": [0.17, 1], "range": [0, 1.03], "tickformat": ".0%"},
        yaxis2={
            "domain": [0, 0.12],
            "range": [-1.6, 0.6],
            "tickvals": [-0.5],
            "ticktext": ["at risk"],
            **bare,
        },
    )


def _curve(samples: pd.DataFrame, name: str) -> list[dict[str, Any]]:
    times, shares, low, high = survival_function(samples)
    censored, (colour, dash) = samples["time"][samples["event"] == 0], _LOOKS[name]
    steps = {"x": rounded(times), "mode": "lines", "line_shape": "hv"}
    no_legend = {"showlegend": False, "hoverinfo": "skip"}
    tint = f"rgba({','.join(map(str, bytes.fromhex(colour[1:])))},0.12)"
    return [
        trace("scatter", y=rounded(low), line_width=0, **steps, **no_legend),
        trace(
            "scatter",
            y=rounded(high),
            line_width=0,
            fill="tonexty",
            fillcolor=tint,
            **steps,
            **no_legend,
        ),
        trace("scatter", y=rounded(shares), name=name, line_color=colour, line_dash=dash, **steps),
        trace(
            "scatter",
            x=rounded(censored),
            y=rounded(shares[times.searchsorted(censored, "right") - 1]),
            mode="markers",
            marker={"symbol": "line-ns-open", "color": colour, "size": 6},
            **no_legend,
        ),
    ]


def survival_function(samples: pd.DataFrame) -> tuple[Floats, Floats, Floats, Floats]:
    """Times from 0 to the last one, the share that is free of the event, and its 95% interval."""
    from statsmodels.duration.survfunc import SurvfuncRight  # slow to import

    steps = np.array([[0.0], [1.0], [0.0]])
    if samples["event"].any():
        fit = SurvfuncRight(samples["time"], samples["event"])
        steps = np.c_[steps, [fit.surv_times, fit.surv_prob, fit.surv_prob_se]]
    times, shares, errors = np.c_[steps, [samples["time"].max(), *steps[1:, -1]]]
    # Greenwood's variance, on the scale of log(-log), where an interval stays between 0 and 1.
    inside, reach = (shares > 0) & (shares < 1), np.zeros(len(shares))
    reach[inside] = Z * errors[inside] / (shares[inside] * -np.log(shares[inside]))
    return times, shares, shares ** np.exp(reach), shares ** np.exp(-reach)
