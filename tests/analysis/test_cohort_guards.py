"""A cohort is guarded as `predict` is, and its own design is respected."""

import numpy as np
import pytest
import statsmodels.api as sm

from pycoop import InputError
from tests.support import NO_VALIDATION, analysed, frames, planted, scores_of, warned

Y = np.arange(60) % 2
STUDY, OTHER = planted(Y, 1.5), planted(Y, 1.5, seed=1)


def scored(study, cohort, **options):
    given = {"cohort_expr": cohort[0], "cohort_samples": cohort[1], "label": "status"}
    return analysed(*study, **given | NO_VALIDATION | options)


def test_its_batches_are_its_own_whatever_their_names():
    batch = np.arange(60) // 30
    by_batch = 3 * np.outer(batch - 0.5, np.arange(300) < 10)  # in the study alone
    study = frames(STUDY + by_batch, Y, batch=batch + 1)
    same, other = (
        scored(study, frames(OTHER, Y, "c", batch=batch + first), covariates="batch")
        for first in (1, 3)
    )
    assert same.cohort_predictions.equals(other.cohort_predictions)
    assert scores_of(same, "external")["error"] < 0.15


def test_its_fold_changes_are_adjusted_like_the_studys():
    male = Y ^ (np.arange(60) % 5 == 0)
    by_sex = -4 * np.outer(male, np.arange(300) < 10)
    study, cohort = (
        frames(X + by_sex, Y, prefix, sex=np.where(male, "M", "F"))
        for X, prefix in ((STUDY, "s"), (OTHER, "c"))
    )
    results = scored(study, cohort, covariates="sex")
    genes = results.cohort_genes.set_index("gene")
    assert genes.loc[["G0", "G1", "G2"], "repeats"].all()
    probes = results.coefficients.query("gene == 'G0'")["probe"]
    fit = sm.OLS(cohort[0].loc[probes].mean(), np.c_[Y, male, np.ones(60)]).fit()
    assert genes.loc["G0", "cohort_log2fc"] == pytest.approx(fit.params.iloc[0])


def test_a_copy_of_a_training_array_is_left_out_of_its_scores(tmp_path):
    with_copy = frames(np.vstack([OTHER, STUDY[:1]]), np.append(Y, Y[0]), "c")
    results, clean = (scored(frames(STUDY, Y), c) for c in (with_copy, frames(OTHER, Y, "c")))
    assert "c060 = s000" in warned(results)["cohort_duplicates"]
    assert results.performance.equals(clean.performance)
    results.save(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert page.count("c060") >= 2  # in the warning, and in the cohort's section


@pytest.mark.parametrize(("X", "y"), [(30 - OTHER, Y), (OTHER, 1 - Y)])
def test_a_cohort_that_runs_the_other_way_gets_a_warning(X, y):
    warning = warned(scored(frames(STUDY, Y), frames(X, y, "c")))["cohort_reversed"]
    assert "Ct" in warning
    assert "swapped" in warning


def test_a_cohort_of_noise_does_not_run_the_other_way():
    results = scored(frames(STUDY, Y), frames(planted(Y, 0, seed=3), Y, "c"))
    assert not warned(results)
    assert "not clearly better than chance" in repr(results)


@pytest.mark.parametrize(
    ("name", "warns"), [("smoker", True), ("relapse", False), ("class", False)]
)
def test_scores_against_another_column_get_a_warning(name, warns):
    levels = np.where(Y, "yes", "no")
    study, cohort = frames(STUDY, relapse=levels), frames(OTHER, None, "c", **{name: levels})
    results = scored(study, cohort, label="relapse", case="yes")
    assert list(warned(results)) == ["cohort_other_column"] * warns


def test_a_filtered_cohort_gets_predicts_warning():
    expr, sheet = frames(OTHER, Y, "c")
    results = scored(frames(STUDY, Y), (expr[:240], sheet), normalize="quantile")
    assert "only 240 of the 300 probes" in warned(results)["cohort_scale"]


def test_a_cohort_without_the_models_values_is_refused_as_by_predict():
    expr, sheet = frames(np.where(np.arange(300) < 10, np.nan, OTHER), Y, "c")
    with pytest.raises(InputError, match="most of its weight"):
        analysed(*frames(STUDY, Y), **NO_VALIDATION).predict(expr)
    with pytest.raises(InputError, match="most of its weight"):
        scored(frames(STUDY, Y), (expr, sheet))


def test_an_array_without_the_models_values_is_not_called():
    X = OTHER.copy()
    X[3, :10] = np.nan
    cohort = frames(X, Y, "c")
    results = scored(frames(STUDY, Y), cohort)
    assert "c003" in warned(results)["cohort_not_predicted"]
    assert set(cohort[1].index) - set(results.cohort_predictions["sample"]) == {"c003"}
    calls = results.predict(cohort[0], samples=cohort[1])
    assert (
        list(calls["probability"].isna())
        == list(calls["predicted"] == "")
        == list(np.arange(60) == 3)
    )


def test_one_shifted_array_is_named():
    shifted = OTHER + 3 * (np.arange(60) == 5)[:, None]
    assert (
        "c005:" in warned(scored(frames(STUDY, Y), frames(shifted, Y, "c")))["cohort_array_scale"]
    )


def test_values_that_are_far_shifted_are_not_logged_again():
    near, far = (scored(frames(STUDY, Y), frames(OTHER + shift, Y, "c")) for shift in (3, 30))
    np.testing.assert_allclose(*(r.cohort_predictions["probability"] for r in (near, far)))
