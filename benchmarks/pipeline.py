"""Wall time and peak memory of whole runs, with all defaults, from text files to the report.

python -m benchmarks.pipeline [--parts example,small,check,scale] [--beside FOLDER]

FOLDER has another release of pycoop, compiled in place, which is timed in turn with this one.
`small` needs R with limma.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

ROOT = Path(__file__).parents[1]
PYCOOP = [sys.executable, "-m", "pycoop"]
SIMULATED = ["--expr", "matrix.tsv", "--annot", "probes.tsv"]
LIMMA = """
library(limma)
values <- as.matrix(read.delim("matrix.tsv", row.names = 1, skip = 2, header = FALSE))
class <- scan("matrix.tsv", "", skip = 1, nlines = 1, quiet = TRUE)[-1]
fit <- eBayes(lmFit(values, model.matrix(~class)))
table <- cbind(topTable(fit, 2, Inf, sort.by = "none"), read.delim("probes.tsv", row.names = 1))
write.table(table, "limma.tsv", sep = "\\t")
"""
PANDAS = "import pandas; pandas.read_csv('matrix.tsv', sep='\\t', index_col=0, skiprows=[1])"
Command = Sequence[object]


def measure(commands: Mapping[str, Command], folder: str | Path, repeats: int = 3) -> None:
    """Runs them in turn, and prints each one's median time and the peak of its largest process."""
    runs: dict[str, list[tuple[float, int]]] = {name: [] for name in commands}
    for _, (name, command) in product(range(repeats), commands.items()):
        words, started = list(map(str, command)), time.perf_counter()
        child = subprocess.Popen(
            words, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, child.returncode, usage = os.wait4(child.pid, 0)
        runs[name].append((time.perf_counter() - started, usage.ru_maxrss))
        if child.returncode:
            raise SystemExit(f"{' '.join(words)} failed")
    for name, own in runs.items():
        seconds, peak = sorted(own)[repeats // 2]
        print(f"| {name} | {seconds:.3g} s | {peak / 1024:,.0f} MB |", flush=True)


def write_study(folder: str, n: int, p: int) -> None:
    import numpy as np

    from benchmarks.studies import simulated

    X, y, groups = simulated(n, p)
    y = y if n > 20 else np.arange(n) % 2
    with Path(folder, "matrix.tsv").open("w") as matrix:
        print("probe", *(f"s{i}" for i in range(n)), sep="\t", file=matrix)
        print("class", *("case" if label else "control" for label in y), sep="\t", file=matrix)
        line = "p%d" + "\t%.3f" * n
        for probe, values in enumerate(X.T):
            print(line % (probe, *(7 + values)), file=matrix)
    genes = "".join(f"p{probe}\tG{gene}\n" for probe, gene in enumerate(groups))
    Path(folder, "probes.tsv").write_text("probe\tgene\n" + genes)


def with_study(folder: str, n: int, p: int) -> str:
    """A child's peak memory starts from its parent's, so another process writes the study."""
    with ProcessPoolExecutor(1) as pool:
        pool.submit(write_study, folder, n, p).result()
    return f"{p:,} probes, {n:,} samples"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", default="example,small,check,scale")
    parser.add_argument("--beside", type=Path)
    given = parser.parse_args()
    parts = given.parts.split(",")

    def both(name: str, words: Command, ours: Command = ()) -> dict[str, Command]:
        commands: dict[str, Command] = {name: [*PYCOOP, *words, *ours]}
        if given.beside:
            other = ["env", f"PYTHONPATH={given.beside.resolve()}", *PYCOOP, *words]
            commands["the other release"] = other
        return commands

    print("| run | time | memory |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        if "example" in parts:
            example = ROOT / "assets/example"
            files = ["--expr", example / "matrix.tsv.gz", "--annot", example / "probes.tsv"]
            sets = ["--gene_sets", example / "go.gmt.gz"]
            commands = {
                "`pycoop --help`": [*PYCOOP, "--help"],
                "`pycoop check`": [*PYCOOP, "check", *files, *sets],
                **both("`pycoop run`", ["run", *files], sets),
                "`pycoop run --cpus 1`": [*PYCOOP, "run", "--cpus", 1, *files, *sets],
            }
            if shutil.which("nextflow"):
                commands["`nextflow run`"] = ["nextflow", "run", ROOT / "main.nf", *files, *sets]
            measure(commands, folder)
        if "small" in parts:
            ours = both(with_study(folder, 6, 22_000), ["run", *SIMULATED])
            Path(folder, "limma.R").write_text(LIMMA)
            measure(ours | {"limma": ["Rscript", "limma.R"]}, folder, 5)
        if "check" in parts:
            ours = both(
                f"`pycoop check`, {with_study(folder, 2000, 22_000)}", ["check", *SIMULATED]
            )
            measure(ours | {"`pandas.read_csv`": [sys.executable, "-c", PANDAS]}, folder)
        for n, p in ((80, 54_675), (800, 54_675)) if "scale" in parts else ():
            measure(both(with_study(folder, n, p), ["run", *SIMULATED]), folder, 1)


if __name__ == "__main__":
    main()
