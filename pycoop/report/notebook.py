"""The report's path and cross-validation figures, for any fitted model."""

from __future__ import annotations

from typing import Any

import plotly.graph_objects as go

from pycoop.report.curves import cv_figure, path_figure
from pycoop.solver.penalties import Groups, encode_groups


def plot_path(model: Any, groups: Groups = None) -> go.Figure:
    """A Plotly figure of each coefficient along the path, coloured by group.

    Parameters
    ----------
    model : what `fit_path` returns; or a fitted CV or IC estimator or `SignatureClassifier`, whose
        chosen alpha is marked.
    groups : (p,) labels; by default the model's own. The largest 150 groups are drawn.
    """
    path = getattr(model, "path_", model)
    if not hasattr(path, "coefs"):
        raise ValueError(
            "plot_path needs the result of fit_path, or a fitted estimator with a path."
        )
    count = getattr(model, "n_features_in_", path.coefs.shape[1])
    columns = getattr(model, "path_columns_", range(count))
    codes, labels = encode_groups(
        getattr(model, "groups_", None) if groups is None else groups, count
    )
    names = getattr(model, "feature_names_in_", range(count))
    chosen = getattr(model, "alpha_", None)
    genes, shown = [labels[codes[j]] for j in columns], [names[j] for j in columns]
    return go.Figure(path_figure(path.alphas, path.coefs, genes, shown, chosen))


def plot_cv(model: Any) -> go.Figure:
    """A Plotly figure of the loss along the path, with its standard error and the chosen alpha.

    Parameters
    ----------
    model : a fitted CV estimator or `SignatureClassifier`.
    """
    if not hasattr(model, "cv_loss_"):
        raise ValueError("plot_cv needs a fitted CV estimator or SignatureClassifier.")
    scoring = model.scoring if hasattr(model, "scoring") else model.loss
    own = scoring in ("deviance", "squared_error", "error", "weighted_error")
    name = scoring if isinstance(scoring, str) else "score"
    loss = name.replace("_", " ") if own else f"minus {name}"
    curves = {loss: (model.cv_loss_, model.cv_se_)}
    return go.Figure(cv_figure(model.alphas_, curves, loss, model.alpha_))
