#!/usr/bin/env python3
"""Ranks, enriches, and tunes and fits every method."""

from pycoop.steps.task import run_task
from pycoop.steps.tasks import fit

run_task(fit)
