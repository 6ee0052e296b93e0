"""Plans a study's comparisons. Every name is checked before anything is fitted."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from pycoop.io.formats.contrasts import ContrastsFile, Line
from pycoop.io.inputs import Inputs
from pycoop.io.matching.classes import choose_levels, find_class_column, levels_named
from pycoop.io.matching.control import guess_control
from pycoop.io.store.files import FILES, INDEX_FILES
from pycoop.messages import InputError, Journal, counted, flag, listing
from pycoop.options import Options
from pycoop.study.classes import Column, find_column
from pycoop.study.contrasts import Contrast, with_safe_ids


def plan_contrasts(
    inputs: Inputs, file: ContrastsFile | None, options: Options, journal: Journal
) -> tuple[list[Contrast], Column]:
    """The comparisons, and the column by which all arrays are shown."""
    if options.exclude:
        inputs = inputs.excluding(options.exclude, Journal(quiet=True))
    for name in options.covariate_list:
        find_column(name, "covariates", inputs.facts)
    if options.subject:
        find_column(options.subject, "subject", inputs.facts)
    samples = inputs.matrix.samples.ids
    if file:
        contrasts = [_of_line(file.name, line, inputs, options) for line in file.lines]
        column = find_class_column(inputs.facts, samples, contrasts[0].options(options))
    else:
        column = find_class_column(inputs.facts, samples, options)
        contrasts = [
            Contrast(f"{a}_vs_{name}", column.name, a, b, options.covariates, options.exclude)
            for a, b, name in _pairs(column, options, journal)
        ]
        if not contrasts:
            raise InputError(
                f"The class column {column} in {column.origin} leaves nothing to compare.",
                f"Choose another with {flag('label')}.",
            )
    contrasts = with_safe_ids(contrasts, [*FILES, *INDEX_FILES, "models", "pipeline_info"])
    names = listing((contrast.id for contrast in contrasts), 12)
    journal.note("contrasts", f"Planned {counted(len(contrasts), 'comparison')}: {names}.")
    return contrasts, column


def _pairs(column: Column, options: Options, journal: Journal) -> Iterator[tuple[str, str, str]]:
    """Each case, its control, and the control's name in the id."""
    levels = sorted(column.counts)
    controls = levels_named(column, "control", options.control) if options.control else []
    if options.contrasts == "control":
        control = ",".join(controls)
        yield from ((level, control, control) for level in levels if level not in controls)
    elif options.contrasts == "rest" and len(levels) > 2:
        for level in levels:
            yield level, ",".join(other for other in levels if other != level), "rest"
    else:
        for pair in combinations(levels, 2):
            control, doubtful = guess_control(*pair)
            if named := [level for level in pair if level in controls]:
                control = named[0]
            elif doubtful:
                journal.warn(
                    "control_guessed",
                    f"Of '{pair[0]}' and '{pair[1]}', '{control}' was taken for the control. A "
                    "contrasts file settles each comparison's direction.",
                )
            yield pair[pair[0] == control], control, control


def _of_line(file: str, line: Line, inputs: Inputs, options: Options) -> Contrast:
    facts, samples = inputs.facts, inputs.matrix.samples.ids
    covariates = ",".join(dict.fromkeys([*options.covariate_list, *line.blocking])) or None
    contrast = Contrast(
        line.id,
        line.variable,
        line.target,
        line.reference,
        covariates,
        options.exclude,
        line.blocking,
    )
    try:
        own = contrast.options(options)
        choose_levels(find_class_column(facts, samples, own), own, Journal(quiet=True))
        for name in line.blocking:
            find_column(name, "covariates", facts)
        if not line.exclude_column:
            return contrast
        column = find_column(line.exclude_column, "exclude", facts)
        levels = {x for text in line.exclude_values for x in levels_named(column, "exclude", text)}
    except InputError as error:
        where = f"{file}, line {line.number}"
        raise InputError(f"{where}: {error.cause}", error.fix, _HEADINGS) from None
    left_out = [sample for sample, v in zip(samples, column.values, strict=True) if v in levels]
    return replace(contrast, exclude=",".join(filter(None, [options.exclude, *left_out])) or None)


_HEADINGS = {
    "label": "the variable",
    "case": "the target",
    "control": "the reference",
    "covariates": "blocking",
    "exclude": "the exclusion",
}
