"""Heat maps of the leading genes and of the signature."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pycoop._typing import Floats
from pycoop.report.samples import by_class, sample_axis, shown_samples
from pycoop.report.style import DOWN, GREY, UP, Figure, figure, label, rule, trace
from pycoop.report.view import View

LEADING_GENES, SIGNATURE_PROBES = 24, 60
_MOST_SDS = 2.5


def of_leading_genes(results: View) -> Figure:
    """The genes that lead differential.tsv, by their best probes."""
    genes = results.differential[:LEADING_GENES].sort_values("log2fc", kind="stable")
    names = [label(gene, 16) for gene in genes["gene"]]
    return _heat_map(results, genes["probe"].tolist(), names, None, 420)


def of_signature(results: View) -> Figure:
    """The main model's largest coefficients."""
    used = results.of("coefficients")
    used = used.loc[used["coefficient"].abs().nlargest(results.most(SIGNATURE_PROBES)).index]
    net = used.groupby("gene")["coefficient"].transform("sum")
    used = used.assign(net=net).sort_values(["net", "gene", "coefficient"])
    names = [
        label(p, 24) if g == p else f"{label(g, 14)} · {label(p, 14)}"
        for g, p in zip(used["gene"], used["probe"], strict=True)
    ]
    weights = used["coefficient"].to_numpy()
    return _heat_map(results, used["probe"].tolist(), names, weights, 170 + 15 * len(names))


def _heat_map(
    results: View, probes: list[str], names: Sequence[str], weights: Floats | None, height: int
) -> Figure:
    """With `weights`, the samples of each class go by their weighted sum."""
    values = results.values(probes)
    spread = values.std(axis=0, ddof=1)
    z = (values - values.mean(axis=0)) / np.where(spread, spread, 1)
    shown = shown_samples(results)
    if weights is not None:
        shown = shown[np.argsort(-(z @ weights)[shown], kind="stable")]
    classes = [shown[places] for places, *_ in by_class(results, shown)][::-1]
    rows, ends = np.concatenate(classes), np.cumsum(list(map(len, classes))) - 0.5
    cells = z[rows].round(1).astype(object)
    cells[np.isnan(results.measured(probes, rows))] = None
    heat = trace(
        "heatmap",
        z=cells.T.tolist(),
        zmin=-_MOST_SDS,
        zmax=_MOST_SDS,
        colorscale=[[0, DOWN], [0.5, "#FFFFFF"], [1, UP]],
        colorbar={"title_text": "SD", "thickness": 10, "len": 130, "lenmode": "pixels", "xpad": 2},
        hoverinfo="z",
    )
    # The outer titles lean on the edges, and the inner ones stand a line higher.
    titles = [
        {
            "text": label(name, 18),
            "x": ends[place] - len(own) * {"left": 1, "center": 0.5, "right": 0}[anchor],
            "xanchor": anchor,
            "y": 1,
            "yref": "paper",
            "yanchor": "bottom",
            "yshift": 13 * (place % 2) * (len(classes) > 2),
            "font": {"size": 11},
            "showarrow": False,
        }
        for place, (name, own) in enumerate(zip(results.classes[::-1], classes, strict=True))
        for anchor in [{0: "left", len(classes) - 1: "right"}.get(place, "center")]
    ]
    whole = figure(
        [heat],
        "",
        "",
        height=height,
        xaxis={**sample_axis(results, rows), "range": [-0.5, len(rows) - 0.5], "ticks": ""},
        yaxis={
            "tickvals": list(range(len(names))),
            "ticktext": list(names),
            "tickfont_size": 10,
            "ticks": "",
            "showgrid": False,
            "zeroline": False,
        },
        shapes=[rule(x=end) for end in ends[:-1]],
        annotations=titles,
    )
    whole["layout"]["plot_bgcolor"] = GREY  # shows through a gap
    return whole
