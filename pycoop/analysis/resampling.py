"""Runs the nested folds, permutations and half-samples, or one chunk of them."""

from __future__ import annotations

from collections.abc import Mapping

from pycoop.analysis.workers import mapped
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
    plan = Plan.of(study.design, options, Journal(quiet=True))
    validation = Validation(study, options, plan, alphas)
    mine = tasks(plan, study.design)[chunk::chunks]
    study.pool(study.everyone)  # cached before the workers would each compute it
    # The bar counts paths, since a nested fold takes many times as long as a half-sample.
    paths = {"nested": (plan.folds + 1) * len(alphas), "permutation": plan.folds, "subsample": 1}
    done = []
    with (
        mapped(validation.run, mine, cpus) as outcomes,
        progress_bar("Validating", sum(paths[kind] for kind, _ in mine)) as bar,
    ):
        for outcome in outcomes:
            done.append(outcome)
            bar.update(paths[outcome.kind])
    return done
