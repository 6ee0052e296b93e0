#!/usr/bin/env python3
"""Writes ranking.tsv."""

from pycoop.steps.select import open_study, rank
from pycoop.steps.task import run_task

run_task(lambda options, folder, _: rank(open_study(folder), options, folder))
