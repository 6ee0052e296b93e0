#!/usr/bin/env python3
"""Reads the staged inputs into study.h5ad."""

from pycoop.steps.task import run_task
from pycoop.steps.tasks import prepare

run_task(prepare, may_refuse=True)
