"""How often the nested 95% intervals hold the final model's true score.

python -m benchmarks.intervals [--studies 100]

A study has 1,000 probes in genes of two; in half of the studies five hidden factors correlate them.
The true score is that on 4,000 new samples.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from pycoop.cores import available_cpus
from pycoop.messages import Journal
from pycoop.options import Options
from pycoop.signature.learn import Learner
from pycoop.study.study import Setup, Study, make_study
from pycoop.validation.performance import METRICS, scores
from pycoop.validation.resampling import Plan, Stream, generator
from pycoop.validation.tables import Nested
from pycoop.validation.validate import Validation, tasks

PROBES = 1000
SIZES = [(10, 10), (20, 20), (15, 45), (100, 100)]
# Each signal is so many probes that differ by so many SDs.
SIGNALS = {"none": (0, 0), "weak": (30, 0.4), "medium": (8, 1.1), "strong": (6, 2.2)}


def one_study(sizes: tuple[int, int], signal: str, seed: int) -> dict[str, float]:
    """For each score, whether its interval holds the truth, and its width."""
    count, shift = SIGNALS[signal]
    rng = np.random.default_rng([seed, *sizes, count])
    loadings = rng.normal(0, 0.27 * (seed % 2), (5, PROBES))

    def draw(y: np.ndarray) -> np.ndarray:
        X = rng.normal(0, 0.8 if seed % 2 else 1, (len(y), PROBES))
        X[:, :count] += shift * y[:, None]
        return X + rng.standard_normal((len(y), 5)) @ loadings

    y = np.repeat([1.0, 0.0], sizes)
    obs = pd.DataFrame({"class": np.where(y, "a", "b")}).rename(index=str)
    var = pd.DataFrame({"gene": np.arange(PROBES) // 2}).rename(index=str)
    study = Study(make_study(draw(y), obs, var, Setup("a", "b", None, False, None, (), ())))
    options = Options(methods="coop", repeats=3, permutations=0, subsamples=0, seed=seed)
    plan = Plan.of(study.design, options, Journal(quiet=True))
    with threadpool_limits(1):
        folds = list(map(Validation(study, options, plan, {}).run, tasks(plan)))
        row = Nested.of(folds, plan.outer_folds, len(y)).performance(study, "coop").iloc[0]
        learner = Learner(study, study.everyone, options, generator(seed, Stream.TUNING))
        final, new = learner.tune("coop")[0], y.repeat(4000 // len(y))
        log_odds = final.log_odds(draw(new)[:, final.probes], np.empty((len(new), 0)))
    outcome = {}
    for name, truth in scores(new, log_odds[None]).items():
        low, high = row[f"{name}_low"], row[f"{name}_high"]
        outcome |= {name: low - 1e-9 <= truth <= high + 1e-9, f"{name} width": high - low}
    return outcome


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=100, help="for each size and signal")
    seeds = range(parser.parse_args().studies)
    print(f"| samples | signal | {' | '.join(METRICS)} |\n" + "|---" * 8 + "|")
    with ProcessPoolExecutor(available_cpus()) as pool:
        for sizes in SIZES:
            for signal in SIGNALS:
                mean = pd.DataFrame(pool.map(partial(one_study, sizes, signal), seeds)).mean()
                cells = (f"{mean[name]:.0%} ({mean[f'{name} width']:.2f})" for name in METRICS)
                print(f"| {sizes[0]} + {sizes[1]} | {signal} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
