"""What says nothing new about a study changes none of its results."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import analysed, frames, planted, run, run_record, table

QUICK = {"label": "status", "top": 10, "repeats": 1, "permutations": 5, "subsamples": 4}
TABLES = ("ranking", "coefficients", "cv", "performance", "stability")
few = settings(max_examples=5)
seeds = st.integers(0, 10_000)


def draw(seed, pairs=6, singles=8):
    """The values and the sheet's columns, of some pairs and some single arrays in random order."""
    rng = np.random.default_rng(seed)
    patient = np.r_[np.arange(2 * pairs) // 2, pairs + np.arange(singles)]
    order = rng.permutation(len(patient))
    y, patient = order % 2, patient[order]
    X = planted(y, 1.5, seed, probes=60) + rng.normal(0, 0.7, (pairs + singles, 60))[patient]
    return X, y, patient


def assert_alike(first, second):
    """To the solver's accuracy."""
    for name in TABLES:
        pd.testing.assert_frame_equal(first.tables[name], second.tables[name], rtol=0, atol=2e-3)
    assert first.run["permutation_p"] == second.run["permutation_p"]
    assert (first.verdict.kind, first.verdict.genes) == (second.verdict.kind, second.verdict.genes)


@few
@given(seeds)
def test_renaming_individuals_and_levels(seed):
    X, y, patient = draw(seed)
    site = np.minimum(patient // 2 % 4, 2)
    rng = np.random.default_rng(seed)

    def named():
        columns = {
            "patient": np.array([f"P{number}" for number in rng.permutation(14)])[patient],
            "site": rng.permutation(["Lyon", "Evry", "Nice"])[site],
        }
        return analysed(*frames(X, y, **columns), subject="patient", covariates="site", **QUICK)

    assert_alike(named(), named())


@few
@given(seeds, st.integers(0, 19), st.integers(1, 8), st.sampled_from(["none", "quantile"]))
def test_copying_an_array_of_an_individual(seed, row, copies, normalize):
    X, y, patient = draw(seed)
    once, often = (
        analysed(
            *frames(X[rows], y[rows], patient=patient[rows], age=20 + patient[rows] % 5 * 7.5),
            **QUICK | {"subject": "patient", "covariates": "age", "normalize": normalize},
        )
        for rows in (np.arange(20), np.r_[:20, [row] * copies])
    )
    assert_alike(once, often)


@pytest.mark.parametrize(("seed", "column", "prefix"), [(0, "patient", "P"), (1, "set", "")])
def test_pairs_given_in_any_way(tmp_path, seed, column, prefix):
    X, y, patient = draw(seed, pairs=9, singles=1)
    expr, sheet = frames(X, y, **{column: [f"{prefix}{number}" for number in patient]})
    expr.assign(gene=[f"G{row // 2}" for row in range(60)]).to_csv(tmp_path / "m.csv")
    sheet.to_csv(tmp_path / "s.csv")
    study = {
        "expr": tmp_path / "m.csv",
        "samples": tmp_path / "s.csv",
        "methods": "coop",
        "cpus": 1,
    }
    contrasts = tmp_path / "k.csv"
    contrasts.write_text(f"id,variable,reference,target,blocking\nt,status,normal,tumor,{column}\n")
    ways = [
        {"subject": column},
        {"covariates": column},
        {"subject": column, "covariates": column},
        {"contrasts": contrasts, "label": ""},
    ]
    first, *others = (
        next(run(tmp_path / str(number), **study, **QUICK | way).rglob("ranking.tsv")).parent
        for number, way in enumerate(ways)
    )
    for other in others:
        for name in TABLES:
            pd.testing.assert_frame_equal(table(first, name), table(other, name))
        for key in ("permutation", "verdict", "checks"):
            assert run_record(first)[key] == run_record(other)[key]


def test_a_new_individual_needs_no_name_that_the_model_knows():
    X, y, patient = draw(0, pairs=10, singles=0)
    results = analysed(*frames(X, y, patient=patient), covariates="patient", **QUICK)
    expr, sheet = frames(X[:4], patient=["N1", "N1", "N2", "N2"])
    pd.testing.assert_frame_equal(results.predict(expr, samples=sheet), results.predict(expr))
