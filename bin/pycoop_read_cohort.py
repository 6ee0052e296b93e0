#!/usr/bin/env python3
"""The cohort's files in, cohort.pickle out."""

from pycoop_task import run

run("reading", "read_cohort")
