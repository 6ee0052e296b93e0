"""Finds the column of the classes among what is known of the samples."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

from pycoop.io.matching.choice import Evidence, best
from pycoop.io.matching.control import names_control
from pycoop.io.matching.levels import choose_levels, ways_to_compare
from pycoop.io.matching.names import are_serial, groups_in, stems
from pycoop.messages import Answer, InputError, Journal, counted, flag, likely
from pycoop.options import Options, split_list
from pycoop.study import roles
from pycoop.study.classes import (
    FEWEST_IN_A_GROUP,
    MOST_GROUPS,
    SMALLEST_CLASS,
    TITLE,
    Classes,
    Column,
    SampleFacts,
    find_column,
    has_column,
)
from pycoop.study.factorial import are_crossed, split_alike
from pycoop.text import find_name, name_key

NAMES = "sample names"
_MOST_LEVELS = 20
_NUMBER = re.compile(r"[-+<>]?[\d.,]+")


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

    @cached_property
    def bookkeeping(self) -> bool:
        levels = list(self.column.counts)
        if self.has_control:
            return False
        # Wells or patients, as likely as not.
        if self.named and (all(len(x) < 2 for x in levels) or (levels[2:] and are_serial(levels))):
            return True
        return roles.is_bookkeeping("" if self.named else self.column.name, levels)

    @cached_property
    def description(self) -> bool:
        levels = list(self.column.counts)
        if self.named or self.has_control or self.declared or self.factor:
            return False
        measured = len(levels) > MOST_GROUPS and all(map(_NUMBER.fullmatch, levels))
        return measured or roles.is_description(self.column.name, levels)

    @property
    def is_subject(self) -> bool:
        """Whether it is of the kind that a study is about."""
        return not (self.bookkeeping or self.description)

    @cached_property
    def has_control(self) -> bool:
        return any(map(names_control, self.column.counts))

    @property
    def topical(self) -> bool:
        """Whether it is known to say what the study is about."""
        titled = self.named and (self.column.name != NAMES or self.has_control)
        return self.declared or self.factor or (titled and not self.bookkeeping)

    @property
    def could_be_crossed(self) -> bool:
        meant = self.is_subject or roles.names_cell_lines(self.column.name)
        return meant and not self.named and len(self.column.counts) <= MOST_GROUPS

    def could_serve(self, fewest: int = SMALLEST_CLASS) -> bool:
        sizes = [size for _, size in self.column.counts.most_common()]
        return 2 <= len(sizes) <= min(_MOST_LEVELS, sum(sizes) / 2) and sizes[1] >= fewest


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
    """Its `factors` are set where the groups are the combinations of two columns."""
    wanted = [level for level in (options.case, options.control) if level is not None]
    if options.contrasts == "factorial":  # the control is then a level of a factor
        wanted = []
    if not options.label:
        return _search(list(_candidates(facts, samples, options, wanted)), facts, wanted, options)
    names = split_list(options.label, [name for file in facts for name in file.columns])
    with_commas = [name for file in facts for name in file.columns if "," in name]
    if len(names) < 2 or find_name(options.label, with_commas):
        return _named(options.label, facts, samples, wanted)
    if len(names) > 2:
        raise InputError(
            f"{flag('label')} names {len(names)} columns, and at most two can be crossed.",
            f"Adjust for the others with {flag('covariates')}.",
            answers=[
                {
                    "label": ",".join(names[:2]),
                    "covariates": ",".join([*options.covariate_list, *names[2:]]),
                }
            ],
        )
    return Column.combining(*(_named(name, facts, samples, (), names) for name in names[:2]))


def _named(
    name: str,
    facts: Sequence[SampleFacts],
    samples: Sequence[str],
    wanted: Sequence[str],
    listed: Sequence[str] = (),
) -> Column:
    if not has_column(name, facts) and find_name(name, [NAMES]):
        return Column.of(NAMES, facts[-1].origin, groups_in(samples), wanted)
    column = find_column(name, "label", facts, wanted, listed)
    if any(column.name in file.free_text for file in facts):
        column = _of_free_text(column, wanted, as_written=True)
    return column


def _of_free_text(column: Column, wanted: Sequence[str], *, as_written: bool) -> Column:
    """The text as it stands, or without what numbers it: whichever is more like classes."""
    cut = Column.of(column.name, column.origin, groups_in(column.values), wanted)

    def fitness(option: Column) -> tuple[bool, bool, bool, bool]:
        whole, candidate = option is column or all(option.values), _Candidate(option, 0)
        serves, barely = (
            whole and candidate.could_serve(n) for n in (SMALLEST_CLASS, FEWEST_IN_A_GROUP)
        )
        return (
            all(map(option.levels, wanted)),
            serves,
            barely,
            len(option.counts) == 2 and not as_written,
        )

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
            plain = (column.values, Column.of(name, "", stems(column.values), wanted).values)
            column = _of_free_text(column, wanted, as_written=False)
            # Titles of many levels often spell out several columns at once: no rival of theirs.
            rival = len(column.counts) == 2 and not wanted and column.values in plain
            titles.append(_Candidate(column, place if rival else len(facts), named=True))
    names = Column.of(NAMES, facts[-1].origin, groups_in(samples), wanted)
    for candidate in (_Candidate(names, len(facts), named=True), *titles):
        if all(candidate.column.values):
            yield candidate


def _search(
    candidates: list[_Candidate],
    facts: Sequence[SampleFacts],
    wanted: Sequence[str],
    options: Options,
) -> Column:
    fitting = _fitting(candidates, wanted)
    if not fitting:
        return _too_small(candidates, facts, wanted, options)
    fitting.sort(
        key=lambda c: (c.bookkeeping, c.description, c.named, len(c.column.counts) * c.named)
    )
    rivals = best(fitting, lambda c: _evidence(c, fitting, wanted), _agree)
    if not wanted and (factorial := _factorial(rivals, fitting)):
        return factorial
    winner, *others = rivals
    if others:
        raise _several(rivals, options)
    if winner.named:  # a column has the owner's own words for the same groups
        winner = next(
            (
                c
                for c in fitting
                if not (c.named or c.bookkeeping) and split_alike(c.column, winner.column)
            ),
            winner,
        )
    unlikely = winner.bookkeeping and not roles.may_be_compared(winner.column.name)
    if unlikely and winner.column.groups[2:] and not (wanted or options.contrasts):
        raise _not_found([winner.column], facts, wanted, options)
    synonyms = (c.column for c in fitting if c.is_subject and c is not winner and _agree(c, winner))
    return replace(winner.column, synonyms=tuple(synonyms))


def _fitting(candidates: list[_Candidate], wanted: Sequence[str]) -> list[_Candidate]:
    """Groups of two count only where no larger ones could be the classes."""
    if wanted:
        return [c for c in candidates if all(map(c.column.levels, wanted))]

    def fits(candidate: _Candidate) -> bool:
        column = candidate.column
        # A column that is meant as the classes is the answer even if that is then an error.
        meant = name_key(column.name) == "class" or (candidate.factor and len(column.counts) > 1)
        dates = all(map(roles.day_of, column.counts))
        return (candidate.could_serve() and not dates) or meant

    fitting = list(filter(fits, candidates))
    if any(c.is_subject for c in fitting):
        return fitting
    small = (c for c in candidates if c.is_subject and len(c.column.counts) <= MOST_GROUPS)
    return fitting + [c for c in small if c.could_serve(FEWEST_IN_A_GROUP)]


def _evidence(c: _Candidate, fitting: Sequence[_Candidate], wanted: Sequence[str]) -> Evidence:
    subjects = [other for other in fitting if other.is_subject]
    first = min((other.place for other in subjects), default=0)
    if c.is_subject:
        # GEO's titles are how the owners themselves told their samples apart.
        titles = (
            t for t in subjects if t.column.name == TITLE and t.column.origin == c.column.origin
        )
        titled = not c.named and any(t.named and _agree(c, t) for t in titles)
        serves = c.could_serve() or bool(wanted)
        return True, -c.place, c.declared, c.factor, titled, serves
    topical = [other for other in subjects if other.topical]

    def outranks(other: _Candidate) -> bool:
        """Sample names that say nothing more never overrule a sheet."""
        if other.topical or any(_agree(other, t) for t in topical):
            return True
        if c.description:
            return not other.named
        plain = other.has_control or roles.names_classes(other.column.name)
        return plain and not roles.names_cell_lines(c.column.name)

    leading = [other for other in subjects if other.place == first]
    outranked = any(map(outranks, leading))
    serves = not leading or any(other.could_serve() or bool(wanted) for other in leading)
    return not outranked, -max(c.place, first), False, False, False, serves


def _agree(a: _Candidate, b: _Candidate) -> bool:
    """Whether they split the samples alike. A title has typos, and is there where no fact is."""
    if not (a.named or b.named):
        return split_alike(a.column, b.column)
    known = [set(c.column.groups if c.named else c.column.counts) for c in (a, b)]
    rows = [
        x in known[0] and y in known[1]
        for x, y in zip(a.column.values, b.column.values, strict=True)
    ]
    return split_alike(a.column[rows], b.column[rows])


def _factorial(rivals: Sequence[_Candidate], fitting: Sequence[_Candidate]) -> Column | None:
    """The groups of two crossed columns, if every rival is one of them or only combines them."""
    if len(rivals) == 1 and len(rivals[0].column.counts) < 4:
        return None
    found = []
    # A cell line comes first: the question is then what the other factor does in each.
    factors = sorted((c for c in fitting if c.could_be_crossed), key=lambda c: c.is_subject)
    for a, b in combinations(factors, 2):
        if are_crossed(a.column, b.column):
            both = _Candidate(Column.combining(a.column, b.column), 0)
            combined = [c for c in rivals if _agree(c, both)]
            parts = [c for c in rivals if _agree(c, a) or _agree(c, b)]
            if len(combined) == len(rivals):
                found.append(replace(combined[0].column, factors=both.column.factors))
            elif len(parts) + len(combined) == len(rivals) > 1:
                found.append(both.column)
    return found[0] if found else None


def _settling(column: Column, options: Options) -> Answer:
    """What makes a run of that column."""
    if options.case or options.contrasts or len(column.groups) <= MOST_GROUPS:
        return {"label": column.name}
    return {"label": column.name, **next(ways_to_compare(column, options))}


def _several(rivals: Sequence[_Candidate], options: Options) -> InputError:
    def likelihood(c: _Candidate) -> tuple[bool, bool, bool, int]:
        name = c.column.name
        return (
            not c.is_subject,
            not c.has_control,
            not roles.names_classes(name),
            len(c.column.counts),
        )

    columns = [c.column for c in sorted(rivals, key=likelihood)]
    pairs = [] if options.case or options.control else combinations(columns, 2)
    crossed = [{"label": f"{a.name},{b.name}"} for a, b in pairs if are_crossed(a, b)]
    answers = [_settling(column, options) for column in columns]
    return InputError(
        f"{' and '.join(dict.fromkeys(c.origin for c in columns))} has several columns "
        f"that could be the classes: {'; '.join(str(c.column) for c in rivals[:12])}.",
        f"Name the one that you mean, or two that are crossed, with {flag('label')}.",
        answers=[*([] if options.contrasts == "factorial" else answers), *crossed[:3]],
    )


def _too_small(
    candidates: list[_Candidate],
    facts: Sequence[SampleFacts],
    wanted: Sequence[str],
    options: Options,
) -> Column:
    """The one column of two levels, whose size may then be the error."""
    columns = [c.column for c in candidates]
    grouped = [c for c in columns if 1 < len(c.counts) < min(_MOST_LEVELS, len(c.values))]
    pairs = [column for column in grouped if len(column.counts) == 2]
    if len(pairs) == 1 and not wanted:
        return pairs[0]
    grouped += [column for column in columns if len(column.counts) == 1 and column.respelt]
    raise _not_found(grouped, facts, wanted, options)


def _not_found(
    grouped: Sequence[Column], facts: Sequence[SampleFacts], wanted: Sequence[str], options: Options
) -> InputError:
    answers = [_settling(column, options) for column in grouped if column.groups[1:] and not wanted]
    levels = [level for column in grouped for level in column.groups]
    for role, text in (("case", options.case), ("control", options.control)):
        if wanted and text is not None and not any(column.levels(text) for column in grouped):
            others = (level for level in levels if level not in wanted)
            answers += [{role: level} for level in likely(text, others)]
    sought = f"column with {' and '.join(map(repr, wanted))}" if wanted else "classes"
    return InputError(
        f"Found no {sought} in {' or '.join(file.origin for file in facts)}"
        + (f", only {'; '.join(map(str, grouped[:8]))}" if grouped else "")
        + ".",
        f"Give a sample sheet with a class column as {flag('samples')}, or choose with "
        f"{flag('label')}, {flag('case')} and {flag('control')}.",
        answers=answers,
    )
