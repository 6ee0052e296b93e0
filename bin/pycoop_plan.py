#!/usr/bin/env python3
"""files.pickle in, plan.json out."""

from pycoop_task import run

run("planning", "plan")
