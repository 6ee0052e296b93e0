#!/usr/bin/env python3
"""Runs one chunk of the nested folds, permutations and half-samples."""

from pycoop.steps.task import run_task
from pycoop.steps.tasks import resample_chunk

run_task(resample_chunk, cpus=int, chunk=int, chunks=int)
