#!/usr/bin/env python3
"""Writes groups.tsv."""

from pycoop.steps.select import enrich, open_study
from pycoop.steps.task import run_task

run_task(lambda options, folder, _: enrich(open_study(folder), options, folder))
