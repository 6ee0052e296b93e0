#!/usr/bin/env python3
"""Each comparison's digest in, index.html out."""

from pycoop_task import run

run("reporting", "index")
