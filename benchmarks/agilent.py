"""Agilent's scans to their matrix, beside limma on the same files.

python -m benchmarks.agilent FOLDER [--arrays 48]

FOLDER has real one-colour scans. They are timed as they are; and as noisy copies with four times
the features, as an 8x60K array has. R needs limma.
"""

import argparse
import gzip
import io
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.pipeline import measure
from pycoop.io.raw.feature_extraction import read_header
from pycoop.io.text.source import Source

LIMMA = """
library(limma)
given <- commandArgs(TRUE)
raw <- read.maimages(dir(given[1]), "agilent", given[1], green.only = TRUE, verbose = FALSE)
done <- normalizeBetweenArrays(backgroundCorrect(raw, "normexp", verbose = FALSE), "quantile")
done <- done[done$genes$ControlType == 0, ]
write.table(avereps(done$E, done$genes$ProbeName), given[2], sep = "\\t", quote = FALSE)
"""


def enlarge(path: Path, copy: Path, seed: int) -> None:
    scan, rng = Source.at(path), np.random.default_rng(seed)
    header, content = read_header(scan), scan.whole(10**9)
    rows = pd.read_csv(
        io.BytesIO(content[header.start :]), sep="\t", names=header.columns, dtype=str
    )
    rows = pd.concat(rows.assign(ProbeName=rows["ProbeName"] + part) for part in "abcd")
    signals = rows["gMedianSignal"].astype(float) * rng.lognormal(0, 0.05, len(rows))
    rows = rows.assign(FeatureNum=range(1, len(rows) + 1), gMedianSignal=(2 * signals).round() / 2)
    body = rows.to_csv(sep="\t", header=False, index=False).encode()
    copy.write_bytes(gzip.compress(content[: header.start] + body, 6))


def race(name: str, scans: Path, folder: Path) -> None:
    ours = [sys.executable, "-m", "pycoop", "preprocess", scans, "--output", "a"]
    commands = {
        f"`pycoop preprocess`, {name}": ours,
        "on one core": [*ours, "--cpus", 1],
        "limma": ["Rscript", "limma.R", scans, "b"],
    }
    measure(commands, folder)


def largest_difference(folder: Path) -> float:
    ours, theirs = (pd.read_csv(folder / name, sep="\t", index_col=0) for name in "ab")
    return np.abs(ours.loc[theirs.index].to_numpy() - theirs.to_numpy()).max()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--arrays", type=int, default=48)
    given = parser.parse_args()
    real = sorted(given.folder.glob("*.txt*"))
    # A process of its own writes and compares: a child starts with its parent's peak of memory.
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(1) as apart:
        folder = Path(name)
        (folder / "limma.R").write_text(LIMMA)
        for kind in ("real", "large"):
            (folder / kind).mkdir()
        for path in real:
            (folder / "real" / path.name).symlink_to(path.resolve())
        for i in range(given.arrays):
            apart.submit(enlarge, real[i % len(real)], folder / f"large/a{i:03}.txt.gz", i).result()
        for kind, count in (("real", len(real)), ("large", given.arrays)):
            race(f"{count} {kind} arrays", folder / kind, folder)
            print(
                f"They differ by {apart.submit(largest_difference, folder).result():.4f} at most."
            )


if __name__ == "__main__":
    main()
