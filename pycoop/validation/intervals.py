"""95% intervals of the scores. An individual counts once in each of its classes."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri, stdtrit

from pycoop._typing import Floats
from pycoop.study.design import Design
from pycoop.validation.performance import METRICS, Predictions

Bounds = tuple[float, float]
_Z = float(ndtri(0.975))
# A cross-validated score misses the final model's by more than a test set's would: its predictions
# share training samples, and the final model is a further draw. benchmarks/intervals.py shows that
# these allowances hold the true score at least nine times in ten.
_INFLATION = 3.0  # of the variance
_OVERFIT = 4.0  # over the individuals: what one model's root deviance strays by, even from noise


def for_fixed_model(predictions: Predictions) -> dict[str, float]:
    """For a model that was learnt elsewhere, so that its predictions are independent."""
    return _as_columns(_independent(predictions, predictions.scores()))


def for_final_model(nested: Predictions) -> dict[str, float]:
    """From nested predictions, for the model that is fitted to all samples."""
    design, estimate = nested.design, nested.scores()
    everyone, (controls, cases) = design.n_individuals, design.class_sizes
    # The final model's intercept is its own too, which trades one class's errors for the other's.
    fewer, more = (nested.shifted(sign / np.sqrt(everyone)).scores() for sign in (-1, 1))
    root = np.sqrt(estimate["deviance"])
    reach = np.sqrt(_INFLATION) * _Z * mean_error(nested.deviances, design)
    reach = reach / (2 * root) + _OVERFIT / everyone
    area = estimate["auc"]
    wide = {
        "error": _arcsine(estimate["error"], controls + cases),
        "balanced_error": _arcsine(estimate["balanced_error"], 4 / (1 / cases + 1 / controls)),
        "deviance": (max(root - reach, 0) ** 2, (root + reach) ** 2),
        "auc": _arcsine(area, float(_auc_worth(np.array(area), cases, controls))),
        **{
            name: _hull(_arcsine(fewer[name], count), _arcsine(more[name], count))
            for name, count in (("sensitivity", cases), ("specificity", controls))
        },
    }
    bounds = {name: _hull(own, wide[name]) for name, own in _independent(nested, estimate).items()}
    if bounds["balanced_error"][1] >= 0.5:  # then the final model may well be the empty one
        for lean in (-1e-12, 1e-12):  # between classes of one size, rounding decides its call
            guessed = Predictions.of_guessing(design).shifted(lean).scores()
            bounds = {name: _hull(bounds[name], (score, score)) for name, score in guessed.items()}
    return _as_columns(bounds)


def _independent(predictions: Predictions, estimate: dict[str, float]) -> dict[str, Bounds]:
    design = predictions.design
    everyone, (controls, cases) = design.n_individuals, design.class_sizes
    reach = stdtrit(everyone - 1, 0.975) * mean_error(predictions.deviances, design)
    bounds = {
        "error": wilson(estimate["error"], controls + cases),
        "deviance": (max(estimate["deviance"] - reach, 0), estimate["deviance"] + reach),
        "auc": _auc_interval(estimate["auc"], cases, controls),
        "sensitivity": wilson(estimate["sensitivity"], cases),
        "specificity": wilson(estimate["specificity"], controls),
    }
    # Newcombe's square-and-add of the two classes' intervals.
    reach = np.hypot(*(np.subtract(bounds[n], estimate[n]) for n in ("sensitivity", "specificity")))
    bounds["balanced_error"] = (
        max(estimate["balanced_error"] - reach[1] / 2, 0),
        min(estimate["balanced_error"] + reach[0] / 2, 1),
    )
    return bounds


def _as_columns(bounds: dict[str, Bounds]) -> dict[str, float]:
    return {
        f"{name}_{end}": float(bound)
        for name in METRICS
        for end, bound in zip(("low", "high"), bounds[name], strict=True)
    }


def _hull(first: Bounds, second: Bounds) -> Bounds:
    return min(first[0], second[0]), max(first[1], second[1])


def _arcsine(share: float, count: float) -> Bounds:
    """On the scale where a share's variance is the same throughout. It can reach 0 and 1."""
    reach = _Z * np.sqrt(_INFLATION / (4 * count)) * np.array([-1, 1])
    low, high = np.sin(np.clip(np.arcsin(np.sqrt(share)) + reach, 0, np.pi / 2)) ** 2
    return low, high


def wilson(share: float, count: int) -> Bounds:
    pull = _Z**2 / count
    reach = np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    low, high = (share + pull / 2 + sign * reach for sign in (-1, 1))
    return float(np.clip(low / (1 + pull), 0, share)), float(np.clip(high / (1 + pull), share, 1))


def mean_error(losses: Floats, design: Design) -> float:
    """The standard error of a weighted mean, with an individual's as one cluster."""
    totals = np.bincount(design.individuals, design.weights * (losses - design.mean(losses)))
    return float(np.sqrt(totals @ totals * len(totals) / (len(totals) - 1)) / design.weights.sum())


def _auc_worth(area: Floats, cases: int, controls: int) -> Floats:
    """The number of trials whose share of successes has the area's Hanley-McNeil variance."""
    shape = 1 + ((cases + controls) / 2 - 1) * ((1 - area) / (2 - area) + area / (1 + area))
    return cases * controls / shape


def _auc_interval(estimate: float, cases: int, controls: int) -> Bounds:
    """The areas within reach of the estimate by their own variance.

    Like Wilson's interval, and unlike DeLong's, it does not collapse at an area of 1.
    """
    area = np.linspace(0, 1, 10_001)
    variance = area * (1 - area) / _auc_worth(area, cases, controls)
    near = area[(area - estimate) ** 2 <= _Z**2 * variance]
    return near.min(initial=estimate), near.max(initial=estimate)
