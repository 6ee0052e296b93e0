"""What the scripts in bin/ share. Each runs one step in a Nextflow task's folder."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pycoop.console import run_command
from pycoop.io.results import read_json
from pycoop.options import Options


def run_task(step: Callable[[Options, Path, argparse.Namespace], object], **arguments: Any) -> None:
    """Users' options come as a JSON file, never through the shell. `arguments` give flags' types."""
    parser = argparse.ArgumentParser(description="One step of the Nextflow pipeline.")
    parser.add_argument("options", type=Path, help="a JSON file of the options that the step uses")
    for name, kind in arguments.items():
        parser.add_argument(f"--{name}", type=kind, required=True)
    given = parser.parse_args()
    options = read_json(given.options)
    # The log goes to standard output, which the workflow relays.
    raise SystemExit(
        run_command(lambda: step(Options.from_text(options), Path(), given), sys.stdout)
    )
