"""What an analysis gives, and its folder on disk."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pycoop.io.store.results import parse_table, table_text, write_json, write_study
from pycoop.validation.judge import closing_lines

if TYPE_CHECKING:
    from anndata import AnnData


class Results:
    def __init__(
        self,
        run: dict[str, Any],
        texts: Mapping[str, str],
        models: Mapping[str, dict[str, Any]],
        study: AnnData,
    ) -> None:
        self.run, self.study = run, study
        self._texts, self._models = texts, models
        self.tables: dict[str, pd.DataFrame] = {n: parse_table(t) for n, t in texts.items()}

    def __str__(self) -> str:
        return "\n".join(closing_lines(self.run, self.tables["performance"]))

    def _write(self, folder: Path) -> None:
        from pycoop.report.page import render
        from pycoop.report.results import Results as Shown

        for name, text in self._texts.items():
            (folder / f"{name}.tsv").write_bytes(text.encode())
        (folder / "models").mkdir()
        for method, model in self._models.items():
            write_json(model, folder / f"models/{method}.json")
        write_json(self.run, folder / "run.json")
        if not (folder / "study.h5ad").exists():
            write_study(self.study, folder / "study.h5ad")
        page = render(Shown(self.run, self.tables, self.study), table_text)
        (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")
