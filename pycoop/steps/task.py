"""Runs one step in a Nextflow task's folder."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

from pycoop.console import run_command
from pycoop.io.store.files import read_json
from pycoop.messages import InputError, one_line
from pycoop.options import ABOUT, Options
from pycoop.steps.tasks import MAY_REFUSE, STEPS


def run_task(words: Sequence[str]) -> int:
    """Users' options come in options.json, never through the shell.

    A step that may refuse leaves the cause of bad input in refusal.txt, and succeeds. The workflow
    then stops with that one line, where a failed task would bury it in a page of detail.
    """
    parser = argparse.ArgumentParser(description="One step of the Nextflow pipeline.")
    parser.add_argument("step", choices=STEPS)
    for name in ("cpus", "chunks", "chunk"):
        parser.add_argument(f"--{name}", type=int)
    parser.add_argument("--engine")
    parser.add_argument("--one-of-many", action="store_true")
    given = parser.parse_args(words)

    def command() -> None:
        try:
            options = read_json(Path("options.json"))
            given.blocking = options.pop("blocking", ())
            if unknown := options.keys() - ABOUT.keys():
                raise InputError(
                    f"The pycoop that the tasks found has no option --{min(unknown)}.",
                    "Build the image from this checkout (make image), or install pycoop from it "
                    "again.",
                )
            with threadpool_limits(1):
                STEPS[given.step](Options.from_text(options), Path(), given)
        except InputError as error:
            if given.step not in MAY_REFUSE:
                raise
            Path("refusal.txt").write_text(one_line(str(error)), encoding="utf-8")

    return run_command(command, sys.stdout)
