"""Delimited text, whatever its separator and line ends."""

from __future__ import annotations

import csv
import io
from collections import Counter, deque
from collections.abc import Iterator
from functools import partial
from itertools import islice

from pycoop.io.text.encoding import STRAY_BYTES, scan_text
from pycoop.io.text.sheet import Row, Sheet
from pycoop.io.text.source import Source
from pycoop.messages import Journal

_SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}
_LINES_IN_A_CELL = 50
_SAMPLED_LINES, _SAMPLED_SIZE, _FEWEST_LINES = 200, 1 << 20, 10  # that show the separator
# A perfect fit is 1.5. These are half of the lines and two fifths, which leaves room for titles.
_CLEAR_FIT, _FAIR_FIT = 0.75, 0.6
_LONG_LINE = 100  # characters; a shorter one is split sooner than it is examined

csv.field_size_limit(max(csv.field_size_limit(), 64 << 20))  # NetAffx has very long cells


def read_delimited(source: Source, journal: Journal) -> Sheet:
    """Finds a text file's encoding and separator. Its rows are read when they are asked for."""
    scan = scan_text(source, journal)
    delimiter = _find_delimiter(_lines(source, scan.encoding))
    rows = partial(_rows, source, scan.encoding, delimiter)
    kind = f"{_SEPARATORS[delimiter]}-separated text"
    return Sheet(source, rows, kind, scan.lines, scan.size, delimiter)


def _lines(source: Source, encoding: str) -> Iterator[tuple[int, str]]:
    with source.open() as stream, io.TextIOWrapper(stream, encoding, STRAY_BYTES) as text:
        for number, line in enumerate(text, 1):
            if line := line.lstrip("\ufeff").rstrip("\n\x1a"):
                yield number, line


def _split(line: str, delimiter: str, *, strict: bool = False) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    elif '"' not in line and " " not in line and "\r" not in line:
        return line.split(delimiter)  # the same, in half the time
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=strict), [])


def _find_delimiter(lines: Iterator[tuple[int, str]]) -> str:
    sample: list[str] = []
    size = 0
    for number, line in islice(lines, 5000):
        if line[:4].lower() == "sep=" and line[4:5] in _SEPARATORS:
            return line[4]
        if number == 1 and line.startswith("^"):  # SOFT
            return "\t"
        if line.strip() and not line.startswith(("#", '"#', "!Series")):
            sample.append(line)
            size += len(line)
        if len(sample) >= _SAMPLED_LINES or (size > _SAMPLED_SIZE and len(sample) >= _FEWEST_LINES):
            break

    def fit(delimiter: str) -> float:
        """The share of lines that it splits, plus half the share that it splits alike."""
        widths = [w for line in sample if (w := len(_split(line, delimiter))) > 1]
        usual = Counter(widths).most_common(1)[0][0] if widths else 0
        return (len(widths) + sum(usual - 1 <= w <= usual for w in widths) / 2) / len(sample)

    if not sample or fit("\t") >= _CLEAR_FIT:
        return "\t"
    fits = {delimiter: fit(delimiter) for delimiter in ";,|"}
    # Decimal commas split a semicolon file just as evenly, but for its header and titles.
    if fits[";"] >= _CLEAR_FIT and any(";" in line and "," not in line for line in sample):
        return ";"
    best = max(fits, key=fits.__getitem__)
    return best if fits[best] >= _FAIR_FIT or fit(" ") < _FAIR_FIT else " "


def _rows(source: Source, encoding: str, delimiter: str) -> Iterator[Row]:
    lines = _lines(source, encoding)
    ahead: deque[tuple[int, str]] = deque()
    row = Row(0, [])
    while item := ahead.popleft() if ahead else next(lines, None):
        number, line = item
        if line[:4].lower() == "sep=":
            continue
        if len(line) > _LONG_LINE and (long := _unsplit(number, line, delimiter)):
            yield (row := long)
            continue
        try:
            cells = _split(line, delimiter, strict=True)
        except csv.Error:
            ahead.extend(islice(lines, _LINES_IN_A_CELL - len(ahead)))
            cells = _split_odd_quotes(line, ahead, delimiter, len(row.cells))
        if any(map(str.strip, cells)):
            yield (row := Row(number, cells))


def _unsplit(number: int, line: str, delimiter: str) -> Row | None:
    """The row, split only as far as it has quotes or spaces."""
    cut = line.find(delimiter, max(line.rfind('"'), line.rfind(" ")) + 1)
    if cut <= 0 or delimiter == " ":
        return None
    try:
        cells = _split(line[:cut], delimiter, strict=True)
    except csv.Error:
        return None
    return Row(number, cells, line[cut + 1 :], delimiter) if any(map(str.strip, cells)) else None


def _split_odd_quotes(
    line: str, ahead: deque[tuple[int, str]], delimiter: str, width: int
) -> list[str]:
    """A cell with line breaks in it takes lines from `ahead`; a stray quote must not."""
    literal = line.split(delimiter)
    if line.count('"') % 2 == 0:
        return _split(line, delimiter)
    if not ahead or len(literal) == width == len(ahead[0][1].split(delimiter)):
        return literal
    for taken, (_, following) in enumerate(ahead, 1):
        line += " " + following
        try:
            cells = _split(line, delimiter, strict=True)
        except csv.Error:
            continue
        for _ in range(taken):
            ahead.popleft()
        return cells
    return literal
