"""Scores of predictions, and of guessing."""

from __future__ import annotations

import numpy as np

from pycoop._typing import Floats
from pycoop.models.selection import deviance, mistakes

METRICS = ("error", "balanced_error", "deviance", "auc", "sensitivity", "specificity")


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


def guessing(y: Floats, lean: float = 0) -> dict[str, float]:
    """The scores of giving every sample the classes' shares, and so the larger class."""
    return scores(y, np.full((1, len(y)), np.log(y.mean() / (1 - y.mean())) + lean))


def baseline(y: Floats) -> dict[str, float]:
    return {f"baseline_{name}": value for name, value in guessing(y).items()}
