"""Runs the nested folds, permutations and half-samples, or one chunk of them."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor

from pycoop.messages import Journal
from pycoop.options import Options
from pycoop.progress import progress_bar
from pycoop.study.study import Study
from pycoop.validation.resampling import Plan
from pycoop.validation.validate import Resample, Validation, tasks


def resample(
    study: Study,
    options: Options,
    alphas: Mapping[str, float],
    *,
    cpus: int,
    chunk: int = 0,
    chunks: int = 1,
) -> list[Resample]:
    """Threads share the study, and the solver releases the GIL."""
    plan = Plan.of(study.labels, options, Journal(quiet=True))
    validation = Validation(study, options, plan, alphas)
    mine = tasks(plan)[chunk::chunks]
    study.pool(study.everyone)  # cached before the threads would each compute it
    # The bar counts paths, since a nested fold takes many times as long as a half-sample.
    paths = {"nested": (plan.folds + 1) * len(alphas), "permutation": plan.folds, "subsample": 1}
    done = []
    pool = ThreadPoolExecutor(cpus)
    try:
        with progress_bar("Validating", sum(paths[kind] for kind, _ in mine)) as bar:
            for outcome in pool.map(validation.run, mine):
                done.append(outcome)
                bar.update(paths[outcome.kind])
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return done
