"""Writes report.html from the result files."""

from __future__ import annotations

from pathlib import Path

from pycoop.io.store.results import TABLES, read_json, read_table, table_text
from pycoop.report.page import render
from pycoop.report.results import Results
from pycoop.study.study import Study


def report(study: Study, folder: Path) -> None:
    tables = {name: read_table(folder / f"{name}.tsv") for name in TABLES}
    page = render(Results(read_json(folder / "run.json"), tables, study.data), table_text)
    (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")


def write_versions(folder: Path) -> None:
    versions = read_json(folder / "run.json")["versions"]
    (folder / "versions.yml").write_text("".join(f'{k}: "{v}"\n' for k, v in versions.items()))
