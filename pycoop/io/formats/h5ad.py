"""AnnData's h5ad files."""

from __future__ import annotations

import io
import warnings
from typing import Any

import numpy as np

from pycoop.io.matrix import Axis, Matrix
from pycoop.io.text.source import Source
from pycoop.messages import InputError
from pycoop.text import clean

MAGIC = b"\x89HDF"


def read_h5ad(source: Source) -> Matrix:
    import h5py
    from anndata.io import read_elem

    packed = not h5py.is_hdf5(source.path)
    try:
        with (
            h5py.File(io.BytesIO(b"".join(source.chunks())) if packed else source.path) as file,
            warnings.catch_warnings(action="ignore"),  # about older encodings, which read well
        ):
            stored = file["X"]
            source.check_shape(*map(int, stored.attrs.get("shape", getattr(stored, "shape", ()))))
            X, obs, var = (read_elem(file[name]) for name in ("X", "obs", "var"))
        values = np.asarray(X.toarray() if hasattr(X, "toarray") else X, dtype=float)
        samples, probes = _axis(obs, "row"), _axis(var, "column")
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, AttributeError) as error:
        raise source.error(
            f"is truncated, or is not an h5ad file with a matrix in X ({error}). "
            "Write it again with a current anndata."
        ) from None
    for row, column in np.argwhere(np.isinf(values))[:1]:
        raise source.error(
            f"has an infinite value for sample {samples.ids[row]} and probe {probes.ids[column]}. "
            "Correct it, or write NaN for a missing value."
        )
    return Matrix(source, "h5ad", values.T, probes, samples, orientation="usual")


def _axis(frame: Any, unit: str) -> Axis:
    def as_text(value: object) -> str:
        return clean(f"{value:.15g}" if isinstance(value, float) else str(value))

    columns = {
        str(name): list(map(as_text, column.astype(object).where(column.notna(), "")))
        for name, column in frame.items()
    }
    ids = list(map(as_text, frame.index))
    return Axis(ids, range(1, len(ids) + 1), unit, columns, str(frame.index.name or ""))
