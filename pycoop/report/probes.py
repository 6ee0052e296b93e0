"""The probes' p-values, and how many probes each step keeps."""

from __future__ import annotations

import numpy as np

from pycoop.report.style import GREY, Figure, figure, rounded, rule, trace
from pycoop.report.view import View


def p_values(results: View) -> Figure:
    """The histogram of the probes' p-values."""
    counts, edges = np.histogram(results.ranking["p_value"], 40, (0, 1))
    bars = trace(
        "bar", x=rounded((edges[1:] + edges[:-1]) / 2), y=counts.tolist(), marker_color=GREY
    )
    return figure([bars], "p-value", "probes", bargap=0.05, shapes=[rule(y=counts.mean())])


def funnel(results: View) -> list[tuple[int, str]]:
    """Counts, and what they count, with a place for the plural."""
    groups = results.tables["groups"]
    return [
        (len(results.ranking), "probe{} tested"),
        (int(groups["in_top"].sum()), "top probe{}"),
        (len(results.probes_of), "gene group{} among them"),
        (len(groups), "probe{} after enrichment"),
        (len(results.of("coefficients")), "probe{} in the model"),
        (len(results.of("genes")), "gene group{} in the model"),
    ]
