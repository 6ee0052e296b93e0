#!/usr/bin/env python3
"""Writes the result tables, run.json, the report and versions.yml."""

from argparse import Namespace
from pathlib import Path

from pycoop.messages import Journal, log
from pycoop.options import Options
from pycoop.steps.report import report, write_versions
from pycoop.steps.select import open_study
from pycoop.steps.summarise import summarise
from pycoop.steps.task import run_task
from pycoop.study.checks.quality import check_study


def step(options: Options, folder: Path, given: Namespace) -> None:
    study = open_study(folder)
    earlier = Journal(quiet=True)
    quality = check_study(study, earlier)
    closing = summarise(study, options, quality, folder, Journal(told=earlier.notes), given.engine)
    report(study, folder)
    write_versions(folder)
    log.info("%s", "\n".join(closing))


run_task(step, engine=str)
