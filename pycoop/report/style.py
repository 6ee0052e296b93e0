"""The look of every figure. The colours are Okabe and Ito's, made for colour-blind readers."""

from __future__ import annotations

import html
from importlib import resources
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pycoop._typing import Floats
from pycoop.messages import shorten
from pycoop.methods import METHODS

# Plain data: Plotly's own classes would spend most of the report's time on checking it.
Figure = dict[str, Any]
UP, DOWN, GREY, INK, GRID = "#D55E00", "#0072B2", "#8A9199", "#1D2733", "#E7EAEE"
PALETTE = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
DASHES = ["solid", "dash", "dot", "dashdot", "longdash", "longdashdot"]
METHOD_NAMES = {name: method.title for name, method in METHODS.items()}


def label(name: object, most: int = 40) -> str:
    """A user's text for Plotly, which would otherwise read it as HTML, TeX or a template."""
    text = html.escape(shorten(name, most), quote=False)
    return text.replace("$", "&#36;").replace("%{", "&#37;{")


def rounded(values: ArrayLike, digits: int = 4) -> list[float]:
    """To some significant digits, which keeps the page small."""
    return [float(f"{value:.{digits}g}") for value in np.asarray(values, float).tolist()]


def round_ticks(low: float, span: float) -> Floats:
    """About six round values within a span."""
    steps = 10 ** np.floor(np.log10(span / 6)) * np.array([1, 2, 5, 10])
    step = steps[np.argmax(span / steps <= 6)]
    return step * np.arange(np.ceil(low / step), np.floor((low + span) / step) + 1)


def _nested(properties: dict[str, Any]) -> dict[str, Any]:
    """Plotly's shorthand, written out: `line_color` is the `color` of `line`."""
    whole: dict[str, Any] = {}
    for name, value in properties.items():
        outer, _, inner = (name, "", "") if name == "error_y" else name.partition("_")
        value = {inner: value} if inner else value
        whole[outer] = _nested(whole.get(outer, {}) | value) if isinstance(value, dict) else value
    return whole


def trace(kind: str, **properties: Any) -> dict[str, Any]:
    """A Plotly trace, from properties in Plotly's shorthand."""
    return {"type": kind, **_nested(properties)}


def plotly_script() -> str:
    """plotly.js, to put into the page."""
    return (resources.files("plotly") / "package_data/plotly.min.js").read_text(encoding="utf-8")


def figure(traces: list[Any], x: str, y: str, *, height: int = 340, **layout: Any) -> Figure:
    """A figure in our look, with the axis titles `x` and `y`."""
    axis = {
        "gridcolor": GRID,
        "zerolinecolor": "#C5CAD1",
        "automargin": True,
        "title_standoff": 8,
        "ticklabelstandoff": 3,
    }
    whole = _nested(
        {
            "height": height,
            "margin": {"l": 10, "r": 12, "t": 30, "b": 10},
            "font": {"family": "system-ui, Arial, sans-serif", "size": 12, "color": INK},
            "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
            "hovermode": "closest",
            "xaxis": {**axis, "title_text": x, **layout.pop("xaxis", {})},
            "yaxis": {**axis, "title_text": y, **layout.pop("yaxis", {})},
            **layout,
        },
    )
    return {"data": traces, "layout": {**whole, "template": {}}}


def rule(*, x: float | None = None, y: float | None = None) -> dict[str, Any]:
    """A dashed line across the plot."""
    ends = (
        {"x0": x, "x1": x, "y0": 0, "y1": 1, "yref": "paper"}
        if y is None
        else {"y0": y, "y1": y, "x0": 0, "x1": 1, "xref": "paper"}
    )
    return {"type": "line", "line": {"color": INK, "width": 1, "dash": "dash"}, **ends}
