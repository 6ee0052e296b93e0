"""Figures of the data themselves."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import plotly.graph_objects as go

from pycoop._typing import Array, Bools, Floats, Ints
from pycoop.report.results import Results
from pycoop.report.style import DOWN, GREY, INK, UP, figure, label, rounded, rule

_PCA_PROBES = 2000
_NAMED_TICKS = 30


def _classes(results: Results, rows: Ints) -> Iterator[tuple[Ints, str, str, str]]:
    """For each class: its places in `rows`, its name, its colour and its marker."""
    is_case = results.is_case[rows]
    yield np.flatnonzero(is_case), label(results.case), UP, "triangle-up"
    yield np.flatnonzero(~is_case), label(results.control), DOWN, "circle"


def _thin(items: Array, most: int) -> Array:
    return items[np.unique(np.linspace(0, len(items) - 1, min(most, len(items))).astype(int))]


def shown_samples(results: Results, most: int = 400) -> Ints:
    """Cases first, evenly thinned in a very large study."""
    return _thin(np.argsort(~results.is_case, kind="stable"), results.most(most))


def _names(results: Results, rows: Ints, most: int = 40) -> list[str]:
    return [label(name, most) for name in results.study.obs_names[rows]]


def _sample_axis(results: Results, rows: Ints) -> dict[str, Any]:
    axis: dict[str, Any] = {"showgrid": False, "zeroline": False, "range": [-1, len(rows)]}
    if len(rows) > _NAMED_TICKS:
        return {**axis, "showticklabels": False}
    return {**axis, "tickvals": list(range(len(rows))), "ticktext": _names(results, rows, 16)}


def _spread_of_probes(results: Results, most: int = 10_000) -> Floats:
    X = np.asarray(results.study.X)
    return X[:, :: max(1, X.shape[1] // most)]


def distributions(results: Results) -> go.Figure:
    rows = shown_samples(results)
    X = np.asarray(results.study.X)
    quantiles = np.array([np.quantile(X[row], [0.01, 0.25, 0.5, 0.75, 0.99]) for row in rows])
    parts = ("lowerfence", "q1", "median", "q3", "upperfence")
    traces = []
    for places, name, colour, _ in _classes(results, rows):
        x = places.tolist()
        boxes = {part: rounded(quantiles[places, i]) for i, part in enumerate(parts)}
        traces += [
            go.Box(x=x, name=name, line={"color": colour, "width": 1}, hoverinfo="skip", **boxes),
            go.Scatter(
                x=x,
                y=boxes["median"],
                mode="markers",
                marker={"color": colour, "size": 3},
                hovertext=_names(results, rows[places]),
                hoverinfo="text+y",
                showlegend=False,
            ),
        ]
    return figure(
        traces,
        "samples",
        "log2 expression",
        xaxis=_sample_axis(results, rows),
        yaxis_zeroline=False,
    )


def _points(results: Results, rows: Ints, x: Array, y: Array) -> list[go.Scatter]:
    return [
        go.Scatter(
            x=rounded(x[places]),
            y=rounded(y[places]),
            mode="markers",
            name=name,
            marker={
                "color": colour,
                "symbol": symbol,
                "size": 8 if len(rows) < 200 else 5,
                "opacity": 0.85,
            },
            hovertext=_names(results, rows[places]),
            hoverinfo="text",
        )
        for places, name, colour, symbol in _classes(results, rows)
    ]


def pca(results: Results) -> go.Figure:
    rows, X = shown_samples(results, 2000), np.asarray(results.study.X)
    variances = np.einsum("ij,ij->j", X, X) / len(X) - X.mean(axis=0) ** 2
    X = X[np.ix_(rows, np.argsort(variances)[-_PCA_PROBES:])]
    X -= X.mean(axis=0)
    lengths, axes = np.linalg.eigh(X @ X.T)
    lengths = np.maximum(lengths, 0)
    x, y = (axes[:, k] * np.sqrt(lengths[k]) for k in (-1, -2))
    shares = lengths / (lengths.sum() or 1)
    return figure(
        _points(results, rows, x, y),
        f"PC1 ({shares[-1]:.0%} of variance)",
        f"PC2 ({shares[-2]:.0%})",
    )


def outliers(results: Results) -> tuple[go.Figure, list[str]]:
    """Each array's distance from the median array of its class, and those beyond the far fence."""
    X, distances = _spread_of_probes(results), np.empty(len(results.is_case))
    members: Bools
    for members in (results.is_case, ~results.is_case):
        distances[members] = np.sqrt(
            np.mean((X[members] - np.median(X[members], axis=0)) ** 2, axis=1)
        )
    low, middle, high = np.quantile(distances, [0.25, 0.5, 0.75])
    fence = max(high + 3 * (high - low), 1.5 * middle)
    rows = shown_samples(results, 2000)
    plot = figure(
        _points(results, rows, np.arange(len(rows)), distances[rows]),
        "samples",
        "distance from class median",
        xaxis=_sample_axis(results, rows),
        yaxis={"range": [0, 1.08 * max(fence, distances.max())]},
        shapes=[rule(y=fence)],
    )
    return plot, list(results.study.obs_names[distances > fence])


def volcano(results: Results) -> go.Figure:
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
        go.Scatter(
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
    ]
    return figure(traces, "log2 fold change", "\N{MINUS SIGN}log10 p-value")


def p_values(results: Results) -> go.Figure:
    counts, edges = np.histogram(results.ranking["p_value"], 40, (0, 1))
    bars = go.Bar(x=rounded((edges[1:] + edges[:-1]) / 2), y=counts.tolist(), marker_color=GREY)
    return figure([bars], "p-value", "probes", bargap=0.05, shapes=[rule(y=counts.mean())])


def heat_map(results: Results) -> go.Figure:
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
    heat = go.Heatmap(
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
        xaxis={**_sample_axis(results, rows), "range": [-0.5, len(rows) - 0.5], "ticks": ""},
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


def funnel(results: Results) -> list[tuple[int, str]]:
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
