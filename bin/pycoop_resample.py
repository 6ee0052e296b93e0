#!/usr/bin/env python3
"""Runs one chunk of the nested folds, permutations and half-samples."""

from pycoop.steps.resample import resample
from pycoop.steps.select import open_study
from pycoop.steps.task import run_task

run_task(
    lambda options, folder, given: resample(
        open_study(folder), options, folder, cpus=given.cpus, chunk=given.chunk, chunks=given.chunks
    ),
    cpus=int,
    chunk=int,
    chunks=int,
)
