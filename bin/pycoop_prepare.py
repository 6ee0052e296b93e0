#!/usr/bin/env python3
"""Reads the staged inputs into study.h5ad."""

from pycoop.messages import Journal
from pycoop.steps.prepare import prepare, sources_of
from pycoop.steps.task import run_task

run_task(
    lambda options, folder, _: prepare(sources_of(options, folder), options, folder, Journal()),
    may_refuse=True,
)
