"""Runs one chunk of the nested folds, permutations and half-samples."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path

from tqdm import tqdm

from pycoop.io.store.results import read_json, write_json
from pycoop.messages import Journal
from pycoop.options import Options
from pycoop.study.study import Study
from pycoop.validation.resampling import Plan
from pycoop.validation.validate import Validation, tasks


def resample(
    study: Study, options: Options, folder: Path, *, cpus: int, chunk: int = 0, chunks: int = 1
) -> None:
    """Writes resamples.CHUNK.json. Threads share the study, and the solver releases the GIL."""
    plan = Plan.of(study.labels, options, Journal(quiet=True))
    alphas = {m: read_json(folder / f"fit.{m}/fit.json")["lambda"] for m in options.method_list}
    validation = Validation(study, options, plan, alphas)
    mine = tasks(plan)[chunk::chunks]
    study.pool(study.everyone)  # cached before the threads would each compute it
    # The bar counts paths, since a nested fold takes many times as long as a half-sample.
    paths = {"nested": (plan.folds + 1) * len(alphas), "permutation": plan.folds, "subsample": 1}
    done = []
    pool = ThreadPoolExecutor(cpus)
    try:
        with tqdm(
            desc="Validating",
            total=sum(paths[kind] for kind, _ in mine),
            bar_format="{l_bar}{bar}| {elapsed} gone, {remaining} left",
            disable=None if mine else True,
            leave=False,
        ) as bar:
            for outcome in pool.map(validation.run, mine):
                done.append(asdict(outcome))
                bar.update(paths[outcome.kind])
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    write_json(done, folder / f"resamples.{chunk}.json")
