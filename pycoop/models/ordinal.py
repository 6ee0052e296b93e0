"""Ordered categories, coded so that the coop penalty favours monotone effects."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from pycoop._typing import Array, Floats
from pycoop.messages import listing


def backward_differences(levels: int) -> Floats:
    """One row for each level. Column j is -(L - j) / L below level j, and j / L from it on.

    >>> backward_differences(3) * 3
    array([[-2., -1.],
           [ 1., -1.],
           [ 1.,  2.]])
    """
    steps = np.arange(1, levels)
    return steps / levels - (np.arange(levels)[:, None] < steps)


class BackwardDifferenceEncoder(TransformerMixin, BaseEstimator):
    """Codes L ordered levels as L - 1 columns, whose coefficients are the steps between them.

    Parameters
    ----------
    categories : each column's levels, lowest first: a list of lists, or a mapping from column
        name. By default, the order of an ordered ``Categorical``, else the sorted values.

    Attributes
    ----------
    categories_ : the levels of each input column
    groups_ : for each output column, the name of its variable; pass it as ``groups``
    """

    def __init__(
        self, categories: Sequence[Sequence[Any]] | Mapping[Any, Sequence[Any]] | None = None
    ) -> None:
        self.categories = categories

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.categorical = tags.input_tags.string = True
        return tags

    def fit(self, X: Any, y: object = None) -> Self:
        """Learn the levels of each column of (n, variables) X. `y` is ignored."""
        columns = self._columns(X, reset=True)
        given = self.categories
        names = list(X.columns) if hasattr(X, "columns") else list(range(len(columns)))
        if isinstance(given, Mapping):
            if unknown := [name for name in given if name not in names]:
                raise ValueError(f"categories names {listing(unknown)}, which X does not have.")
            orders = [given.get(name) for name in names]
        else:
            orders = [None] * len(names) if given is None else list(given)
        if len(orders) != len(names):
            raise ValueError(f"categories has {len(orders)} lists, but X has {len(names)} columns.")
        self.categories_ = []
        for name, column, order in zip(self._names(), columns, orders, strict=True):
            if order is None:
                declared = getattr(column.dtype, "ordered", False)
                order = column.cat.categories if declared else sorted(column.tolist())
                order = list(dict.fromkeys(order))
            if len(set(order)) < len(order):
                raise ValueError(f"The levels of {name} repeat: {listing(order, 20)}.")
            self.categories_.append(list(order))
        self.groups_ = np.repeat(self._names(), [len(levels) - 1 for levels in self.categories_])
        self._encode(columns)
        return self

    def transform(self, X: Any) -> Floats:
        """(n, steps): the coded columns of (n, variables) X, variable by variable."""
        check_is_fitted(self)
        return self._encode(self._columns(X, reset=False))

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """(steps,) names such as ``dose: low to high``; `input_features` name the variables."""
        check_is_fitted(self)
        names = self._names() if input_features is None else np.asarray(input_features, object)
        if len(names) != self.n_features_in_:
            raise ValueError(f"input_features should have length equal to {self.n_features_in_}.")
        if not np.array_equal(names, getattr(self, "feature_names_in_", names)):
            raise ValueError("input_features is not equal to feature_names_in_.")
        steps = [
            f"{name}: {levels[j - 1]} to {levels[j]}"
            for name, levels in zip(names, self.categories_, strict=True)
            for j in range(1, len(levels))
        ]
        return np.array(steps, object)

    def effects(self, coef: ArrayLike) -> pd.DataFrame:
        """Each level's effect on the linear predictor, from the coded columns' (steps,) `coef`.

        A variable's effects sum to zero; `step` is the change from the level below.
        """
        check_is_fitted(self)
        steps = np.ravel(coef)
        if len(steps) != len(self.groups_):
            raise ValueError(
                f"Got {len(steps)} coefficients for {len(self.groups_)} coded columns."
            )
        rows: list[tuple[Any, ...]] = []
        for name, levels in zip(self._names(), self.categories_, strict=True):
            own, steps = np.split(steps, [len(levels) - 1])
            effects = backward_differences(len(levels)) @ own
            rows += zip([name] * len(levels), levels, effects, [np.nan, *own], strict=True)
        return pd.DataFrame(rows, columns=["variable", "level", "effect", "step"])

    def _names(self) -> Array:
        default = [f"x{column}" for column in range(self.n_features_in_)]
        return np.array(getattr(self, "feature_names_in_", default), object)

    def _columns(self, X: Any, *, reset: bool) -> list[pd.Series]:
        """A DataFrame's columns keep their own types."""
        is_frame = isinstance(X, pd.DataFrame)
        dtype = object if isinstance(X, list) else None
        X = validate_data(self, X, dtype=dtype, reset=reset, skip_check_array=is_frame)
        columns = [column for _, column in pd.DataFrame(X).items()]
        for name, column in zip(self._names(), columns, strict=True):
            if column.isna().any():
                raise ValueError(f"{name} contains NaN. Fill it, or remove those rows.")
        return columns

    def _encode(self, columns: list[pd.Series]) -> Floats:
        blocks = []
        for name, levels, column in zip(self._names(), self.categories_, columns, strict=True):
            place = {level: index for index, level in enumerate(levels)}
            if unknown := [value for value in column.unique() if value not in place]:
                raise ValueError(
                    f"{name} holds {listing(unknown)}, but its levels are {listing(levels, 20)}. "
                    "List every level in categories."
                )
            blocks.append(backward_differences(len(levels))[[place[value] for value in column]])
        return np.hstack(blocks)
