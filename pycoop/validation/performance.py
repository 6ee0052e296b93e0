"""Scores of out-of-fold predictions, with 95% intervals.

Repeats predict the same samples again, so they steady an estimate but do not narrow its interval:
every interval counts individuals.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri, stdtrit

from pycoop._typing import Floats
from pycoop.models.selection import deviance, mistakes
from pycoop.study.study import Labels

METRICS = ("error", "balanced_error", "deviance", "auc", "sensitivity", "specificity")
_Z = float(ndtri(0.975))


def auc(y: Floats, scores: Floats) -> float:
    """The chance that a case scores above a control; a tie counts half."""
    controls = np.sort(scores[y == 0])
    below, up_to = (np.searchsorted(controls, scores[y == 1], side) for side in ("left", "right"))
    return float((below + up_to).mean() / 2 / len(controls))


def scores(y: Floats, log_odds: Floats) -> dict[str, float]:
    """The mean of each of `METRICS` over the rows of `log_odds` (repeats, samples)."""
    wrong = mistakes(y, log_odds).mean(axis=0)
    missed, false_alarms = wrong[y == 1].mean(), wrong[y == 0].mean()
    return {
        "error": wrong.mean(),
        "balanced_error": (missed + false_alarms) / 2,
        "deviance": deviance(y, log_odds).mean(),
        "auc": float(np.mean([auc(y, repeat) for repeat in log_odds])),
        "sensitivity": 1 - missed,
        "specificity": 1 - false_alarms,
    }


def baseline(y: Floats) -> dict[str, float]:
    """The scores of giving every sample the classes' shares, and so the larger class."""
    log_odds = np.full((1, len(y)), np.log(y.mean() / (1 - y.mean())))
    return {f"baseline_{name}": value for name, value in scores(y, log_odds).items()}


def intervals(labels: Labels, log_odds: Floats) -> dict[str, float]:
    y, estimate = labels.y, scores(labels.y, log_odds)
    everyone, cases, controls = (
        len(set(labels.subjects[rows])) for rows in (y >= 0, y == 1, y == 0)
    )
    bounds = {
        "error": wilson(estimate["error"], everyone),
        "deviance": _mean_interval(deviance(y, log_odds).mean(axis=0), labels),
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
    return {
        f"{name}_{end}": float(bound)
        for name in METRICS
        for end, bound in zip(("low", "high"), bounds[name], strict=True)
    }


def wilson(share: float, count: int) -> tuple[float, float]:
    pull = _Z**2 / count
    reach = np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    low, high = (share + pull / 2 + sign * reach for sign in (-1, 1))
    return float(np.clip(low / (1 + pull), 0, share)), float(np.clip(high / (1 + pull), share, 1))


def _mean_interval(losses: Floats, labels: Labels) -> tuple[float, float]:
    """Student's interval, with an individual's samples as one cluster."""
    mean = losses.mean()
    totals = np.bincount(np.unique(labels.subjects, return_inverse=True)[1], losses - mean)
    count = len(totals)
    reach = stdtrit(count - 1, 0.975) * np.sqrt(totals @ totals * count / (count - 1)) / len(losses)
    return max(mean - reach, 0), mean + reach


def _auc_interval(estimate: float, cases: int, controls: int) -> tuple[float, float]:
    """The areas within reach of the estimate by their own Hanley-McNeil variance.

    Like Wilson's interval, and unlike DeLong's, it does not collapse at an area of 1.
    """
    area = np.linspace(0, 1, 10_001)
    shape = 1 + ((cases + controls) / 2 - 1) * ((1 - area) / (2 - area) + area / (1 + area))
    near = area[(area - estimate) ** 2 <= _Z**2 * area * (1 - area) * shape / (cases * controls)]
    return near.min(initial=estimate), near.max(initial=estimate)
