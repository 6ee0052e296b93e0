"""Writes the made-up scans in this folder, and has reference.R write R's values for them.

    python -m tests.raw.scans.make

R needs affy, makecdfenv and limma.
"""

import gzip
import subprocess
from pathlib import Path

import numpy as np

from tests.raw.chips import Chip, write_files
from tests.raw.slides import Slide, beads, interleaved

HERE = Path(__file__).parent


def packed(files):
    return {f"{name}.gz": gzip.compress(content, mtime=0) for name, content in files.items()}


def main():
    chip = Chip.of(columns=46, rows=46)  # affy misplaces the cells of an oblong one
    encodings = [chip.text_cel, chip.binary_cel] * 2
    cels = {f"a{i}.CEL": encode(chip.intensities(i, i % 2)) for i, encode in enumerate(encodings)}
    write_files(HERE / "affymetrix", packed(cels))
    write_files(HERE / "agilent", packed({f"a{i}.txt": Slide().scan(i, i % 2) for i in range(4)}))
    signals, p_values = beads()
    signals.iloc[[20, 21], 1] = np.nan
    table = interleaved(signals, p_values).to_csv(sep="\t").encode()
    write_files(HERE, packed({"Toy_U1.cdf": chip.text_cdf(), "illumina.tsv": table}))
    subprocess.run(["Rscript", "reference.R"], cwd=HERE, check=True)


if __name__ == "__main__":
    main()
