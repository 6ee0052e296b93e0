"""A study's comparisons."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

from pycoop.options import ABOUT, Options

_LONGEST_NAME = 100


@dataclass(frozen=True)
class Contrast:
    """`id` names its folder. `blocking` are those of its covariates that are categories.

    The rest is what the single run's options would be.
    """

    id: str
    label: str | None
    case: str | None
    control: str | None
    covariates: str | None
    exclude: str | None
    blocking: Sequence[str] = ()

    @classmethod
    def only(cls, options: Options) -> Contrast:
        """That of a run with one comparison. It has no id, and no folder of its own."""
        own = options.label, options.case, options.control, options.covariates, options.exclude
        return cls("", *own)

    def options(self, common: Options) -> Options:
        own = {name: value for name, value in vars(self).items() if name in ABOUT}
        outdir = f"{common.outdir}/{self.id}" if self.id else common.outdir
        return replace(common, contrasts=None, outdir=outdir, **own)


def folder_name(text: str) -> str:
    """
    >>> folder_name("ER+_vs_../Größe 1")
    'ERplus_vs_.._Groe_1'
    """
    plain = unicodedata.normalize("NFKD", text.replace("+", "plus")).encode("ascii", "ignore")
    name = re.sub(r"[^\w.-]+", "_", plain.decode())[:_LONGEST_NAME]
    return name.strip(".").lstrip("-_.") or "comparison"


def with_safe_ids(contrasts: Iterable[Contrast], reserved: Collection[str]) -> list[Contrast]:
    """Ids differ in more than letter case, which some file systems ignore."""
    taken, named = set(map(str.lower, reserved)), []
    for contrast in contrasts:
        name = stem = folder_name(contrast.id)
        number = 1
        while name.lower() in taken:
            name = f"{stem}_{(number := number + 1)}"
        taken.add(name.lower())
        named.append(replace(contrast, id=name))
    return named
