"""Whether stopping a tuning path early changes the chosen lambda.

python -m benchmarks.early_stop FOLDER

FOLDER is as for benchmarks.flaws. Each study gives 20 training sets for every method, and 100
shuffles of its labels for the main one.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.studies import cohort, cohorts, example
from pycoop.methods import METHODS, SHORT_LIST
from pycoop.options import Options
from pycoop.signature.folds import deal_folds
from pycoop.signature.learn import Learner
from pycoop.study.study import Study


def same_choices(study: Study) -> Iterator[tuple[bool, bool]]:
    """For each fit, whether its labels were shuffled, and whether the choice is the same."""

    def same(learner: Learner, method: str) -> bool:
        alphas = learner.grid(method)
        curves = (learner.cross_validate(method, alphas, "refit", whole=w) for w in (True, False))
        return len({curve.best("deviance") for curve in curves}) == 1

    rng, options = np.random.default_rng(2), Options()
    for _ in range(4):
        folds = deal_folds(study.design, 5, rng)
        for fold in range(5):
            learner = Learner(study, np.flatnonzero(folds != fold), options, rng)
            yield from ((False, same(learner, method)) for method in METHODS)
    for _ in range(100):
        design = replace(study.design, y=rng.permutation(study.design.y))
        yield True, same(Learner(study, study.everyone, options, rng, design), SHORT_LIST)


if __name__ == "__main__":
    with threadpool_limits(1):
        studies = [example(), *map(cohort, cohorts(Path(sys.argv[1])))]
        shuffled, same = np.transpose([fit for study in studies for fit in same_choices(study)])
    for name, fits in (("real", same[~shuffled]), ("shuffled", same[shuffled])):
        print(f"With {name} design, the same lambda in {fits.sum():,} of {len(fits):,} fits.")
