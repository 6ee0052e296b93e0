#!/usr/bin/env python3
"""Raw arrays, and any layout, in, scans.pickle out."""

from pycoop_task import run

run("reading", "preprocess")
