"""The data that the benchmarks share."""

from pathlib import Path

import numpy as np
from anndata import AnnData
from numpy.typing import NDArray

from pycoop.messages import Journal
from pycoop.options import Options
from pycoop.steps.prepare import read_inputs, sources_of
from pycoop.study.study import Study

EXAMPLE = Path(__file__).parents[1] / "assets/example"
EXAMPLE_FILES = {"expr": str(EXAMPLE / "matrix.tsv.gz"), "annot": str(EXAMPLE / "probes.tsv")}


def example() -> Study:
    options = Options(**EXAMPLE_FILES)
    return read_inputs(sources_of(options), options, Journal(quiet=True))


def relabelled(data: AnnData, rng: np.random.Generator) -> Study:
    data = data.copy()
    data.obs["class"] = rng.permutation(data.obs["class"].to_numpy())
    return Study(data)


def simulated(n: int, p: int) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.int_]]:
    """X, y and groups: genes of 2.5 probes on average that correlate by 0.5; 20 genes matter."""
    rng = np.random.default_rng(0)
    groups = np.repeat(np.arange(p), rng.geometric(0.4, p))[:p]
    X = rng.standard_normal((n, groups[-1] + 1))[:, groups]
    X += rng.standard_normal((n, p))
    X /= np.sqrt(2)
    coef = (groups < 20) * np.where(groups % 2, 0.3, -0.3)
    return X, (rng.logistic(size=n) < X @ coef).astype(float), groups
