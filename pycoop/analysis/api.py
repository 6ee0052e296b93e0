"""`read_study` and `analyse`."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pycoop.analysis.annotated import Origin, as_anndata, with_its_sheet
from pycoop.analysis.comparison import make_comparison
from pycoop.analysis.given import expr_source, options_and_sources
from pycoop.analysis.job import analyse_study
from pycoop.analysis.results import Results
from pycoop.commands import with_python_errors
from pycoop.cores import available_cpus
from pycoop.io.reading import describe_files, read_all, read_files
from pycoop.io.store.tables import matrix_lines
from pycoop.messages import InputError, Journal, flag
from pycoop.options import ABOUT

if TYPE_CHECKING:
    from anndata import AnnData

# Once the files are read, these have done their work.
_OF_READING = ("probe_column", "sample_column", "gene_column", "exclude")


@with_python_errors
def read_study(expr: Any, *, annot: Any = None, samples: Any = None, **options: Any) -> AnnData:
    """Read whatever ``pycoop run --expr`` takes, with its annotation and sample sheet.

    Parameters
    ----------
    expr : the path of a matrix, or of CEL files, which also need ``layout=``.
    annot, samples : paths, DataFrames, or Series or mappings by probe and by sample.
    options : as on the command line. `analyse` starts from those that are given here.

    Returns
    -------
    AnnData of all samples by all probes. ``X`` is in log2, with NaN for a missing value; ``obs``
    has what is known of the samples, with ``class`` where that is clear; ``var`` has ``gene`` and
    ``has_gene``. Nothing is normalised or filled: `analyse` does that inside each fold.

    Raises
    ------
    InputError, which names the cause and the fix.
    """
    cpus = _cpus(options)
    given, sources = options_and_sources({"annot": annot, "samples": samples, **options})
    sources, journal = {"expr": expr_source(expr, given), **sources}, Journal()
    inputs = read_files(sources, given, journal, cpus)
    if given.exclude:
        inputs = inputs.excluding(given.exclude, journal)
    later = [
        name for name, value in options.items() if value is not None and name not in _OF_READING
    ]
    kept = {name: getattr(given, name) for name in later if not ABOUT[name].is_file}
    return as_anndata(inputs, Origin(options=kept, files=describe_files(sources)), given, journal)


@with_python_errors
def analyse(data: Any, **options: Any) -> Results:
    """Compare two classes, as ``pycoop run`` does. No file is written, and `data` is not changed.

    Parameters
    ----------
    data : an AnnData, such as `read_study` gives; a DataFrame, either way round; or a path.
        Classes and genes are found in it as in a file, or in ``samples=`` and ``annot=``.
    options : those of the command, and ``cpus``. Lists may be lists, and files may be tables.

    Raises
    ------
    InputError, which names the cause and the fix.
    """
    cpus, origin = _cpus(options), Origin.of(data)
    given, sources = options_and_sources(origin.options | options)
    sources = {"expr": expr_source(data, given), **sources}
    given = replace(given, expr=sources["expr"].name)
    journal = Journal(told=origin.told)
    read = read_all(sources, given, journal, cpus)
    study = make_comparison(with_its_sheet(read.inputs, origin), given, journal)
    analysis = analyse_study(study, read.cohort, read.files | origin.files, given, journal, cpus)
    matrix = read.inputs.matrix
    return Results(analysis, b"".join(matrix_lines(matrix)) if matrix.raw else None)


def _cpus(options: dict[str, Any]) -> int:
    cpus = options.pop("cpus", None)
    if cpus is not None and not (isinstance(cpus, int) and cpus >= 1):
        raise InputError(f"{flag('cpus')} must be 1 or more; got {cpus}.")
    return cpus or available_cpus()
