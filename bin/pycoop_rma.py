#!/usr/bin/env python3
"""CEL files and their layout in, scans.pickle out."""

from pycoop_task import run

run("reading", "rma")
