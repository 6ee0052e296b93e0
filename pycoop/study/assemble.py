"""From a matrix, its genes and what is known of its samples to the study that is analysed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from pycoop._typing import Array, Bools, Floats
from pycoop.messages import InputError, Journal, counted, flag, listing
from pycoop.options import Options
from pycoop.study import values
from pycoop.study.classes import (
    SMALLEST_CLASS,
    Classes,
    Column,
    SampleFacts,
    find_column,
    find_columns,
)
from pycoop.study.design import Design
from pycoop.study.design_columns import (
    check_sizes,
    code_covariate,
    code_covariates,
    coding_of,
    name_individuals,
    split_off_individuals,
)
from pycoop.study.groups import GroupStudy
from pycoop.study.raw import Raw
from pycoop.study.scale import to_log2
from pycoop.study.study import Parts, Setup, Study, make_study
from pycoop.study.typos import mistyped
from pycoop.text import make_unique

_PLAIN_STEP = 0.5  # log2; rounding and background correction leave smaller ones by chance


def assemble(
    X: Floats,
    scale: str,
    raw: Raw | None,
    samples: Sequence[str],
    var: pd.DataFrame,
    classes: Classes,
    facts: Sequence[SampleFacts],
    options: Options,
    journal: Journal,
) -> Study:
    """`X` is samples by probes, on the declared `scale`. The last of `facts` is its own file."""
    name, interaction = facts[-1].origin, classes.interaction
    adjusted = find_columns(options.covariate_list, "covariates", facts)
    subject = find_column(options.subject, "subject", facts) if options.subject else None
    levels = np.array(classes.column.values, object)
    is_case, compared = levels == classes.case, np.isin(levels, [classes.case, classes.control])
    unpooled = np.array((classes.unpooled or classes.column).values, object)
    subject, adjusted = split_off_individuals(subject, adjusted, is_case, unpooled, compared)
    lacks = _what_samples_lack(X, adjusted, name)
    complete = ~np.any(list(lacks.values()), axis=0)
    smallest = check_sizes(
        replace(classes, column=classes.column[complete]), subject and subject[complete]
    )
    of_all_groups = bool(interaction) or smallest < SMALLEST_CLASS
    chosen = compared | np.isin(levels, classes.column.groups) & of_all_groups
    kept = _choose_samples(np.array(samples, object), classes, chosen, lacks, journal)
    ids, is_case = list(compress(samples, kept)), is_case[kept]
    label = ((interaction and classes.unpooled) or classes.column)[kept]
    adjusted = _varying(adjusted, kept, journal)
    subject = name_individuals(subject[kept], ids, journal) if subject else None
    for column in filter(None, (label, *adjusted, subject)):
        column.note_spellings(journal)
    if of_all_groups:
        covariates = [code_covariate(column, adjusted, journal) for column in adjusted]
    else:
        covariates = code_covariates(adjusted, is_case, subject, journal)
    for factor in (interaction and label.factors) or ():
        adjusted.append(replace(factor[kept], is_category=True))
        covariates.append(coding_of(adjusted[-1]))
    weights = Design.of(is_case, subject.values if subject else None).weights

    wanted = var.pop("kept").to_numpy()
    if not wanted.any():
        raise InputError(
            f"{flag('multi_gene', 'drop')} leaves no probe of {name}.",
            "Use keep or first.",
            answers=[{"multi_gene": "keep"}, {"multi_gene": "first"}],
        )
    X = np.ascontiguousarray(X[np.ix_(kept, wanted)])
    missing = np.isnan(X).mean(axis=1)
    floor, logged = to_log2(X, options.log2, scale, name, journal)
    quantile = options.normalize == "quantile"
    usable = values.usable_probes(X, name, journal, keep_constant=quantile, weights=weights)
    if not usable.all():
        X = X.compress(usable, axis=1)
    if np.isnan(X).all(axis=1).any():
        raise InputError(
            f"{name} has no value of any usable probe for "
            f"{listing(np.array(ids)[np.isnan(X).all(axis=1)])}.",
            "Remove those samples.",
        )
    if not of_all_groups:
        _note_separators(X, is_case, journal)
    if quantile:
        journal.note(
            "normalize", "Arrays are quantile-normalised; every fold uses its own training arrays."
        )

    used = [replace(label, name="class"), *adjusted, *filter(None, [subject])]
    taken = {column.name for column in (label, *used)}
    others: dict[str, Sequence[str]] = {
        n: cells for file in facts[::-1] for n, cells in file.columns.items() if n not in taken
    }
    if classes.unpooled and not interaction:
        others = {f"{label.name} level": classes.unpooled.values, **others}
    columns = used + [Column(n, name, list(cells))[kept] for n, cells in others.items()]
    # HDF5 reads a slash as a folder, and anndata reserves the index's name.
    names = make_unique(
        ["sample", *(c.name.replace("/", "_").strip("._") or "column" for c in columns)]
    )
    obs = pd.DataFrame(
        {n: pd.Categorical(column.values) for n, column in zip(names[1:], columns, strict=True)},
        index=pd.Index(ids, name=names[0], dtype=object),
    )
    setup = Setup(
        classes.case,
        classes.control,
        floor,
        quantile,
        names[len(used)] if subject else None,
        tuple(covariates),
        tuple(names[2 : 2 + len(adjusted)]),
        options.log2,
        label.name,
        interaction,
    )
    var = var[wanted][usable].copy()
    data = make_study(X, obs, var, setup, missing=missing, logged_among_linear=logged)
    if raw:
        raw[kept].store_in(data)
    return _group_study(data, classes, options, journal) if of_all_groups else Study(data)


def _group_study(data: Parts, classes: Classes, options: Options, journal: Journal) -> GroupStudy:
    study = GroupStudy(data)
    if study.model is None:
        others = listing(map(repr, [*options.covariate_list, *filter(None, [options.subject])]))
        raise InputError(
            f"The comparison of {listing(study.weights)} in {classes.column.origin} cannot be "
            + (f"told from the effects of {others}, or they leave" if others else "made: there is")
            + " no replicate to judge the genes by.",
            "The study needs more samples, with every group at the same values of any covariate.",
        )
    why = (
        "An interaction has no classes to predict"
        if classes.interaction
        else (f"A signature needs {SMALLEST_CLASS} individuals in each class")
    )
    groups = counted(study.whole.obs["class"].nunique(), "group")
    journal.note(
        "no_signature",
        f"{why}, so the probes are only ranked: by a moderated t-test in one linear model of "
        f"{counted(len(data.obs), 'array')} in {groups}.",
    )
    return study


def _varying(covariates: Sequence[Column], kept: Bools, journal: Journal) -> list[Column]:
    """Those of the `kept` samples. One that varies only among other samples needs no adjusting."""
    constant = [c for c in covariates if len(c[kept].counts) == 1 < len(c.counts)]
    for column in constant:
        journal.note(
            "covariate",
            f"'{column.name}' is the same in all of these samples, so it needs no adjusting for.",
        )
    return [column[kept] for column in covariates if column not in constant]


def _what_samples_lack(X: Floats, covariates: Sequence[Column], name: str) -> dict[str, Bools]:
    return {
        f"any value in {name}": np.isnan(X).all(axis=1),
        **{f"a value of the covariate '{c.name}'": np.array(c.values) == "" for c in covariates},
    }


def _choose_samples(
    samples: Array, classes: Classes, chosen: Bools, lacks: Mapping[str, Bools], journal: Journal
) -> Bools:
    """The `chosen` ones that lack nothing. The journal is told of all the others."""
    column, kept = classes.unpooled or classes.column, chosen.copy()
    levels = np.array(column.values, object)
    if not kept.all():
        others = Counter(level or "no class" for level in levels[~kept])
        journal.note(
            "samples_left_out",
            f"Left out {counted(others.total(), 'sample')} outside the compared classes "
            f"({listing(f'{level}: {n}' for level, n in others.items())}): "
            f"{listing(samples[~kept])}.",
            others.total(),
        )
    sizes = classes.column.counts
    if (blank := levels == "").sum() >= min(sizes[classes.case], sizes[classes.control]):
        journal.warn(
            "class_missing",
            f"'{column.name}' is empty for {counted(blank.sum(), 'sample')}: "
            f"{listing(samples[blank])}. If they are a group, name it in {column.origin}.",
            int(blank.sum()),
        )
    compared = np.isin(np.array(classes.column.values, object), [classes.case, classes.control])
    for level in dict.fromkeys(levels[compared]):
        for typo in mistyped(column, level):
            if (strays := (levels == typo) & ~compared).any():
                journal.warn(
                    "class_mistyped",
                    f"Not counted as '{level}', since their class is written '{typo}': "
                    f"{listing(samples[strays], 20)}. If that is a slip, correct {column.origin}.",
                    int(strays.sum()),
                )
    for what, lacking in lacks.items():
        if count := int((kept & lacking).sum()):
            journal.warn(
                "samples_incomplete",
                f"Left out {counted(count, 'sample')} without {what}: "
                f"{listing(samples[kept & lacking])}.",
                count,
            )
        kept &= ~lacking
    return kept


def _note_separators(X: Floats, is_case: Bools, journal: Journal) -> None:
    levels = []
    for members in (is_case[:, None], ~is_case[:, None]):
        low = np.fmin.reduce(X, where=members, initial=np.inf)
        high = np.fmax.reduce(X, where=members, initial=-np.inf)
        levels.append(np.where(low == high, low, np.nan))
    steps = np.abs(levels[0] - levels[1])
    if count := int((steps > 0).sum()):
        (journal.warn if (steps >= _PLAIN_STEP).any() else journal.note)(
            "probes_constant_within",
            f"Found {counted(count, 'probe')} constant within each class but different between "
            "them. They are kept, and scaled by the typical probe's spread; check that they are "
            "measurements and not the class itself.",
            count,
        )
