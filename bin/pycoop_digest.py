#!/usr/bin/env python3
"""Prints a digest of the installed pycoop and its numerical libraries, for -resume."""

import hashlib
from importlib.metadata import version
from pathlib import Path

import pycoop

digest = hashlib.sha256(repr([version(name) for name in ("numpy", "scipy", "pandas")]).encode())
for file in sorted(Path(pycoop.__file__).parent.rglob("*")):
    if file.is_file() and "__pycache__" not in file.parts:
        digest.update(file.read_bytes())
print(digest.hexdigest())
