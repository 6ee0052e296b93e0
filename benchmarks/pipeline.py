"""Wall time and peak memory of whole runs, with all defaults, from text files to the report.

python -m benchmarks.pipeline [--scale] [--beside FOLDER]

FOLDER has another release of pycoop, compiled in place. It is timed too, with the same methods.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[1]
FIVE = ["--methods", "probes,lasso,group,sparse_group,coop"]
SIZES = [(80, 5_468), (80, 54_675), (800, 5_468), (800, 54_675)]


def measure(name: str, command: Sequence[object], folder: str | Path, repeats: int = 1) -> None:
    """The median time, and the peak memory of the largest process."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        child = subprocess.Popen(
            list(map(str, command)),
            cwd=folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(child.pid, 0)
        times.append(time.perf_counter() - started)
        if status:
            raise SystemExit(f"{' '.join(map(str, command))} failed")
    print(
        f"| {name} | {sorted(times)[repeats // 2]:.3g} s | {usage.ru_maxrss / 1024:,.0f} MB |",
        flush=True,
    )


def write_study(folder: str, n: int, p: int) -> None:
    from benchmarks.studies import simulated

    X, y, groups = simulated(n, p)
    with Path(folder, "matrix.tsv").open("w") as matrix:
        print("probe", *(f"s{i}" for i in range(n)), sep="\t", file=matrix)
        print("class", *("case" if label else "control" for label in y), sep="\t", file=matrix)
        line = "p%d" + "\t%.3f" * n
        for probe, values in enumerate(X.T):
            print(line % (probe, *(7 + values)), file=matrix)
    genes = "".join(f"p{probe}\tG{gene}\n" for probe, gene in enumerate(groups))
    Path(folder, "probes.tsv").write_text("probe\tgene\n" + genes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", action="store_true", help="run the simulated studies instead")
    parser.add_argument("--beside", type=Path)
    given, pycoop = parser.parse_args(), [sys.executable, "-m", "pycoop"]

    def compare(name: str, files: list[str], folder: str, repeats: int) -> None:
        if given.beside:
            other = ["env", f"PYTHONPATH={given.beside.resolve()}", *pycoop]
            measure(f"{name}, five methods", [*pycoop, "run", *files, *FIVE], folder, repeats)
            measure(f"{name}, the other release", [*other, "run", *files, *FIVE], folder, repeats)

    print("| run | time | memory |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        if given.scale:
            for n, p in SIZES:
                # A child's peak memory starts from its parent's, so this process must stay small.
                with ProcessPoolExecutor(1) as pool:
                    pool.submit(write_study, folder, n, p).result()
                files = ["--expr", "matrix.tsv", "--annot", "probes.tsv"]
                measure(f"{p:,} probes, {n} samples", [*pycoop, "run", *files], folder)
                if (n, p) == SIZES[2]:
                    compare("the same", files, folder, 1)
            return
        example = ROOT / "assets/example"
        files = ["--expr", str(example / "matrix.tsv.gz"), "--annot", str(example / "probes.tsv")]
        measure("`pycoop --help`", [*pycoop, "--help"], folder, 5)
        measure("`pycoop run`", [*pycoop, "run", *files], folder, 3)
        compare("`pycoop run`", files, folder, 3)
        measure("`pycoop check`", [*pycoop, "check", *files], folder, 3)
        measure("`pycoop run --cpus 1`", [*pycoop, "run", "--cpus", "1", *files], folder, 3)
        if shutil.which("nextflow"):
            measure("`nextflow run`", ["nextflow", "run", str(ROOT / "main.nf"), *files], folder, 3)


if __name__ == "__main__":
    main()
