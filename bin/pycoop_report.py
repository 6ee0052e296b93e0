#!/usr/bin/env python3
"""Writes the result tables, run.json, the report and versions.yml."""

from pycoop.steps.task import run_task
from pycoop.steps.tasks import report

run_task(report, engine=str)
