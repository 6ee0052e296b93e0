"""Applies a stored model to new samples."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from pycoop.analysis.new_arrays import predict_table
from pycoop.analysis.reading import sources_of
from pycoop.cores import available_cpus
from pycoop.io.inputs import read_ways
from pycoop.io.store.model_file import read_model
from pycoop.io.store.results import replacing_file, write_table
from pycoop.io.text.source import Source
from pycoop.messages import InputError, Journal, counted
from pycoop.options import Options


def predict(stored: Source, options: Options, output: Path, *, recentre: bool) -> None:
    sources, journal = sources_of(options), Journal()
    for source in (stored, *sources.values()):
        if source.path.resolve() == output.resolve():
            raise InputError(f"--output would overwrite {source.name}. Choose another name.")
    model = read_model(stored)
    options = replace(options, covariates=",".join(c.name for c in model.covariates))
    frozen = None if options.annot else model.frozen  # another chip has other probes
    ways = read_ways(
        sources["expr"], sources.get("layout"), options, journal, available_cpus(), frozen
    )
    if ways[0].raw and len(ways[0].samples.ids) < 2:
        raise sources["expr"].error(
            "is a single array, which can be summarised alone only for a model that was learnt "
            "from CEL files of its chip, and without --annot. Give its whole batch."
        )
    annot, sheet = sources.get("annot"), sources.get("samples")
    table = predict_table(model, ways, annot, sheet, options, journal, recentre=recentre)
    with replacing_file(output) as scratch:
        write_table(table, scratch)
    journal.note(
        "predicted",
        f"Predicted {model.case} for {(table['predicted'] == model.case).sum()} of "
        f"{counted(len(table), 'sample')}; {output} has the probability of {model.case} for each.",
    )
