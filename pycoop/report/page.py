"""Renders the report: one HTML file that asks nothing of the network."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import jinja2
import pandas as pd

from pycoop.messages import Note, counted, listing, shorten
from pycoop.report import cohort, performance, probes, quality, raw
from pycoop.report.coherence import coherence
from pycoop.report.differential import differential_genes
from pycoop.report.expression import cards
from pycoop.report.leading import leading_genes, over_groups
from pycoop.report.methods import methods_paragraph
from pycoop.report.samples import shown_samples
from pycoop.report.selected import download, genes_of, other_genes
from pycoop.report.style import METHOD_NAMES, Figure, plotly_script
from pycoop.report.view import View
from pycoop.validation.record import Analysis

MAX_BYTES = 7_900_000
_READ_FIRST = ("control_guessed", "no_annotation")  # they change how every line below is read


def template_named(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pycoop.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters.update(
        percent=_percent,
        signed=_signed,
        short=shorten,
        counted=counted,
        listing=listing,
        method=METHOD_NAMES.__getitem__,
    )
    environment.tests["contains"] = operator.contains
    return environment.get_template(name)


def render(analysis: Analysis, as_text: Callable[[pd.DataFrame], str]) -> str:
    """`as_text` writes a table for download. Long lists are cut further until the page fits."""
    template, results = template_named("report.html"), View.of_analysis(analysis)
    while True:
        page = template.render(_context(results, as_text), plotly=plotly_script())
        if len(page.encode(errors="replace")) <= MAX_BYTES or results.detail < 0.02:
            return page
        results = replace(results, detail=results.detail / 2)


def _percent(share: float) -> str:
    return "" if math.isnan(share) else f"{share:.0%}"


def _signed(value: float, spec: str = ".2f") -> str:
    return f"{value:+{spec}}".replace("-", "\N{MINUS SIGN}")


def placed(warnings: Sequence[Note]) -> dict[str, list[Note]]:
    """Those that stand right below the headline, and the others."""
    first = [note for note in warnings if note.kind in _READ_FIRST]
    return {"first": first, "warnings": [note for note in warnings if note not in first]}


def _context(results: View, as_text: Callable[[pd.DataFrame], str]) -> dict[str, Any]:
    paragraph, references = methods_paragraph(results)
    figures = {name: make() for name, make in figure_makers(results).items()}
    colourings = quality.pca_colourings(results)
    figures["pca"]["colourings"] = [traces for _, traces in colourings]
    run, verdict = results.run, results.run.verdict
    warnings = [n for n in run.telling_warnings if n.message not in verdict.reasons]
    implied = [n for n in run.warnings if n not in run.telling_warnings]
    return {
        "results": results,
        "run": run,
        "options": asdict(run.options),
        "plan": run.plan,
        "case": shorten(results.case),
        "control": shorten(results.control),
        "interaction": run.study.interaction,
        "verdict": verdict,
        **placed(warnings),
        "decisions": [*run.decisions, *implied],
        "differential": differential_genes(results) if verdict.basis == "ranking" else None,
        "nested": results.nested(),
        "cohort": run.cohort,
        "colourings": [name for name, _ in colourings],
        "flagged": results.tables["arrays"].query("flags != ''"),
        "pictures": raw.pictures(results) if "nuse" in results.study.obsm else [],
        "full_colour": raw.FULL_COLOUR,
        "samples_shown": len(shown_samples(results)),
        "paragraph": paragraph,
        "references": references,
        "figures": figures,
        **(
            _of_signature(results, as_text)
            if run.has_signature
            else {"leading": leading_genes(results)}
        ),
    }


def _of_signature(results: View, as_text: Callable[[pd.DataFrame], str]) -> dict[str, Any]:
    lists = {method: genes_of(results, method) for method in results.offered}
    return {
        "genes": lists[results.main],
        "lists": lists,
        "other_genes": other_genes(results),
        "downloads": {
            m: download(some[: results.most(2000)], as_text) for m, some in lists.items()
        },
        "coherence": coherence(results),
        "cards": cards(results),
        "paper": performance.paper_table(results),
        "often_wrong": performance.often_wrong(results) if results.run.plan.repeats else None,
        "funnel": probes.funnel(results),
    }


def figure_makers(results: View) -> dict[str, Callable[[], Figure]]:
    plan = results.run.plan
    makers = {
        "roc": (performance.roc, plan.repeats),
        "paths": (performance.paths, len(results.of("paths"))),
        "stability": (performance.stability, len(results.of("stability"))),
        "cohort-roc": (cohort.roc, results.run.cohort),
        "cohort-calibration": (cohort.calibration, results.run.cohort),
        "distributions": (quality.distributions, True),
        "intensities": (raw.intensities, "nuse" in results.study.obsm),
        "nuse": (raw.nuse, "nuse" in results.study.obsm),
        "rle": (quality.rle, True),
        "correlations": (quality.correlations, True),
        "outliers": (quality.remoteness, True),
        "pca": (quality.pca, True),
        "volcano": (probes.volcano, True),
        "p-values": (probes.p_values, True),
        "heat-map": (probes.heat_map, len(results.of("coefficients"))),
    }
    figures: dict[str, Callable[[], Figure]] = {
        name: partial(make, results) for name, (make, wanted) in makers.items() if wanted
    }
    if not results.run.has_signature:
        for number, probe in enumerate(leading_genes(results)["probe"], 1):
            figures[f"gene-{number}"] = partial(over_groups, results, probe)
    if results.run.permutation:
        figures["permutations"] = partial(performance.permutations, results.run.permutation)
    return figures | {
        f"cv-{m}": partial(performance.cv_curves, results, m) for m in results.methods
    }
