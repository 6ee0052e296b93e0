#!/usr/bin/env python3
"""Accessions in, files in the cache and fetched.json out."""

from pycoop_task import run

run("fetching", "fetch")
