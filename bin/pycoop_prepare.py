#!/usr/bin/env python3
"""files.pickle in, one comparison's study.pickle out."""

from pycoop_task import run

run("reading", "prepare")
