#!/usr/bin/env python3
"""Tunes and fits one method."""

from pycoop.steps.select import fit, open_study
from pycoop.steps.task import run_task

run_task(
    lambda options, folder, given: fit(open_study(folder), options, folder, given.method),
    method=str,
)
