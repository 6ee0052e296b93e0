"""Paired, blocked, replicated and small studies get the verdict that their numbers bear out."""

import itertools

import numpy as np
import pandas as pd
import pytest

import pycoop
from pycoop.cli import main
from tests.support import (
    NO_VALIDATION,
    ROOT,
    analysed,
    flags,
    frames,
    planted,
    run,
    run_record,
    scores_of,
    table,
    warned,
    warnings_of,
)

FAULTS = ROOT / "tests/faults/design"
BRIEF = {"methods": "coop", "repeats": 2, "permutations": 19, "subsamples": 0, "cpus": 1}


def files(case):
    names = {"expr": "m.tsv", "annot": "a.tsv", "samples": "s.tsv"}
    return {
        option: path for option, name in names.items() if (path := FAULTS / case / name).exists()
    }


def checks(results, kind):
    return [check["status"] for check in results.run["checks"] if check["kind"] == kind]


def test_the_statistic_is_the_lowest_point_of_a_curve_that_first_rises():
    given = BRIEF | {"case": "normal", "control": "A,B,C", "methods": "coop,elastic_coop"}
    given |= files("early-stop-no-signal")
    results = pycoop.analyse(given.pop("expr"), **given)
    curve = results.cv.query("method == 'coop' and tuning == 'refit'")["deviance"].to_numpy()
    assert curve[: curve.argmin()].max() > curve[0] > curve.min()
    assert results.run["permutation"]["observed"] == pytest.approx(curve.min())
    assert results.verdict.kind != "none"


def test_a_site_with_one_class_in_a_fold_does_not_decide(tmp_path):
    out = run(
        tmp_path, **files("covariate-level-kills-signal"), **BRIEF, label="group", covariates="site"
    )
    assert (run_record(out)["verdict"]["kind"], run_record(out)["permutation_p"]) == (
        "signal",
        0.05,
    )
    assert table(out, "cv", tuning="refit")["deviance"].max() < 2


def test_a_crossover_swaps_labels_within_pairs():
    y, patient = np.arange(60) % 2, np.arange(60) // 2
    study = frames(planted(y, 2.5), y, patient=patient, period=np.where(y ^ patient % 2, "I", "II"))
    results = analysed(*study, label="status", subject="patient", covariates="period")
    assert (results.verdict.kind, results.run["permutation_p"]) == ("signal", 1 / 40)
    assert results.run["smallest_p"] == 2 / 2**30


def test_few_labelings_are_all_tried():
    """Each labeling is also analysed as a study of its own. Folds of one pair leave no chance."""
    y, patient = np.arange(10) % 2, np.arange(10) // 2
    X = planted(y, 1.0, probes=60)

    def with_labels(labels, permutations):
        study = frames(X, labels, patient=patient)
        return analysed(*study, subject="patient", repeats=0, permutations=permutations)

    lowest = [
        with_labels(y ^ np.repeat(swaps, 2), 0).cv.query("tuning == 'refit'")["deviance"].min()
        for swaps in itertools.product([0, 1], repeat=5)
    ]
    record = with_labels(y, 200).run
    assert sorted(record["permutation"]["permuted"]) == pytest.approx(sorted(lowest[1:]), abs=1e-5)
    assert record["permutation_p"] == np.mean(np.array(lowest) <= lowest[0] + 1e-6)


def test_without_another_labeling_there_is_no_p_value():
    site, sex = np.arange(24) % 2, np.arange(24) // 12
    y = site ^ sex  # each combination holds one class, though neither column tells it
    study = frames(planted(y, 3), y, site=np.where(site, "a", "b"), sex=np.where(sex, "F", "M"))
    results = analysed(*study, covariates="site,sex")
    assert results.run["permutation_p"] is None
    assert "the same 'site' and 'sex'" in warned(results)["permutations_skipped"]


def test_many_genes_under_the_fdr_are_never_no_signal(tmp_path):
    out = run(tmp_path, **files("no-signal-despite-many-genes"), **BRIEF)
    verdict = run_record(out)["verdict"]
    assert verdict["kind"] == "weak"
    assert verdict["genes"] == list(table(out, "differential")["gene"][:10])


def test_one_wrong_label_is_named_and_hides_no_signal():
    y = np.arange(20) % 2
    X = planted(np.r_[1, y[1:]], 3, seed=15)
    results = analysed(*frames(X, y), top=200, repeats=10, permutations=200)
    assert scores_of(results)["error_high"] < 0.5
    assert results.verdict.kind in ("weak", "signal")
    assert list(results.arrays.query("flags == 'mix_up'")["sample"]) == ["s000"]


def test_the_nested_auc_of_noise_is_a_half():
    y = np.arange(18) < 6
    studies = (frames(planted(y, 0, seed), y) for seed in range(40))
    areas = [scores_of(analysed(*study, permutations=0))["auc"] for study in studies]
    assert abs(np.mean(areas) - 0.5) < 2 * np.std(areas) / np.sqrt(len(areas))


def test_a_categorical_of_digits_is_no_slope():
    y = np.arange(16) // 8
    X, cluster = planted(y, 3), np.arange(16) % 4
    rankings = [
        analysed(*frames(X, y, leiden=levels), covariates="leiden", **NO_VALIDATION).ranking
        for levels in (pd.Categorical(cluster.astype(str)), np.array([*"abcd"])[cluster])
    ]
    pd.testing.assert_frame_equal(*rankings)


def test_comparisons_are_planned_after_the_exclusion(tmp_path):
    group = np.array([*"ABC" * 8, "QC"])
    expr, sheet = frames(planted(group == "A", 2, probes=100), group=group)
    expr.assign(gene=[f"G{row}" for row in range(100)]).to_csv(tmp_path / "m.csv")
    sheet.to_csv(tmp_path / "s.csv")
    given = {"expr": tmp_path / "m.csv", "samples": tmp_path / "s.csv", "exclude": "s024"}
    out = run(tmp_path / "out", **given, **BRIEF | NO_VALIDATION, label="group", contrasts="rest")
    assert list(table(out, "contrasts")["case"]) == ["A", "B", "C"]


def test_a_batch_that_leads_the_variance_is_on_the_first_screen(tmp_path):
    given = files("batch-not-on-first-screen") | BRIEF
    assert "--covariates batch" in warnings_of(run(tmp_path, **given))["batch_effect"]
    assert not warnings_of(run(tmp_path, **given, covariates="batch"))


@pytest.mark.parametrize(
    ("case", "options", "kind"),
    [
        ("chance-neighbours-as-replicates", {}, "signal"),
        ("ratios-to-control-as-unnormalised", {}, "signal"),
        ("small-shift-doubts-huge-genes", {}, "unvalidated"),
        ("two-cell-lines-as-replicates", {"label": "treatment"}, "signal"),
    ],
)
def test_a_sound_study_is_not_doubted(tmp_path, capsys, case, options, kind):
    record = run_record(run(tmp_path, **files(case), **BRIEF, **options))
    assert record["verdict"]["kind"] == kind
    assert not {check["status"] for check in record["checks"]} & {"warning", "doubt"}
    log = capsys.readouterr().err
    assert "--normalize" not in log
    assert ("--covariates line" in log) == (case == "two-cell-lines-as-replicates")


def test_a_blank_batch_is_a_batch():
    y = np.arange(30) // 15
    batch = np.where(y, np.tile(["b1", "b2"], 15), "")
    results = analysed(*frames(planted(y, 2), y, batch=batch), label="status")
    assert results.verdict.kind == "doubtful"
    assert checks(results, "confounded") == ["doubt"]


def test_the_class_is_not_confounded_with_its_own_column():
    site = np.array(["colon", "liver", "lung"] * 10)
    study = frames(planted(site == "liver", 2.5), site=site)
    results = analysed(*study, label="site", case="liver", control="colon,lung")
    assert (results.verdict.kind, warned(results)) == ("signal", {})


def test_confounding_is_judged_on_individuals():
    patient = np.arange(48) // 2
    X = planted(np.arange(24) % 2, 2)[patient] + 0.3 * (planted(patient, 0, seed=1) - 8)
    study = frames(X, patient % 2, patient=patient, extraction=[f"E{p}" for p in patient])
    results = analysed(*study, subject="patient")
    assert (results.verdict.kind, warned(results)) == ("signal", {})
    assert "passed" not in checks(results, "confounded")


def test_a_model_carries_the_doubt_about_its_study(tmp_path, capsys):
    given = files("predict-from-doubtful-model")
    out = run(tmp_path / "out", **given, **BRIEF)
    capsys.readouterr()
    new = flags({"expr": given["expr"], "output": tmp_path / "p.tsv"})
    assert main(["predict", str(out / "models/coop.json"), *new]) == 0
    assert f'was doubtful: "{run_record(out)["verdict"]["headline"]}"' in capsys.readouterr().err


@pytest.mark.parametrize(("name", "doubts"), [("cell_line", True), ("grade", False)])
def test_an_uneven_factor_that_explains_the_genes_is_named(name, doubts):
    y = np.arange(40) // 20
    level = y ^ (np.arange(40) % 7 == 0)
    X = planted(y, 0) + np.outer(level, np.random.default_rng(1).normal(0, 1.5, 300))
    study = frames(X, y, **{name: np.where(level, "A", "B")})
    results = analysed(*study, label="status")
    assert (results.verdict.kind == "doubtful") == doubts
    assert f"--covariates {name}" in warned(results)["second_factor"]
    adjusted = analysed(*study, label="status", covariates=name)
    assert (adjusted.verdict.kind, checks(adjusted, "mix_up")) == ("none", ["skipped"])


def test_a_model_of_a_batch_finds_no_mix_ups():
    y = np.arange(24) // 12
    batch = y ^ (np.arange(24) % 12 == 0)
    X = planted(y, 0) + np.outer(batch, np.random.default_rng(1).normal(0, 0.7, 300))
    results = analysed(*frames(X, y, batch=batch), label="status", top=200)
    assert results.verdict.kind == "doubtful"
    assert not any("--exclude" in check["message"] for check in results.run["checks"])
    assert "batch_effect" not in warned(results)


@pytest.mark.parametrize("alike", [0, 0.5])
def test_litters_of_one_class_count_once_if_they_are_alike(alike):
    litter = np.arange(30) // 5
    X = planted(litter % 2, 2) + np.random.default_rng(1).normal(0, alike, (6, 300))[litter]
    study = frames(X, litter % 2, litter=litter)
    told = warned(analysed(*study, label="status", **NO_VALIDATION))
    assert ("--subject litter" in told.get("replicates", "")) == bool(alike)
    with pytest.raises(pycoop.InputError, match="as subject= instead"):
        analysed(*study, label="status", covariates="litter")


def test_numbered_levels_are_not_mended_by_a_slope():
    y, block = np.arange(24) % 2, np.arange(24) // 6
    X = planted(y, 2) + np.random.default_rng(1).normal(0, 1.5, (4, 300))[block]
    for covariates in (None, "room"):
        given = NO_VALIDATION | {"label": "status", "covariates": covariates}
        results = analysed(*frames(X, y, room=block), **given)
        (finding,) = (c for c in results.run["checks"] if c["kind"] == "second_factor")
        assert "write its levels as words" in finding["message"]


def test_individuals_with_each_of_three_levels_are_known_when_two_are_pooled():
    animal, level = np.arange(24) // 3, np.array([*"ABC" * 8])
    study = frames(planted(level == "A", 2), group=level, Tier=animal)
    given = NO_VALIDATION | {"label": "group", "case": "A", "control": "B,C"}
    ways = [analysed(*study, **given, **{option: "Tier"}) for option in ("subject", "covariates")]
    pd.testing.assert_frame_equal(ways[0].ranking, ways[1].ranking)


def test_on_pairs_the_error_that_is_shown_is_the_one_that_decides():
    y = np.arange(24) % 2
    scores = scores_of(
        analysed(*frames(planted(y, 1.2), y, patient=np.arange(24) // 2), subject="patient")
    )
    assert scores["error_high"] == pytest.approx(scores["balanced_error_high"])
