"""Finds the two classes to compare among what is known of the samples."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pycoop.messages import InputError, Journal, counted, listing
from pycoop.options import Options
from pycoop.text import find_name, is_missing, name_key

SMALLEST_CLASS = 3
_MOST_LEVELS = 20
_CONTROL = re.compile(
    r"\b(controls?|ctrl|ctl|normals?|neg|negative|wt|wild ?type|no|non|not|false|healthy|untreated|"
    r"unaffected|vehicle|mock|dmso|placebo|sham|baseline|benign|reference)\b|"
    r"^(0|non[a-z]{4,})$|neg$"
)
_REPLICATE = re.compile(
    r"[\W_]*(?:(?<![a-z])(?:(?:bio|tech)[a-z]*[\W_]*)?(?:replicate|repl?|r)[\W_]*)?\d+\)?"
    r"(\.cel)?(\.gz)?$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Column:
    """One fact about every sample, from the file `origin`; an empty text is a missing value."""

    name: str
    origin: str
    values: list[str]
    respelt: tuple[str, ...] = ()

    @classmethod
    def of(cls, name: str, origin: str, cells: Sequence[str]) -> Column:
        """Spellings that differ only in case or spaces become the commonest of them."""
        usual: dict[str, str] = {}
        for cell, _ in sorted(Counter(cells).items(), key=lambda item: (-item[1], item[0])):
            usual.setdefault(level_key(cell), "" if is_missing(cell) else " ".join(cell.split()))
        values = [usual[level_key(cell)] for cell in cells]
        pairs = zip(cells, values, strict=True)
        return cls(name, origin, values, tuple(f"{a} = {b}" for a, b in pairs if b and a != b))

    def note_spellings(self, journal: Journal) -> None:
        if self.respelt:
            journal.note(
                "levels_merged",
                f"Levels of '{self.name}' that differ only in case or spaces are one level: "
                f"{listing(dict.fromkeys(self.respelt))}.",
                len(self.respelt),
            )

    @property
    def counts(self) -> Counter[str]:
        return Counter(filter(None, self.values))

    def level(self, wanted: str) -> str | None:
        return next((have for have in self.counts if level_key(have) == level_key(wanted)), None)

    def __str__(self) -> str:
        levels = listing((f"{level}: {n}" for level, n in self.counts.most_common()), 8)
        return f"'{self.name}' ({levels or 'empty'})"


@dataclass(frozen=True)
class Classes:
    column: Column
    case: str
    control: str


@dataclass(frozen=True)
class SampleFacts:
    """The columns of one file, as it spells them."""

    origin: str
    columns: Mapping[str, Sequence[str]]
    free_text: Sequence[str] = ()  # columns that are classes only on request


def level_key(level: str) -> str:
    return "".join(level.casefold().split())


def find_column(wanted: str, option: str, facts: Sequence[SampleFacts]) -> Column:
    for file in facts:
        if name := find_name(wanted, file.columns):
            return Column.of(name, file.origin, file.columns[name])
    names = [name for file in facts for name in file.columns]
    raise InputError(
        f"--{option} names '{wanted}', which is not a sample column of "
        f"{' or '.join(file.origin for file in facts)}. "
        + (f"Choose from {listing(names, 30)}." if names else "Give a sample sheet as --samples.")
    )


def find_classes(
    facts: Sequence[SampleFacts], names: SampleFacts, options: Options, journal: Journal
) -> Classes:
    """`facts` are searched in order, then the stems of the sample `names`."""
    if options.label:
        column = find_column(options.label, "label", facts)
    else:
        column = _search(facts, names, options)
    classes = _choose_levels(column, options)
    counts = column.counts
    journal.note(
        "classes",
        f"Classes are from '{column.name}' in {column.origin}. The case is {classes.case} "
        f"({counted(counts[classes.case], 'sample')}) and the control is {classes.control} "
        f"({counts[classes.control]}): positive means higher in {classes.case}.",
    )
    return classes


def _search(facts: Sequence[SampleFacts], names: SampleFacts, options: Options) -> Column:
    taken = set(map(name_key, options.sample_columns))
    files = [
        [
            Column.of(name, file.origin, cells)
            for name, cells in file.columns.items()
            if name not in file.free_text and name_key(name) not in taken
        ]
        for file in facts
    ]
    stems = [
        Column.of(name, names.origin, [_REPLICATE.sub("", cell) for cell in cells])
        for name, cells in names.columns.items()
    ]
    stems = [stem for stem in stems if all(stem.values)]
    wanted = [level for level in (options.case, options.control) if level is not None]
    for columns in (*files, *([stem] for stem in stems if wanted or len(stem.counts) == 2)):
        if wanted:
            fitting = [column for column in columns if all(map(column.level, wanted))]
        else:
            fitting = list(filter(_could_be_classes, columns))
        declared = [c for c in fitting or columns if name_key(c.name) in ("class", "label")]
        if not wanted and not declared:  # a class column is meant even if it cannot serve
            declared = [c for c in columns if name_key(c.name) == "class"]
        if len(declared) == 1 and (fitting or not wanted):
            return declared[0]
        splits: dict[tuple[int, ...], Column] = {}
        for column in fitting:  # columns that split the samples alike are one choice
            splits.setdefault(tuple(map(column.values.index, column.values)), column)
        if len(splits) > 1:
            raise InputError(
                f"{fitting[0].origin} has several columns that could be the classes: "
                f"{'; '.join(map(str, fitting[:12]))}. Add --label with the one that you mean, "
                "and --case and --control if it has more than two levels."
            )
        if fitting:
            return fitting[0]
    everything = [
        column
        for columns in (*files, stems)
        for column in columns
        if 1 < len(column.counts) < min(_MOST_LEVELS, len(column.values))
    ]
    pairs = [column for column in everything if len(column.counts) == 2]
    if len(pairs) == 1 and not wanted:
        return pairs[0]  # too small, which is then the error
    sought = f"column with {' and '.join(map(repr, wanted))}" if wanted else "classes"
    raise InputError(
        f"Found no {sought} in {' or '.join(file.origin for file in facts)}"
        + (f", only {'; '.join(map(str, everything[:8]))}" if everything else "")
        + ". Give a sample sheet with a class column as --samples, or choose with --label, --case "
        "and --control."
    )


def _could_be_classes(column: Column) -> bool:
    sizes = [size for _, size in column.counts.most_common()]
    return 2 <= len(sizes) <= min(_MOST_LEVELS, sum(sizes) / 2) and sizes[1] >= SMALLEST_CLASS


def _choose_levels(column: Column, options: Options) -> Classes:
    levels = sorted(column.counts)
    given: dict[str, str] = {}
    for role, wanted in (("case", options.case), ("control", options.control)):
        if wanted is not None:
            if (level := column.level(wanted)) is None:
                raise InputError(
                    f"--{role} '{wanted}' is not a level of {column} in {column.origin}. "
                    "Choose one of those."
                )
            given[role] = level
    if len(set(given.values())) < len(given):
        raise InputError(
            f"--case and --control both name '{given['case']}'. Choose two of {column}."
        )
    if len(given) == 2:
        return Classes(column, given["case"], given["control"])
    if len(levels) != 2:
        raise InputError(
            f"The class column {column} in {column.origin} has {counted(len(levels), 'level')}, "
            "and two are needed. "
            + (
                "Choose them with --case and --control."
                if levels[2:]
                else "Choose another with --label."
            )
        )
    if given:
        control = given.get("control") or levels[levels[0] == given["case"]]
    else:
        alike = [
            level for level in levels if _CONTROL.search(re.sub(r"[\W_]+", " ", level.casefold()))
        ]
        control = alike[0] if len(alike) == 1 else levels[0]
    return Classes(column, levels[levels[0] == control], control)
