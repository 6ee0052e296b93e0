"""Opens any file of rows and cells, and finds the sheet that a reader can use."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar

from pycoop.io.text import workbook
from pycoop.io.text.delimited import read_delimited
from pycoop.io.text.sheet import Sheet
from pycoop.io.text.source import Source
from pycoop.messages import Answer, InputError, Journal

T = TypeVar("T")


class WrongSheet(InputError):
    """This is no table of the kind wanted, though another sheet of the workbook may be."""

    def __init__(
        self, sheet: Sheet, problem: str, fix: str = "", answers: Iterable[Answer] = ()
    ) -> None:
        super().__init__(f"{sheet.source.name} {problem}", fix, answers=answers)


def read_tabular(
    source: Source,
    reader: Callable[[Sheet, Journal], T],
    journal: Journal,
    *,
    all_values: bool = False,
) -> T:
    """What `reader` makes of a text file, or of the first sheet of a workbook that suits it.

    `all_values` says that nearly every cell is a value, so that a file far too large is refused
    early.
    """
    start = source.start()
    if start.lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml", b"%pdf")):
        raise source.error("is a web page or a document, not a table.", "Download the data again.")
    is_workbook = start.startswith(workbook.MAGICS)
    source.refuse_if_plainly_too_large(all_values=all_values and not is_workbook)
    refusals = []
    for sheet in (
        workbook.read_workbook(source) if is_workbook else [read_delimited(source, journal)]
    ):
        if next(sheet.rows(), None) is None:
            continue
        trial = journal.trial()
        try:
            result = reader(sheet, trial)
        except WrongSheet as refusal:
            refusals.append((sheet.size, refusal))
        else:
            journal.add(trial.notes)
            return result
    if refusals:
        raise max(refusals, key=lambda refusal: refusal[0])[1]
    raise source.error("is empty.", "Check that it was saved or copied whole.")
