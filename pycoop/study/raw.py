"""What only the scanner's files show of a study's arrays, and its place in an AnnData."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pycoop._typing import Array, Floats
from pycoop.preprocess.frozen import Frozen

PICTURE_SIDE = 72
_BY_ARRAY = ("raw_quantiles", "nuse", "residuals")


@dataclass(frozen=True)
class Raw:
    """Rows are arrays."""

    raw_quantiles: Floats  # the 1st, 25th, 50th, 75th and 99th percentiles of log2 intensity
    nuse: Floats  # its quartiles over the probesets
    residuals: Array  # their means in the pixels of a square picture of the chip
    frozen: Frozen

    def __getitem__(self, rows: Any) -> Raw:
        return replace(self, **{name: getattr(self, name)[rows] for name in _BY_ARRAY})

    def store_in(self, data: Any) -> None:
        for name in _BY_ARRAY:
            data.obsm[name] = getattr(self, name)
        data.uns["rma"] = dict(vars(self.frozen))

    @classmethod
    def stored_in(cls, data: Any) -> Raw | None:
        if "rma" not in data.uns or not all(name in data.obsm for name in _BY_ARRAY):
            return None
        arrays = {name: np.asarray(data.obsm[name]) for name in _BY_ARRAY}
        return cls(**arrays, frozen=Frozen.from_record(data.uns["rma"]))
