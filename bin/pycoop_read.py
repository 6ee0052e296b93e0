#!/usr/bin/env python3
"""The matrix, the annotation and the sheet in, files.pickle out."""

from pycoop_task import run

run("reading", "read")
