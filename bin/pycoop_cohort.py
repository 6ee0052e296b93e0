#!/usr/bin/env python3
"""Scores the signatures on an independent cohort."""

from pycoop.steps.task import run_task
from pycoop.steps.tasks import cohort

run_task(cohort, may_refuse=True)
