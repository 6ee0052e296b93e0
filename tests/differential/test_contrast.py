"""One linear model over all groups, against limma."""

import numpy as np
import pandas as pd
import pytest

import pycoop
from tests.support import NO_VALIDATION, REFERENCE, frames

INTERACTION, SMALL = "KO_vs_WT_by_drug_vs_ctrl", "WT.drug_vs_WT.ctrl"
COLUMNS = {
    "genotype": ["WT"] * 4 + ["KO"] * 8,
    "treatment": np.repeat(["ctrl", "drug"] * 2, [2, 2, 4, 4]),
    "rin": [7.1, 8.2, 9.0, 6.5, 7.7, 8.8, 6.9, 9.3, 8.1, 7.4, 9.6, 6.2],
    "mouse": [1, 2, 1, 2, 3, 4, 5, 6, 3, 4, 5, 6],
}


@pytest.mark.parametrize(
    ("place", "name", "options"),
    [
        (0, INTERACTION, {}),
        (1, SMALL, {}),
        (2, INTERACTION, {"covariates": "rin"}),
        (3, INTERACTION, {"subject": "mouse"}),
        (4, SMALL, {"subject": "mouse"}),
    ],
)
def test_limmas_numbers(place, name, options):
    reference = np.loadtxt(REFERENCE / "groups_limma.tsv")
    expr, sheet = frames(reference[:, :12].T, **COLUMNS)
    results = pycoop.analyse(expr, samples=sheet, methods="coop", **NO_VALIDATION, **options)[name]
    ours = results.ranking.set_index("probe").loc[expr.index, ["log2fc", "t", "p_value"]]
    np.testing.assert_allclose(ours, reference[:, 12:][:, 3 * place : 3 * place + 3], atol=1e-7)
    assert results.genes.empty
    assert results.verdict.basis == "ranking"


def study(seed, size=3, interaction=0.0, main=2.0):
    """Both factors move many probes; the first ten may interact."""
    rng = np.random.default_rng(seed)
    ko, drug = np.repeat([0, 0, 1, 1], size), np.repeat([0, 1, 0, 1], size)
    X = rng.normal(8, 0.3, (4 * size, 1000)) + rng.normal(0, 1, 1000)
    X[:, :200] += np.outer(ko, rng.normal(0, main, 200))
    X[:, 100:300] += np.outer(drug, rng.normal(0, main, 200))
    X[:, :10] += interaction * (ko * drug)[:, None]
    return frames(X, genotype=np.where(ko, "KO", "WT"), treatment=np.where(drug, "drug", "ctrl"))


def interaction_of(expr, sheet, **options):
    return pycoop.analyse(expr, samples=sheet, methods="coop", **NO_VALIDATION, **options)[
        INTERACTION
    ]


@pytest.mark.parametrize(("size", "kind"), [(2, "unvalidated"), (3, "unvalidated"), (6, "none")])
def test_main_effects_are_no_interaction_and_no_flaw(size, kind):
    results = interaction_of(*study(size, size))
    pd.testing.assert_frame_equal(
        results.ranking, interaction_of(*study(size, size, main=0)).ranking
    )
    assert (results.verdict.kind, results.verdict.genes) == (kind, [])
    assert [note.kind for note in results.warnings] == ["no_annotation"]


def test_an_interaction_is_found_and_stored(tmp_path):
    expr, sheet = study(0, interaction=3)
    results = interaction_of(expr, sheet)
    assert set(results.verdict.genes) == set(expr.index[:10])
    assert results.ranking["log2fc"][:10].mean() == pytest.approx(3, abs=0.3)
    results.save(tmp_path)
    loaded = pycoop.Results.load(tmp_path)
    loaded.save(tmp_path / "again")
    assert (tmp_path / "again/report.html").read_text() == (tmp_path / "report.html").read_text()
    with pytest.raises(pycoop.InputError, match="no signature"):
        loaded.predict(expr)


def test_a_batch_that_is_one_group_casts_doubt_and_cannot_be_adjusted_for():
    expr, sheet = study(0, interaction=3)
    sheet["batch"] = ["first"] * 9 + ["second"] * 3
    assert interaction_of(expr, sheet).verdict.kind == "doubtful"
    every = pycoop.analyse(expr, samples=sheet, covariates="batch", **NO_VALIDATION)
    assert set(every) == {"KO.ctrl_vs_WT.ctrl", "WT.drug_vs_WT.ctrl"}


def test_a_copy_of_an_array_changes_nothing():
    expr, sheet = study(0, 2, 3)
    sheet["mouse"] = range(8)
    once = interaction_of(expr, sheet, subject="mouse").ranking
    sheet.loc["copy"] = sheet.iloc[0]
    twice = interaction_of(expr.assign(copy=expr.iloc[:, 0]), sheet, subject="mouse").ranking
    pd.testing.assert_frame_equal(once, twice)
