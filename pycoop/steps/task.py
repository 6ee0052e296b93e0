"""What the scripts in bin/ share. Each runs one step in a Nextflow task's folder."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from pycoop.console import run_command
from pycoop.io.store.results import read_json
from pycoop.messages import InputError, one_line
from pycoop.options import Options

Step = Callable[[Options, Path, argparse.Namespace], object]


def run_task(step: Step, *, may_refuse: bool = False, **flags: Any) -> None:
    """Users' options come as a JSON file, never through the shell. `flags` give their types.

    A step that `may_refuse` leaves the cause of bad input in refusal.txt, and succeeds. The
    workflow then stops with that one line, where a failed task would bury it in a page of detail.
    """
    parser = argparse.ArgumentParser(description="One step of the Nextflow pipeline.")
    parser.add_argument("options", type=Path, help="a JSON file of the options that the step uses")
    for name, kind in flags.items():
        parser.add_argument(f"--{name}", type=kind, required=True)
    given = parser.parse_args()

    def command() -> None:
        try:
            with threadpool_limits(1):
                step(Options.from_text(read_json(given.options)), Path(), given)
        except InputError as error:
            if not may_refuse:
                raise
            Path("refusal.txt").write_text(one_line(str(error)), encoding="utf-8")

    raise SystemExit(run_command(command, sys.stdout))
