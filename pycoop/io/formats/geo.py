"""What GEO's formats share: marked tables, and samples' characteristics."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from pycoop.io.matrix import Columns
from pycoop.io.text.sheet import Row, Sheet
from pycoop.text import clean, name_key

# Free text about a sample, which is used as classes only on request or as a last resort.
TITLE, SOURCE_NAME = "title", "source_name"


def attribute(row: Row) -> tuple[str, str]:
    """The lower-case key and the value of a SOFT line such as `!Sample_title = liver`."""
    key, _, value = " ".join(row.cells).partition("=")
    return key.strip().lower(), clean(value)


def table_rows(sheet: Sheet, rows: Iterator[Row], name: str) -> Iterator[Row]:
    """The rows up to the end mark of the table that has just begun."""
    line = 0
    for row in rows:
        if row.first.lower().startswith(f"!{name}_table_end"):
            return
        line = row.line
        yield row
    raise sheet.error(
        f"is truncated: it stops at line {line}, before !{name}_table_end. Download it again."
    )


def describe_samples(attributes: Sequence[Sequence[tuple[str, str]]]) -> Columns:
    """Columns from each sample's (key, value) pairs. Samples may list them in different orders."""
    columns: Columns = {}
    spelling: dict[str, str] = {}
    for sample, pairs in enumerate(attributes):
        for key, value in pairs:
            channel = " (ch2)" if key.endswith("ch2") else ""
            if key.startswith("!sample_characteristics") and value:
                name, colon, rest = value.partition(":")
                name, value = (name.strip(), rest.strip()) if colon else ("characteristics", value)
            elif key in ("!sample_title", "!sample_source_name_ch1"):
                name = TITLE if key == "!sample_title" else SOURCE_NAME
            else:
                continue
            name = spelling.setdefault(name_key(name + channel), name + channel)
            column = columns.setdefault(name, [""] * len(attributes))
            column[sample] = f"{column[sample]}; {value}" if column[sample] else value
    return columns
