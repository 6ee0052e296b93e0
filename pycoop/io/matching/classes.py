"""Finds the two classes to compare among what is known of the samples."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pycoop.io.matching.choice import Evidence, choose
from pycoop.io.matching.control import guess_control, names_control
from pycoop.io.matching.quantities import bare_name
from pycoop.messages import InputError, Journal, counted, flag, listing
from pycoop.options import Options, split_list
from pycoop.study import roles
from pycoop.study.classes import SMALLEST_CLASS, Classes, Column, SampleFacts, find_column
from pycoop.text import find_name, name_key

NAMES = "sample names"
_MOST_LEVELS = 20
_REPLICATE = re.compile(
    r"(?:(?<![a-z])(?:(?:bio|tech)[a-z]*[\W_]*)?(?:replicate|repl?|r)[\W_]*)?\d+\)?$", re.IGNORECASE
)
# A minus is a sign where it is not itself the separator: Dox-_1, p53-/-1.
_SEPARATOR = re.compile(r"((?<=[^\W_])-(?=[\s_.,])|(?<=/)-)?(?:(?!-/|/-)[^\w+)]|_)*$")


@dataclass(frozen=True)
class _Candidate:
    column: Column
    place: int  # of its file: the sheet, then the matrix, then the samples' names
    named: bool = False  # it is read from names or titles

    @property
    def declared(self) -> bool:
        return name_key(self.column.name) in ("class", "label") and not self.bookkeeping

    @property
    def factor(self) -> bool:
        return name_key(self.column.name).startswith("factorvalue") and not self.bookkeeping

    @property
    def bookkeeping(self) -> bool:
        levels = list(self.column.counts)
        if self.has_control:
            return False
        if self.named and all(len(level) < 2 for level in levels):  # wells, as likely as not
            return True
        return roles.is_bookkeeping("" if self.named else self.column.name, levels)

    @property
    def has_control(self) -> bool:
        return any(map(names_control, self.column.counts))

    @property
    def topical(self) -> bool:
        """Whether it is known to say what the study is about."""
        titled = self.named and (self.column.name != NAMES or self.has_control)
        return self.declared or self.factor or (titled and not self.bookkeeping)

    @property
    def could_serve(self) -> bool:
        sizes = [size for _, size in self.column.counts.most_common()]
        return 2 <= len(sizes) <= min(_MOST_LEVELS, sum(sizes) / 2) and sizes[1] >= SMALLEST_CLASS


def find_classes(
    facts: Sequence[SampleFacts], samples: Sequence[str], options: Options, journal: Journal
) -> Classes:
    column = find_class_column(facts, samples, options)
    classes = choose_levels(column, options, journal)
    counts = classes.column.counts
    journal.note(
        "classes",
        f"Classes are from '{column.name}' in {column.origin}. The case is {classes.case} "
        f"({counted(counts[classes.case], 'sample')}) and the control is {classes.control} "
        f"({counts[classes.control]}): positive means higher in {classes.case}.",
    )
    return classes


def find_class_column(
    facts: Sequence[SampleFacts], samples: Sequence[str], options: Options
) -> Column:
    wanted = [level for level in (options.case, options.control) if level is not None]
    if not options.label:
        return _search(list(_candidates(facts, samples, options, wanted)), facts, wanted)
    known = any(find_name(options.label, file.columns) for file in facts)
    if not known and find_name(options.label, [NAMES]):
        return Column.of(NAMES, facts[-1].origin, stems(samples), wanted)
    column = find_column(options.label, "label", facts, wanted)
    if any(column.name in file.free_text for file in facts):
        column = _of_free_text(column, wanted, as_written=True)
    return column


def stems(names: Sequence[str]) -> list[str]:
    """Names without their replicate numbers.

    >>> stems(["tumor-1", "ER(+)_2.CEL", "Dox-_1", "Dox+1", "Dox-2", "p53-/-, rep 3"])
    ['tumor', 'ER(+)', 'Dox-', 'Dox+', 'Dox-', 'p53-/-']
    """
    bare = [bare_name(name) for name in names]
    cut = [_REPLICATE.sub("", name) for name in bare]
    short = [c if c == n else _SEPARATOR.sub(r"\1", c) for c, n in zip(cut, bare, strict=True)]
    plus = {stem[:-1] + "-" for stem in short if stem.endswith("+")}
    return [c if c in plus else stem for c, stem in zip(cut, short, strict=True)]


def _of_free_text(column: Column, wanted: Sequence[str], *, as_written: bool) -> Column:
    """The text as it stands, or its stems: whichever is more like classes."""
    cut = Column.of(column.name, column.origin, stems(column.values), wanted)

    def fitness(option: Column) -> tuple[bool, bool, bool]:
        serves = _Candidate(option, 0).could_serve and (option is column or all(option.values))
        return all(map(option.levels, wanted)), serves, len(option.counts) == 2 and not as_written

    return max((column, cut) if as_written else (cut, column), key=fitness)


def _candidates(
    facts: Sequence[SampleFacts], samples: Sequence[str], options: Options, wanted: Sequence[str]
) -> Iterator[_Candidate]:
    taken = set(map(name_key, options.sample_columns))
    titles = []
    for place, file in enumerate(facts):
        for name, cells in file.columns.items():
            if name_key(name) in taken:
                continue
            column = Column.of(name, file.origin, cells, wanted)
            if name not in file.free_text:
                yield _Candidate(column, place)
                continue
            column = _of_free_text(column, wanted, as_written=False)
            # Titles of many levels often spell out several columns at once: no rival of theirs.
            rival = len(column.counts) == 2 and not wanted
            titles.append(_Candidate(column, place if rival else len(facts), named=True))
    names = Column.of(NAMES, facts[-1].origin, stems(samples), wanted)
    for candidate in (_Candidate(names, len(facts), named=True), *titles):
        if all(candidate.column.values):
            yield candidate


def _search(
    candidates: list[_Candidate], facts: Sequence[SampleFacts], wanted: Sequence[str]
) -> Column:
    def fits(candidate: _Candidate) -> bool:
        column = candidate.column
        if wanted:
            return all(map(column.levels, wanted))
        # A column that is meant as the classes is the answer even if that is then an error.
        meant = name_key(column.name) == "class" or (candidate.factor and len(column.counts) > 1)
        dates = all(map(roles.day_of, column.counts))
        return (candidate.could_serve and not dates) or meant

    fitting = list(filter(fits, candidates))
    if not fitting:
        return _too_small(candidates, facts, wanted)
    subjects = [c for c in fitting if not c.bookkeeping]
    first = min((c.place for c in subjects), default=0)
    topical = [c for c in subjects if c.topical]
    # Bookkeeping gives way to what the study is about. Any other column is only its rival.
    outranked = any(
        c.topical or any(_agree(c, t) for t in topical) for c in subjects if c.place == first
    )

    def evidence(c: _Candidate) -> Evidence:
        if c.bookkeeping:
            return not outranked, -max(c.place, first), False, False, True
        return True, -c.place, c.declared, c.factor, c.could_serve or bool(wanted)

    return choose(
        sorted(fitting, key=lambda c: (c.bookkeeping, c.named)),
        evidence,
        lambda rivals: InputError(
            f"{' and '.join(dict.fromkeys(c.column.origin for c in rivals))} has several columns "
            f"that could be the classes: {'; '.join(str(c.column) for c in rivals[:12])}.",
            f"Add {flag('label')} with the one that you mean, and {flag('case')} and "
            f"{flag('control')} if it has more than two levels.",
        ),
        _agree,
    ).column


def _agree(a: _Candidate, b: _Candidate) -> bool:
    """Whether they split the samples alike. A title is there even where a fact is missing."""
    pairs = set(zip(a.column.values, b.column.values, strict=True))
    if a.named or b.named:
        pairs = set(filter(all, pairs))
    return len(pairs) == len({x for x, _ in pairs}) == len({y for _, y in pairs})


def _too_small(
    candidates: list[_Candidate], facts: Sequence[SampleFacts], wanted: Sequence[str]
) -> Column:
    """The one column of two levels, whose size is then the error."""
    columns = [c.column for c in candidates]
    grouped = [c for c in columns if 1 < len(c.counts) < min(_MOST_LEVELS, len(c.values))]
    pairs = [column for column in grouped if len(column.counts) == 2]
    if len(pairs) == 1 and not wanted:
        return pairs[0]
    grouped += [column for column in columns if len(column.counts) == 1 and column.respelt]
    sought = f"column with {' and '.join(map(repr, wanted))}" if wanted else "classes"
    raise InputError(
        f"Found no {sought} in {' or '.join(file.origin for file in facts)}"
        + (f", only {'; '.join(map(str, grouped[:8]))}" if grouped else "")
        + ".",
        f"Give a sample sheet with a class column as {flag('samples')}, or choose with "
        f"{flag('label')}, {flag('case')} and {flag('control')}.",
    )


def levels_named(column: Column, option: str, text: str) -> list[str]:
    if levels := column.levels(text):
        return levels
    unknown = next((t for t in split_list(text, column.counts) if not column.level(t)), text)
    raise InputError(
        f"{flag(option)} '{unknown}' is not a level of {column} in {column.origin}.",
        "Choose one of those.",
    )


def choose_levels(column: Column, options: Options, journal: Journal) -> Classes:
    texts = {"case": options.case, "control": options.control}
    sets = {role: levels_named(column, role, t) for role, t in texts.items() if t is not None}
    if both := set(sets.get("case", ())) & set(sets.get("control", ())):
        raise InputError(
            f"{flag('case')} and {flag('control')} both name '{min(both)}'.",
            f"Choose two of {column}.",
        )
    unpooled = column if any(len(levels) > 1 for levels in sets.values()) else None
    column = column.pooled(*sets.values())
    given, levels = {role: ",".join(some) for role, some in sets.items()}, sorted(column.counts)
    if len(given) == 2:
        return Classes(column, given["case"], given["control"], unpooled)
    if len(levels) != 2:
        fix = (
            f"Choose them with {flag('case')} and {flag('control')}, or run all comparisons with "
            f"{flag('contrasts', 'pairs')}."
            if levels[2:]
            else f"Choose another with {flag('label')}."
        )
        if len(levels) == 1 and column.respelt:
            fix = (
                f"Its spellings were merged ({listing(dict.fromkeys(column.respelt))}): to keep "
                f"them apart, name them as {flag('case')} and {flag('control')}."
            )
        raise InputError(
            f"The class column {column} in {column.origin} has {counted(len(levels), 'level')}, "
            "and two are needed.",
            fix,
        )
    if given:
        control = given.get("control") or levels[levels[0] == given["case"]]
    else:
        control, doubtful = guess_control(*levels)
        if doubtful:
            journal.warn(
                "control_guessed",
                f"Either of '{levels[0]}' and '{levels[1]}' could be the control; '{control}' was "
                "taken. The other choice reverses every sign. Settle it with --control.",
            )
    return Classes(column, levels[levels[0] == control], control, unpooled)
