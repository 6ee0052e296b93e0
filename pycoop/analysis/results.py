"""What an analysis gives, and its folder on disk."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pycoop.io.store import files as store
from pycoop.io.store.model_file import model_from_record
from pycoop.io.store.tables import parse_table, table_text
from pycoop.messages import InputError, Journal, Note, listing
from pycoop.methods import PREDICTOR
from pycoop.validation.judge import closing_lines
from pycoop.validation.verdict import Verdict

if TYPE_CHECKING:
    import plotly.graph_objects as go
    from anndata import AnnData


class Results:
    """One comparison's results, from `analyse` or `Results.load`.

    Attributes
    ----------
    ranking, groups, coefficients, genes, cv, paths, performance, predictions, stability, arrays :
        the DataFrames of the result files of those names; with a cohort, also
        ``cohort_predictions`` and ``cohort_genes``. ``tables`` has them all by name.
    verdict : its ``kind``, ``headline``, ``reasons`` and first ``genes``.
    warnings : each with a ``kind`` and a ``message``.
    run : the content of run.json.
    study : the AnnData that was analysed.
    """

    def __init__(
        self,
        run: dict[str, Any],
        texts: Mapping[str, str],
        models: Mapping[str, dict[str, Any]],
        study: AnnData,
    ) -> None:
        self.run, self.study = run, study
        self._texts, self._models = texts, models
        self._matrix: bytes | None = None  # rma.tsv, if the analysis began from CEL files

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: parse_table(text) for name, text in self._texts.items()}

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name not in vars(self).get("_texts", ()):
            raise AttributeError(f"These results have no {name!r}.")
        return self.tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._texts]

    @property
    def verdict(self) -> Verdict:
        return Verdict(**self.run["verdict"])

    @property
    def warnings(self) -> list[Note]:
        return [Note(**note, warning=True) for note in self.run["warnings"]]

    def __repr__(self) -> str:
        return "\n".join(closing_lines(self.run, parse_table(self._texts["performance"])))

    def _repr_html_(self) -> str:
        from pycoop.report.page import template_named

        lines = repr(self).split("\n")
        return template_named("notebook.html").render(
            lines=lines, warnings=self.warnings, tables=self.tables
        )

    def _shown(self) -> Any:
        from pycoop.report.results import Shown

        tables = {name: parse_table(text) for name, text in self._texts.items()}
        return Shown(self.run, tables, self.study)  # as they were, whatever was done to `tables`

    def figure(self, name: str = "volcano") -> go.Figure:
        """One of the report's Plotly figures, such as ``"roc"``, ``"pca"`` or ``"heat-map"``.

        The error for an unknown name lists them all.
        """
        import plotly.graph_objects as go

        from pycoop.report.page import figure_makers

        makers = figure_makers(self._shown())
        if name not in makers:
            raise InputError(f"There is no figure '{name}'.", f"Choose from {listing(makers, 30)}.")
        return go.Figure(makers[name]())

    def predict(
        self, data: Any, *, method: str | None = None, recentre: bool = False, **options: Any
    ) -> pd.DataFrame:
        """As ``pycoop predict``: each sample's ``probability`` of the case and ``predicted`` class.

        `data` is as for `analyse`. `method` is ``elastic_coop`` if that was fitted, else the main
        one. `options` are the command's: ``annot``, ``samples``, ``layout`` and the columns' names.
        """
        from pycoop.analysis.given import expr_source, options_and_sources
        from pycoop.analysis.new_arrays import predict_from
        from pycoop.io.reading import read_new_arrays

        method = method or (PREDICTOR if PREDICTOR in self._models else self.run["main_method"])
        if method not in self._models:
            raise InputError(
                f"No {method} model was fitted.", f"Choose from {listing(self._models, 9)}."
            )
        model = model_from_record(self._models[method])
        given, sources = options_and_sources(options)
        given = replace(given, covariates=",".join(c.name for c in model.covariates))
        sources["expr"] = expr_source(data, given)
        journal = Journal()
        inputs = read_new_arrays(model, sources, given, journal)
        return predict_from(model, inputs, given, journal, recentre=recentre)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write what ``pycoop run`` writes. Earlier results there are replaced once all is made."""
        with store.replacing_results(Path(folder).expanduser()) as scratch:
            self._write(scratch)

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Results:
        """Read a results folder of this release or an earlier one."""
        from pycoop.analysis.stored import read_folder

        path = Path(folder).expanduser()
        results = cls(*read_folder(path))
        if (path / "rma.tsv").is_file():
            results._matrix = (path / "rma.tsv").read_bytes()
        return results

    def _write(self, folder: Path) -> None:
        from pycoop.report.page import render

        for name, text in self._texts.items():
            (folder / f"{name}.tsv").write_bytes(text.encode(errors="backslashreplace"))
        if self._matrix:
            (folder / "rma.tsv").write_bytes(self._matrix)
        (folder / "models").mkdir()
        for method, model in self._models.items():
            store.write_json(model, folder / f"models/{method}.json")
        store.write_json(self.run, folder / "run.json")
        if not (folder / "study.h5ad").exists():
            store.write_study(self.study, folder / "study.h5ad")
        page = render(self._shown(), table_text)
        (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")
