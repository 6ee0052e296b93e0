"""Reproduces the paper's tables 1 and 2, and prints ours beside its numbers.

python -m benchmarks.paper_tables [--draws 1000]
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from pycoop import CoopRegressorCV, CoopRegressorIC, simulate
from pycoop.cores import available_cpus
from pycoop.models.selection import choose

SCORES = ["rmse_x1000", "sign_error_percent"]
Setting = tuple[int, int, float]  # nonzeros, n, flipped


def paper(table: int) -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name(f"paper_table{table}.tsv"), sep="\t")


def one_draw(setting: Setting, seed: int) -> list[dict[str, object]]:
    nonzeros, n, flipped = setting
    rng = np.random.default_rng([seed, nonzeros, n])
    draw = simulate(n, nonzeros, flipped=flipped, random_state=rng)
    estimates = {
        penalty: CoopRegressorIC(draw.groups, penalty=penalty, noise_variance=1)
        .fit(draw.X, draw.y)
        .coef_
        for penalty in (["coop"] if flipped else ["lasso", "group", "coop"])
    }
    if not flipped:
        cv = CoopRegressorCV(draw.groups, penalty="sparse_group").fit(draw.X, draw.y)
        estimates["sparse_group_cv"] = cv.coef_
        estimates["sparse_group_1se"] = cv.path_.coefs[choose(cv.cv_loss_, cv.cv_se_, "1se")]
    return [
        {
            "nonzeros": nonzeros,
            "n": n,
            "flipped": flipped,
            "method": method,
            "rmse_x1000": 1000 * np.sqrt(np.mean((estimate - draw.coef) ** 2)),
            "sign_error_percent": 100 * np.mean(np.sign(estimate) != np.sign(draw.coef)),
        }
        for method, estimate in estimates.items()
    ]


def compare(published: pd.DataFrame, rows: list[dict[str, object]]) -> pd.DataFrame:
    """The paper's table with our mean scores beside its own, as `SCORE_ours`."""
    keys = ["nonzeros", "n", "flipped", "method"]
    defaults = {"n": 180, "flipped": 0.0, "method": "coop"}
    published = published.assign(**{k: v for k, v in defaults.items() if k not in published})
    ours = pd.DataFrame(rows).groupby(keys, as_index=False).mean()
    return published.merge(ours, on=keys, suffixes=("", "_ours"))


def markdown(table: pd.DataFrame, rows: list[str], columns: str) -> str:
    lines = []
    for score in SCORES:
        cells = [
            f"{a:.1f} ({b:.1f})" for a, b in zip(table[f"{score}_ours"], table[score], strict=True)
        ]
        wide = table.assign(cell=cells).pivot(index=rows, columns=columns, values="cell")
        wide = wide[table[columns].unique()].reset_index()
        body = [list(wide.columns), ["---"] * wide.shape[1], *wide.to_numpy().tolist()]
        lines += [f"\n{score}: ours (the paper's)\n"]
        lines += [f"| {' | '.join(map(str, row))} |" for row in body]
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    draws = parser.parse_args().draws
    started = time.perf_counter()
    first, second = paper(1), paper(2)
    settings = {(row.nonzeros, row.n, 0.0) for row in first.itertuples()}
    settings |= {(row.nonzeros, 180, row.flipped) for row in second.itertuples()}
    jobs = [(setting, seed) for seed in range(draws) for setting in sorted(settings)]
    with ProcessPoolExecutor(
        available_cpus(), initializer=threadpool_limits, initargs=(1,)
    ) as pool:
        results = pool.map(one_draw, *zip(*jobs, strict=True), chunksize=len(settings))
        rows = [row for result in results for row in result]
    first, second = compare(first, rows), compare(second, rows)
    print("Table 1", markdown(first, ["nonzeros", "n"], "method"), sep="\n")
    print("\nTable 2", markdown(second, ["flipped"], "nonzeros"), "", sep="\n")
    for name, table in (*first.groupby("method", sort=False), ("table 2", second)):
        rmse = (table["rmse_x1000_ours"] / table["rmse_x1000"] - 1).abs().max()
        signs = (table["sign_error_percent_ours"] - table["sign_error_percent"]).abs().max()
        print(f"{name}: within {rmse:.1%} in RMSE and {signs:.1f} points in sign error")
    print(f"{draws} draws in {time.perf_counter() - started:.0f} s on {available_cpus()} cores")


if __name__ == "__main__":
    main()
