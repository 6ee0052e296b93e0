"""Result files: their names, and how they are written whole or not at all."""

from __future__ import annotations

import json
import os
import secrets
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pycoop.messages import InputError, flag
from pycoop.methods import METHODS

if TYPE_CHECKING:
    from anndata import AnnData

TABLES = (
    "ranking",
    "differential",
    "groups",
    "coefficients",
    "genes",
    "cv",
    "paths",
    "performance",
    "predictions",
    "stability",
    "arrays",
)
COHORT_TABLES = ("cohort_predictions", "cohort_genes")
MATRICES = ("rma.tsv", "preprocessed.tsv")  # of raw arrays
FILES = (
    "study.h5ad",
    *MATRICES,
    *(f"{table}.tsv" for table in (*TABLES, *COHORT_TABLES, "gene_sets")),
    *(f"models/{method}.json" for method in METHODS),
    "report.html",
    "results.xlsx",
    "run.json",
)

INDEX_FILES = ("index.html", "results.xlsx", "contrasts.tsv", "arrays.tsv", *MATRICES)


def write_json(content: Any, path: Path) -> None:
    text = json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())


# HDF5 is given open streams, on which it takes no lock: many clusters' file systems have none.
def write_study(study: AnnData, path: Path) -> None:
    import anndata
    import h5py

    study = study.copy() if study.is_view else study
    study.strings_to_categoricals()
    with (
        path.open("w+b") as stream,
        h5py.File(stream, "w") as file,
        # pandas 3 holds text as nullable strings, which anndata writes only on request.
        anndata.settings.override(allow_write_nullable_strings=True),
    ):
        anndata.io.write_elem(file, "/", study)


def read_study(path: Path) -> AnnData:
    import anndata
    import h5py

    with (
        path.open("rb") as stream,
        h5py.File(stream) as file,
        warnings.catch_warnings(action="ignore", category=FutureWarning),
    ):
        return anndata.io.read_elem(file)


@contextmanager
def scratch_in(folder: Path, option: str) -> Iterator[Path]:
    """A hidden one on the same disk, from which files can be renamed. `option` chose `folder`."""
    created = [parent for parent in (folder, *folder.parents) if not os.path.lexists(parent)]
    scratch = folder / f".pycoop-{secrets.token_hex(4)}"
    try:
        scratch.mkdir(parents=True)
        yield scratch
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder} ({error.strerror or error}).",
            f"Free some space there, or choose another place with {option}.",
        ) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        for parent in created:
            if os.path.isdir(parent) and not any(parent.iterdir()):  # noqa: PTH112 (never raises)
                parent.rmdir()


@contextmanager
def replacing_file(path: Path) -> Iterator[Path]:
    if path.exists() and not path.is_file() and not path.is_dir():  # such as /dev/stdout
        yield path
        return
    path = path.resolve()  # a link is written through, not replaced
    with scratch_in(path.parent, flag("output")) as scratch:
        yield scratch / "output"
        (scratch / "output").replace(path)
