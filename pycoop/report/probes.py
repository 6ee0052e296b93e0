"""Figures of the probes: their tests, and the signature's values."""

from __future__ import annotations

import numpy as np

from pycoop.report.samples import sample_axis, shown_samples
from pycoop.report.style import DOWN, GREY, INK, UP, Figure, figure, label, rounded, rule, trace
from pycoop.report.view import View


def volcano(results: View) -> Figure:
    ranking = results.ranking
    used = ranking.index.isin(results.of("coefficients")["probe"])
    height = -np.log10(ranking["p_value"].clip(lower=1e-300))
    # The crowd near the origin is drawn as one point for each cell of a fine grid.
    x, cells = ranking["log2fc"], results.most(130)
    grid = (x / (np.ptp(x) or 1) * cells).round() + 1j * (
        height / (height.max() or 1) * cells
    ).round()
    crowd = ~used & ~grid.duplicated().to_numpy()
    traces = [
        trace(
            "scatter",
            x=rounded(x[rows], 3),
            y=rounded(height[rows], 3),
            mode="markers",
            name=name,
            marker={"color": colour, "size": size, "symbol": symbol},
            hovertext=[
                f"{label(g, 22)} ({label(p, 22)})" for p, g in ranking["gene"][rows].items()
            ],
            hoverinfo="text",
        )
        for rows, name, colour, size, symbol in (
            (crowd, "other probes", "#B4BAC1", 4, "circle"),
            (used, "in the model", INK, 7, "diamond"),
        )
        if rows.any()
    ]
    return figure(traces, "log2 fold change", "\N{MINUS SIGN}log10 p-value")


def p_values(results: View) -> Figure:
    counts, edges = np.histogram(results.ranking["p_value"], 40, (0, 1))
    bars = trace(
        "bar", x=rounded((edges[1:] + edges[:-1]) / 2), y=counts.tolist(), marker_color=GREY
    )
    return figure([bars], "p-value", "probes", bargap=0.05, shapes=[rule(y=counts.mean())])


def heat_map(results: View) -> Figure:
    used = results.of("coefficients")
    used = used.loc[used["coefficient"].abs().nlargest(results.most(60)).index]
    net = used.groupby("gene")["coefficient"].transform("sum")
    used = used.assign(net=net).sort_values(["net", "gene", "coefficient"])
    values = results.values(list(used["probe"]))
    z = (values - values.mean(axis=0)) / values.std(axis=0, ddof=1)
    rows = shown_samples(results)
    rows = rows[np.lexsort((-(z @ used["coefficient"].to_numpy())[rows], ~results.is_case[rows]))]
    cases = int(results.is_case[rows].sum())
    names = [
        label(p, 24) if g == p else f"{label(g, 14)} · {label(p, 14)}"
        for g, p in zip(used["gene"], used["probe"], strict=True)
    ]
    heat = trace(
        "heatmap",
        z=z[rows].T.round(1).tolist(),
        zmin=-2.5,
        zmax=2.5,
        colorscale=[[0, DOWN], [0.5, "#FFFFFF"], [1, UP]],
        colorbar={"title_text": "SD", "thickness": 10, "len": 130, "lenmode": "pixels", "xpad": 2},
        hoverinfo="z",
    )
    titles = [
        {
            "text": label(name, 22),
            "x": side,
            "xanchor": anchor,
            "xref": "paper",
            "y": 1,
            "yref": "paper",
            "yanchor": "bottom",
            "showarrow": False,
        }
        for name, side, anchor in ((results.case, 0, "left"), (results.control, 1, "right"))
    ]
    return figure(
        [heat],
        "samples",
        "",
        height=170 + 15 * len(names),
        xaxis={**sample_axis(results, rows), "range": [-0.5, len(rows) - 0.5], "ticks": ""},
        yaxis={
            "tickvals": list(range(len(names))),
            "ticktext": names,
            "tickfont_size": 10,
            "ticks": "",
            "showgrid": False,
            "zeroline": False,
        },
        shapes=[rule(x=cases - 0.5)],
        annotations=titles,
    )


def funnel(results: View) -> list[tuple[int, str]]:
    """Counts, and what they count, with a place for the plural."""
    groups = results.tables["groups"]
    return [
        (len(results.ranking), "probe{} tested"),
        (int(groups["in_top"].sum()), "top probe{}"),
        (len(results.probes_of), "gene{} among them"),
        (len(groups), "probe{} after enrichment"),
        (len(results.of("coefficients")), "probe{} in the model"),
        (len(results.of("genes")), "gene{} in the model"),
    ]
