#!/usr/bin/env python3
"""Every step's result in, a results folder out."""

from pycoop_task import run

run("reporting", "report")
