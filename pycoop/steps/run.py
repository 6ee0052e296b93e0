"""All steps in one process, and the check of the inputs that fits nothing."""

from __future__ import annotations

from pathlib import Path

from pycoop.analysis.cohort import read_cohort
from pycoop.analysis.job import analyse_study
from pycoop.analysis.reading import describe_files, make_comparison, read_files, sources_of
from pycoop.analysis.summary import plan_analysis
from pycoop.io.store.results import FILES, replacing_results, write_matrix
from pycoop.messages import InputError, Journal, counted, listing, log, one_line
from pycoop.options import Options
from pycoop.study.checks.quality import check_study


def run(options: Options, cpus: int) -> None:
    sources, outdir, journal = sources_of(options), Path(options.outdir).expanduser(), Journal()
    for source in sources.values():
        if source.path.resolve() in [(outdir / name).resolve() for name in FILES]:
            raise InputError(f"The results would overwrite {source.name}. Choose another --outdir.")
    with replacing_results(outdir) as folder:
        inputs = read_files(sources, options, journal, cpus)
        if inputs.matrix.raw:
            write_matrix(inputs.matrix, folder / "rma.tsv")
        study = make_comparison(inputs, options, journal)
        del inputs
        results = analyse_study(study, sources, describe_files(sources), options, journal, cpus)
        results._write(folder)
    log.info("The report is %s", outdir / "report.html")
    log.info("%s", results)


def check(options: Options, cpus: int) -> None:
    sources, journal = sources_of(options), Journal()
    study = make_comparison(read_files(sources, options, journal, cpus), options, journal)
    check_study(study, journal)
    if options.cohort_expr:
        read_cohort(study, sources, options, journal)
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
