"""What pycoop tells its users: errors in their input, and the decisions that it took for them."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import SupportsInt

log = logging.getLogger("pycoop")


class InputError(ValueError):
    """Bad data or options. The message is the command's: it names the cause and the fix."""


@dataclass(frozen=True)
class Note:
    """One decision. `kind` is a stable key for programs; `count` is how many things it touched."""

    kind: str
    message: str
    count: int | None = None
    warning: bool = False

    @property
    def record(self) -> dict[str, object]:
        """As run.json has it."""
        return {"kind": self.kind, "count": self.count, "message": self.message}


class Journal:
    """Collects the notes that go to the log, to run.json and into the report."""

    def __init__(self, *, quiet: bool = False, told: Iterable[Note] = ()) -> None:
        """`told` are notes that an earlier step has logged."""
        self.notes = list(told)
        self._quiet = quiet

    def note(self, kind: str, message: str, count: int | None = None) -> None:
        self.add([Note(kind, message, count)])

    def warn(self, kind: str, message: str, count: int | None = None) -> None:
        self.add([Note(kind, message, count, warning=True)])

    def add(self, notes: Iterable[Note]) -> None:
        for note in notes:
            if note in self.notes:
                continue
            self.notes.append(note)
            if self._quiet:
                continue
            if note.warning:
                log.warning("warning: %s", one_line(note.message))
            else:
                log.info("%s", one_line(note.message))


def one_line(text: str) -> str:
    """Text without the line breaks and terminal controls that a user's file may hold."""
    return "".join(c if c.isprintable() else " " for c in text)


def listing(items: Iterable[object], most: int = 5) -> str:
    """The first few items.

    >>> listing("abcd", most=2)
    'a, b and 2 more'
    """
    texts = [str(item) for item in items]
    shown = ", ".join(text if len(text) <= 70 else text[:67] + "..." for text in texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"


def joined(items: Sequence[str]) -> str:
    """
    >>> joined(["a", "b", "c"])
    'a, b and c'
    """
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def shorten(name: object, most: int = 40) -> str:
    """Cuts from the middle: names often differ only at the end."""
    text = str(name)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2 - 1) :]}"


def counted(count: SupportsInt, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "probe"), counted(1200, "probe")
    ('1 probe', '1,200 probes')
    """
    return f"{int(count):,} {noun}{'' if int(count) == 1 else 's'}"
