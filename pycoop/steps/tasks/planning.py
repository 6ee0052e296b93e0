"""The plan of the comparisons."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path

from pycoop.messages import Journal
from pycoop.steps.tasks.task import Task
from pycoop.study.contrasts import Contrast


def plan(task: Task) -> None:
    """Writes plan.json: by each comparison's id, what `prepare` is to be told."""
    contrasts = _several(task) if task.options.contrasts else [Contrast.only(task.options)]
    told = {c.id: asdict(c.options(task.options)) | {"contrast": asdict(c)} for c in contrasts}
    Path("plan.json").write_text(json.dumps(told))


def _several(task: Task) -> list[Contrast]:
    # A plan of one comparison need not wait for these.
    from pycoop.analysis.contrasts import plan_contrasts
    from pycoop.io.formats.contrasts import read_contrasts
    from pycoop.io.reading import sources_of

    files, source = task.load("files"), sources_of(task.options, Path()).get("contrasts")
    journal = Journal(told=files.notes)
    table = read_contrasts(source, journal) if source else None
    contrasts, column = plan_contrasts(files.inputs, table, task.options, journal)
    task.save("plan", (contrasts, column, journal.notes))
    return contrasts
