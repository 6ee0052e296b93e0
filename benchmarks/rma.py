"""RMA beside affy, from files to matrix; its growth; and one array alone against the joint RMA.

python -m benchmarks.rma FOLDER LAYOUT [--arrays 96] [--large]

FOLDER has real binary CEL files, and LAYOUT is their CDF. Further arrays are noisy copies of them.
R needs affy and makecdfenv.
"""

import argparse
import gzip
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.pipeline import measure
from pycoop.io.raw.cel import read_header
from pycoop.io.raw.scans import read_scans
from pycoop.io.text.source import Source
from pycoop.messages import Journal
from tests.raw.chips import Chip, write_files

AFFY = """
suppressPackageStartupMessages({ library(affy); library(makecdfenv) })
given <- commandArgs(TRUE)
chip <- make.cdf.env(basename(given[2]), dirname(given[2]), verbose = FALSE)
values <- exprs(rma(ReadAffy(celfile.path = given[1], cdfname = "chip"), verbose = FALSE))
write.table(values, given[3], sep = "\\t", quote = FALSE)
"""


def pycoop_rma(cels: Path, layout: Path, out: Path) -> list[object]:
    return [sys.executable, "-m", "pycoop", "rma", cels, "--layout", layout, "--output", out]


def beside_affy(scans: list[Source], layout: Path, count: int, folder: Path) -> None:
    rng = np.random.default_rng(0)
    for i in range(count):
        scan = scans[i % len(scans)]
        header, content = read_header(scan), bytearray(scan.whole(10**9))
        means = np.frombuffer(content, "<f4,<f4,<i2", header.cells, header.start + 16)["f0"]
        means[:] = (means * rng.lognormal(0, 0.05, header.cells)).round(1)
        write_files(folder / "cels", {f"a{i:03}.CEL.gz": gzip.compress(content, 6)})
    layout = write_files(folder, {"chip.cdf": Source.at(layout).whole(10**9)}) / "chip.cdf"
    (folder / "affy.R").write_text(AFFY)
    commands = {
        f"`pycoop rma`, {count} arrays": pycoop_rma(folder / "cels", layout, folder / "a"),
        "affy": ["Rscript", folder / "affy.R", folder / "cels", layout, folder / "b"],
    }
    measure(commands, folder)
    ours, theirs = (pd.read_csv(folder / name, sep="\t", index_col=0) for name in "ab")
    gap = np.abs(ours.loc[theirs.index].to_numpy() - theirs.to_numpy()).max()
    print(f"The largest difference is {gap:.0e}.")


def alone(scans: list[Source], layout: Path) -> None:
    """Each array is left out of the training arrays in turn."""
    library, journal = Source.at(layout), Journal(quiet=True)
    joint, gaps = read_scans(scans, library, journal, 2).values, []
    for place, scan in enumerate(scans):
        frozen = read_scans(scans[:place] + scans[place + 1 :], library, journal, 2).raw.frozen
        gaps.append(read_scans([scan], library, journal, 1, frozen).values[:, 0] - joint[:, place])
    middle, high = np.quantile(np.abs(gaps), [0.5, 0.99])
    spread = np.median(joint.std(axis=1, ddof=1))
    print(f"Alone, values move {middle:.3f} (median), {high:.2f} (99%); their SD is {spread:.2f}.")


def large(folder: Path) -> None:
    rng = np.random.default_rng(0)
    cells = 2 * rng.permutation(1164**2 // 2)[:600_000].reshape(-1, 12)
    chip = Chip("Large", 1164, 1164, {f"{i}_at": some for i, some in enumerate(cells)})
    write_files(folder, {"Large.cdf": chip.binary_cdf()})
    signal, made = rng.lognormal(5, 1.5, 1164**2), 0
    for count in (50, 100, 200):
        for i in range(made, count):
            values = signal * rng.lognormal(0, 0.2, len(signal)) + rng.normal(80, 8, len(signal))
            write_files(folder / "large", {f"a{i}.CEL": chip.binary_cel(values)})
        made, command = count, pycoop_rma(folder / "large", folder / "Large.cdf", folder / "c")
        measure({f"{count} arrays of 1,164 by 1,164 cells": command}, folder, 1)
    sheet = "sample,class\n" + "".join(f"a{i},{i % 2}\n" for i in range(made))
    write_files(folder, {"sheet": sheet.encode()})
    words = [
        "--expr",
        "large",
        "--layout",
        "Large.cdf",
        "--samples",
        "sheet",
        "--permutations",
        "19",
    ]
    subprocess.run(
        [sys.executable, "-m", "pycoop", "run", *words], cwd=folder, check=True, capture_output=True
    )
    print(f"Their report has {(folder / 'results/report.html').stat().st_size / 1e6:.1f} MB.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("layout", type=Path)
    parser.add_argument("--arrays", type=int, default=96)
    parser.add_argument("--large", action="store_true")
    given = parser.parse_args()
    scans = list(map(Source.at, sorted(given.folder.glob("*.CEL*"))))
    with tempfile.TemporaryDirectory() as folder:
        beside_affy(scans, given.layout.resolve(), given.arrays, Path(folder))
        alone(scans, given.layout)
        if given.large:
            large(Path(folder))


if __name__ == "__main__":
    main()
