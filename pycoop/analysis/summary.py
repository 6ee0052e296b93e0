"""Joins the fits and the resamples into the result tables and run.json."""

from __future__ import annotations

import json
import platform
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from pycoop import __version__
from pycoop.analysis.cohort import External
from pycoop.analysis.fitting import Fit, Selection
from pycoop.analysis.results import Results
from pycoop.differential.observations import Pairing
from pycoop.io.store.tables import parse_table, table_text
from pycoop.messages import Journal, counted, listing
from pycoop.options import Options
from pycoop.solver.problem import TOLERANCE
from pycoop.study.checks.quality import Quality
from pycoop.study.study import Study
from pycoop.validation import tables
from pycoop.validation.judge import Outcome, judge
from pycoop.validation.resampling import Plan, smallest_p
from pycoop.validation.validate import COVARIATES, Resample, permutation_p

FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "pandas", "anndata", "plotly")
# The tables of a step that was turned off are written all the same, with no rows.
_HEADERS = {
    "predictions": ["method", "sample", "class", "probability", "repeat", "fold"],
    "stability": ["method", "gene", "stability", "up", "down", "mixed", "lambda"],
}


def plan_analysis(study: Study, options: Options, journal: Journal) -> Plan:
    if options.top > len(study.probes):
        journal.note(
            "top",
            f"--top is {options.top}, but there are only {counted(len(study.probes), 'probe')}: "
            "all are used.",
            len(study.probes),
        )
    if len(unused := Pairing.of(study.labels).unused()):
        journal.note(
            "unpaired",
            "The ranking compares each individual with itself, and so leaves out those with one "
            f"class only: {listing(study.samples[unused])}. The models use every sample.",
            len(unused),
        )
    return Plan.of(study.labels, options, journal)


def summarise(
    study: Study,
    options: Options,
    quality: Quality,
    selection: Selection,
    resamples: Sequence[Resample],
    external: External | None,
    inputs: dict[str, Any],
    journal: Journal,
) -> Results:
    plan, fits = plan_analysis(study, options, journal), selection.fits
    by_kind: dict[str, list[Resample]] = defaultdict(list)
    for resample in sorted(resamples, key=lambda resample: resample.index):
        by_kind[resample.kind].append(resample)

    nested = None
    if plan.repeats:
        nested = tables.Nested.of(by_kind["nested"], plan.outer_folds, len(study.samples))

    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for method, fit in fits.items():
        own = _tables_of(study, method, fit, by_kind["subsample"], nested)
        _note_choice(method, own, journal, main=method == options.main_method)
        if method == options.main_method:
            main = own
        for name, table in own.items():
            table.insert(0, "method", method)
            parts[name].append(table)
    for name, text in external.tables.items() if external else ():
        parts[name].append(parse_table(text))
    texts = dict(selection.tables)
    for name in dict.fromkeys([*parts, *_HEADERS]):
        frames = parts[name] or [pd.DataFrame(columns=_HEADERS[name])]
        texts[name] = table_text(pd.concat([f for f in frames if len(f)] or frames[:1]))

    worst_gap = max([fit.worst_gap for fit in fits.values()] + [r.worst_gap for r in resamples])
    if worst_gap > TOLERANCE * (1 + 1e-9):
        journal.warn(
            "convergence",
            f"The solver's worst duality gap is {worst_gap:.2g}, above its tolerance of "
            f"{TOLERANCE:g}: some fits are not exact.",
        )
    statistics = [resample.result for resample in by_kind["permutation"]]
    p_value = permutation_p(statistics[0], statistics[1:]) if statistics else None
    outcome = Outcome(
        list(main["genes"].sort_values("stability", ascending=False, kind="stable")["gene"]),
        np.array([fits[options.main_method].log_odds]),
        nested.log_odds[options.main_method] if nested else None,
        nested.log_odds.get(COVARIATES) if nested else None,
        p_value,
    )
    judged = judge(study, options, quality, parse_table(texts["ranking"]), outcome, journal)
    texts["arrays"] = table_text(judged.quality.arrays())
    if not outcome.selected and judged.verdict.kind == "none":
        journal.warn(
            "empty_model",
            f"The {options.main_method} model is empty: by it, no gene predicts the class.",
        )
    # A finding that the predictions upheld stands once, in its later words.
    outdated = {f.note for f in quality.findings} - {f.note for f in judged.quality.findings}
    notes = [note for note in journal.notes if note not in outdated]
    cases = int(study.labels.y.sum())
    run = {
        "format_version": FORMAT_VERSION,
        "verdict": asdict(judged.verdict),
        "options": asdict(options),
        "versions": {
            "pycoop": __version__,
            "python": platform.python_version(),
            **{library: version(library) for library in _LIBRARIES},
        },
        "inputs": inputs,
        "study": {
            "case": study.setup.case,
            "control": study.setup.control,
            "n_case": cases,
            "n_control": len(study.samples) - cases,
            "n_probes": len(study.probes),
            "log2_floor": study.setup.log2_floor,
            "covariates": [covariate.name for covariate in study.setup.covariates],
        },
        "cohort": external.record if external else None,
        "plan": asdict(plan),
        "main_method": options.main_method,
        "lambda": selection.alphas,
        "permutation_p": p_value,
        "permutation": {"observed": statistics[0], "permuted": statistics[1:]}
        if statistics
        else None,
        "smallest_p": smallest_p(study.labels, study.is_indicator),
        "worst_gap": min(worst_gap, 1.0),
        "checks": judged.quality.summary(study, nested is not None),
        "variance_shares": quality.variance_shares,
        "decisions": [note.record for note in notes if not note.warning],
        "warnings": [note.record for note in notes if note.warning],
    }
    models = {method: fit.model for method, fit in fits.items()}
    return Results(json.loads(json.dumps(run)), texts, models, study.data)  # as if read from disk


def _tables_of(
    study: Study,
    method: str,
    fit: Fit,
    subsamples: list[Resample],
    nested: tables.Nested | None,
) -> dict[str, pd.DataFrame]:
    own = {name: parse_table(text) for name, text in fit.tables.items()}
    frequency = np.full(len(own["genes"]), np.nan)
    if subsamples:
        own["stability"] = tables.stability([r.result[method] for r in subsamples], fit.alpha)
        known = own["stability"].set_index("gene")["stability"]
        frequency = known.reindex(own["genes"]["gene"], fill_value=0.0).to_numpy()
    own["genes"].insert(own["genes"].columns.get_loc("norm") + 1, "stability", frequency)
    if nested:
        own["predictions"] = nested.predictions(study, method)
        own["performance"] = pd.concat([own["performance"], nested.performance(study, method)])
    return own


def _note_choice(
    method: str, own: dict[str, pd.DataFrame], journal: Journal, *, main: bool
) -> None:
    cv = own["cv"]
    if own["genes"].empty:
        if not main:  # of the main one, the verdict speaks
            journal.note("empty_model", f"The {method} model is empty: it selects no gene.")
    elif main and cv.loc[cv["chosen"], "lambda"].item() == cv["lambda"].min():
        journal.note(
            "smallest_lambda",
            f"Cross-validation chose the smallest lambda tried for the {method} model, as it does "
            "when the classes separate almost perfectly.",
        )
