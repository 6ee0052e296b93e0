"""From the files' content to the study of one comparison."""

from __future__ import annotations

from collections.abc import Collection

from pycoop.io import expression
from pycoop.io.genes import group_probes
from pycoop.io.inputs import Inputs
from pycoop.io.matching.classes import find_classes
from pycoop.messages import Journal
from pycoop.options import Options
from pycoop.study.assemble import assemble
from pycoop.study.classes import with_categories
from pycoop.study.study import Study


def make_comparison(
    inputs: Inputs, options: Options, journal: Journal, blocking: Collection[str] = ()
) -> Study:
    """The study of the two classes that the options choose. `blocking` columns are categories."""
    if options.exclude:
        inputs = inputs.excluding(options.exclude, journal)
    samples, facts = inputs.matrix.samples.ids, with_categories(inputs.facts, blocking)
    classes = find_classes(facts, samples, options, journal)
    genes = inputs.genes(options.gene_column, journal)
    matrix = expression.name_probes(inputs.matrix, journal)
    var = group_probes(matrix.probes.ids, genes, options.multi_gene, journal)
    X, scale, raw = matrix.values.T, matrix.scale, matrix.raw
    return Study(assemble(X, scale, raw, samples, var, classes, facts, options, journal))
