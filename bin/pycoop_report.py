#!/usr/bin/env python3
"""Writes the result tables, run.json, the report and versions.yml."""

from argparse import Namespace
from pathlib import Path

from pycoop.messages import Journal
from pycoop.options import Options
from pycoop.steps.report import report, write_versions
from pycoop.steps.select import open_study
from pycoop.steps.summarise import summarise
from pycoop.steps.task import run_task


def step(options: Options, folder: Path, given: Namespace) -> None:
    study = open_study(folder)
    summarise(study, options, folder, Journal(), given.engine)
    report(study, folder)
    write_versions(folder)


run_task(step, engine=str)
