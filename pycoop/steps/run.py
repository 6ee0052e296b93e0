"""All steps in one process, and the check of the inputs that fits nothing."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from threadpoolctl import threadpool_limits

from pycoop.io.store.results import FILES, replacing_results
from pycoop.io.text.source import Source
from pycoop.messages import InputError, Journal, counted, listing, log, one_line
from pycoop.options import Options
from pycoop.steps import select
from pycoop.steps.prepare import prepare, read_inputs, sources_of
from pycoop.steps.report import report
from pycoop.steps.resample import resample
from pycoop.steps.summarise import plan_analysis, summarise
from pycoop.study.checks.quality import check_study
from pycoop.study.study import Study


def run(options: Options, cpus: int) -> None:
    sources, outdir, journal = sources_of(options), Path(options.outdir).expanduser(), Journal()
    for source in sources.values():
        if source.path.resolve() in [(outdir / name).resolve() for name in FILES]:
            raise InputError(f"The results would overwrite {source.name}. Choose another --outdir.")
    # One BLAS thread: the cores go to resamples, and sums then round alike on any number of them.
    with replacing_results(outdir) as folder, threadpool_limits(1):
        study, closing = write_tables(sources, options, folder, journal, cpus)
        report(study, folder)
    log.info("The report is %s", outdir / "report.html")
    log.info("%s", "\n".join(closing))


def write_tables(
    sources: Mapping[str, Source], options: Options, folder: Path, journal: Journal, cpus: int
) -> tuple[Study, list[str]]:
    """Every step up to the report. Returns the study, and the lines that end the log."""
    study, quality = prepare(sources, options, folder, journal)
    plan_analysis(study, options, journal)
    select.rank(study, options, folder)
    select.enrich(study, options, folder)
    log.info("Fitting %s, on %s.", listing(options.method_list), counted(cpus, "core"))
    for method in options.method_list:
        select.fit(study, options, folder, method)
    resample(study, options, folder, cpus=cpus)
    return study, summarise(study, options, quality, folder, journal)


def check(options: Options) -> None:
    journal = Journal()
    study = read_inputs(sources_of(options), options, journal)
    check_study(study, journal)
    plan = plan_analysis(study, options, journal)
    log.info("Probes: %s.", one_line(listing(study.probes)))
    log.info("Genes: %s.", one_line(listing(study.genes)))
    log.info(
        "Ready: %s, and %s in %s. A run would use %d folds, %s, %s and %s.",
        counted(len(study.samples), "sample"),
        counted(len(study.probes), "probe"),
        counted(len(study.genes), "group"),
        plan.folds,
        counted(plan.repeats, "nested repeat"),
        counted(plan.permutations, "permutation"),
        counted(plan.subsamples, "half-sample"),
    )
