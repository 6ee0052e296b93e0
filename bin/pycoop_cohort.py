#!/usr/bin/env python3
"""fits.pickle and cohort.pickle in, scores.pickle out."""

from pycoop_task import run

run("reporting", "cohort")
