"""All steps in one process, and the check of the inputs that fits nothing."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from pycoop.analysis.cohort import align_cohort
from pycoop.analysis.comparison import make_comparison
from pycoop.analysis.contrasts import plan_contrasts
from pycoop.analysis.fitting import rank_probes
from pycoop.analysis.job import analyse_study
from pycoop.analysis.results import write_results
from pycoop.analysis.summary import plan_analysis
from pycoop.io.reading import StudyFiles, read_all, sources_of
from pycoop.io.store.files import FILES, INDEX_FILES, replacing_results
from pycoop.io.store.tables import write_matrix
from pycoop.messages import InputError, Journal, counted, listing, log, one_line
from pycoop.options import Options
from pycoop.steps.contrasts import run_contrasts
from pycoop.validation.judge import examine


def run(options: Options, cpus: int) -> None:
    sources, outdir, journal = sources_of(options), Path(options.outdir).expanduser(), Journal()
    names = INDEX_FILES if options.contrasts else FILES
    with replacing_results(outdir, names, sources.values()) as folder:
        read = read_all(sources, options, journal, cpus)
        if read.inputs.matrix.raw:
            write_matrix(read.inputs.matrix, folder / "rma.tsv")
        if options.contrasts:
            closing = "\n".join(run_contrasts(read, options, folder, cpus))
        else:
            study, cohort, files = (
                make_comparison(read.inputs, options, journal),
                read.cohort,
                read.files,
            )
            del read  # the whole matrix need not wait in memory
            analysis = analyse_study(study, cohort, files, options, journal, cpus)
            write_results(analysis, folder)
            closing = "\n".join(analysis.closing_lines())
    log.info("The report is %s", outdir / ("index.html" if options.contrasts else "report.html"))
    log.info("%s", closing)


def check(options: Options, cpus: int) -> None:
    sources, journal = sources_of(options), Journal()
    read = read_all(sources, options, journal, cpus)
    if not options.contrasts:
        _check_comparison(read, options, one_of_many=False)
        return
    for contrast in plan_contrasts(read.inputs, read.contrasts, options, journal)[0]:
        log.info("Comparison %s", contrast.id)
        try:
            _check_comparison(read, contrast.options(options), contrast.blocking, one_of_many=True)
        except InputError as error:
            log.warning("warning: A run would skip it. %s", one_line(str(error)))


def _check_comparison(
    read: StudyFiles, options: Options, blocking: Sequence[str] = (), *, one_of_many: bool
) -> None:
    journal = Journal(told=read.notes)
    study = make_comparison(read.inputs, options, journal, blocking)
    examine(study, rank_probes(study, options), options, journal)
    align_cohort(study, read.cohort, options, journal, optional=one_of_many)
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
