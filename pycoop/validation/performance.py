"""Scores of predictions, and of guessing. An individual counts once in each of its classes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pycoop._typing import Bools, Floats, Ints
from pycoop.models.selection import deviance, mistakes
from pycoop.study.design import Design

METRICS = ("error", "balanced_error", "deviance", "auc", "sensitivity", "specificity")


@dataclass(frozen=True)
class Predictions:
    """Log odds and the fold whose model gave them, each (repeats, samples)."""

    design: Design
    log_odds: Floats
    folds: Ints

    @classmethod
    def of_one_model(cls, design: Design, log_odds: Floats) -> Predictions:
        return cls(design, log_odds[None], np.zeros((1, len(log_odds)), np.intp))

    @classmethod
    def of_guessing(cls, design: Design) -> Predictions:
        """Every sample gets the classes' shares, and so the larger class."""
        share = np.round(design.mean(design.y), 12)
        return cls.of_one_model(design, np.full(len(design.y), np.log(share / (1 - share))))

    def shifted(self, amount: float) -> Predictions:
        return replace(self, log_odds=self.log_odds + amount)

    @property
    def deviances(self) -> Floats:
        """Each sample's, averaged over the repeats."""
        return deviance(self.design.y, self.log_odds).mean(axis=0)

    def scores(self) -> dict[str, float]:
        """Each of `METRICS`."""
        design, wrong = self.design, mistakes(self.design.y, self.log_odds).mean(axis=0)
        false_alarms, missed = (float(design.mean(wrong, design.y == level)) for level in (0, 1))
        # Each fold's model has its own intercept and scale, so its samples are ranked apart.
        areas = [
            self._auc(log_odds, folds == fold)
            for log_odds, folds in zip(self.log_odds, self.folds, strict=True)
            for fold in np.unique(folds)
        ]
        return {
            "error": float(design.mean(wrong)),
            "balanced_error": (missed + false_alarms) / 2,
            "deviance": float(design.mean(self.deviances)),
            "auc": float(np.mean(areas)),
            "sensitivity": 1 - missed,
            "specificity": 1 - false_alarms,
        }

    def _auc(self, log_odds: Floats, rows: Bools) -> float:
        """The chance that a case scores above a control; a tie counts half."""
        controls, cases = (rows & (self.design.y == level) for level in (0, 1))
        above = (1 + np.sign(log_odds[cases, None] - log_odds[controls])) / 2
        pairs = np.outer(self.design.weights[cases], self.design.weights[controls])
        return float((above * pairs).sum() / pairs.sum())


def baseline(design: Design) -> dict[str, float]:
    scores = Predictions.of_guessing(design).scores()
    return {f"baseline_{name}": value for name, value in scores.items()}
