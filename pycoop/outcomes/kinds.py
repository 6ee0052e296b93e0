"""The outcome of a study, a model or a run."""

from __future__ import annotations

from typing import Protocol

from pycoop.outcomes.classes import TwoClasses
from pycoop.outcomes.outcome import Outcome


class Described(Protocol):
    """A study's `Setup`, a model's `Training`, or a run's `StudyRecord`."""

    @property
    def case(self) -> str: ...
    @property
    def control(self) -> str: ...


def outcome_of(described: Described) -> Outcome:
    return TwoClasses(described.case, described.control)
