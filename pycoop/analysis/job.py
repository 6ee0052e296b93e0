"""The analysis of one comparison, from top to bottom."""

from __future__ import annotations

from collections.abc import Mapping

from threadpoolctl import threadpool_limits

from pycoop.analysis.cohort import score_cohort
from pycoop.analysis.fitting import Selection, enrich_top, fit_models, rank_probes
from pycoop.analysis.resampling import resample
from pycoop.analysis.summary import plan_analysis, summarise
from pycoop.io.inputs import Inputs
from pycoop.messages import Journal, counted, listing, log
from pycoop.options import Options
from pycoop.study.study import Study
from pycoop.validation.judge import examine
from pycoop.validation.record import Analysis, InputFile


def analyse_study(
    study: Study,
    cohort: Inputs | None,
    files: Mapping[str, InputFile],
    options: Options,
    journal: Journal,
    cpus: int,
    *,
    one_of_many: bool = False,
) -> Analysis:
    """`files` is what run.json says of the input files."""
    # One BLAS thread: the cores go to resamples, and sums then round alike on any number of them.
    with threadpool_limits(1):
        ranking = rank_probes(study, options)
        quality = examine(study, ranking, options, journal)
        plan_analysis(study, options, journal)
        groups = enrich_top(study, ranking, options)
        log.info("Fitting %s, on %s.", listing(options.method_list, 9), counted(cpus, "core"))
        fits = fit_models(study, groups, options)
        external = score_cohort(
            study, cohort, ranking, fits, options, journal, optional=one_of_many
        )
        resamples = resample(study, options, fits, cpus=cpus)
        selection = Selection(ranking, groups, fits)
        return summarise(study, options, quality, selection, resamples, external, files, journal)
