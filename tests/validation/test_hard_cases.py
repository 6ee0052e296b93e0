"""Studies whose flaws invite a confident wrong answer, from their files to run.json."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pycoop.cli import main
from tests.support import NO_VALIDATION, ROOT, flags, run, run_record, table, warnings_of

FAULTS = ROOT / "tests/faults/verdict"
USUAL = {"methods": "coop", "repeats": 3, "permutations": 39, "subsamples": 0}


def files(case):
    return {"expr": FAULTS / case / "m.tsv", "samples": FAULTS / case / "s.tsv"}


@pytest.mark.parametrize(
    ("case", "kind", "words"),
    [
        ("batch-confounded", "confounded", ["'batch'", "cannot be told apart"]),
        ("technical-replicates-unnoticed", "replicates", ["S01 = S02", "--subject patient"]),
        ("unnormalised-arrays", "unnormalised", ["--normalize quantile"]),
    ],
)
def test_a_flaw_that_explains_the_separation_casts_doubt(tmp_path, capsys, case, kind, words):
    assert main(["check", *flags(files(case))]) == 0
    checked = capsys.readouterr().out
    out = run(tmp_path, **files(case), **USUAL)
    verdict, warning = run_record(out)["verdict"], warnings_of(out)[kind]
    assert verdict["kind"] == "doubtful"
    assert warning in verdict["reasons"]
    assert all(word in warning and word in checked for word in words)


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("technical-replicates-unnoticed", {"subject": "patient"}),
        ("unnormalised-arrays", {"normalize": "quantile"}),
        ("noise-with-age", {"covariates": "age", "top": 20, "repeats": 2, "permutations": 0}),
    ],
)
def test_noise_is_no_signal_once_the_flaw_is_allowed_for(tmp_path, case, options):
    out = run(tmp_path, **files(case), **USUAL | options)
    assert run_record(out)["verdict"]["kind"] == "none"
    assert not warnings_of(out).keys() & {"replicates", "unnormalised"}
    assert table(out, "ranking")["fdr"].min() > 0.05


def test_genes_get_no_credit_for_a_covariate(tmp_path):
    out = run(tmp_path, **files("noise-with-batch"), **USUAL, covariates="batch", top=20)
    nested = table(out, "performance", estimate="nested").iloc[0]
    assert run_record(out)["verdict"]["kind"] in ("none", "doubtful")
    sheet = pd.read_csv(files("noise-with-batch")["samples"], sep="\t")
    assert nested["covariates_error"] == pytest.approx(1 / len(sheet))  # the one stray control


def test_a_confounded_covariate_is_not_to_be_dropped(capsys):
    assert main(["check", *flags(files("batch-confounded")), "--covariates", "batch"]) == 2
    error = capsys.readouterr().err
    assert "cannot be told apart" in error
    assert "Remove" not in error


def test_three_against_three_points_to_its_genes(tmp_path, capsys):
    out = run(tmp_path, **files("three-vs-three-no-signal"), **USUAL)
    verdict, best = run_record(out)["verdict"], list(table(out, "ranking")["gene"][:5])
    assert (verdict["kind"], verdict["genes"][:5]) == ("unvalidated", best)
    assert capsys.readouterr().err.splitlines()[-1].startswith(f"First genes: {', '.join(best)}")


def test_no_array_is_logged_twice(tmp_path):
    out = run(tmp_path, **files("mixed-log-and-linear"), **USUAL)
    assert "S01, S02, S05, S06 look logged" in warnings_of(out)["mixed_scale"]
    assert (table(out, "ranking")["fdr"][:2] < 0.05).all()


def test_an_array_of_gaps_is_named_and_kept_until_excluded(tmp_path):
    out = run(tmp_path, **files("mostly-missing-array"), **NO_VALIDATION)
    assert "S05 (93%)" in warnings_of(out)["missing_array"]
    arrays = table(out, "arrays")
    assert arrays[arrays["flags"] != ""][["sample", "flags"]].to_numpy().tolist() == [
        ["S05", "missing_array"]
    ]
    run(out, **files("mostly-missing-array"), **NO_VALIDATION, exclude="S05")
    assert set(arrays["sample"]) - set(table(out, "arrays")["sample"]) == {"S05"}
    assert "missing_array" not in warnings_of(out)


def test_excluding_an_unknown_sample_stops(capsys):
    assert main(["check", *flags(files("mostly-missing-array")), "--exclude", "S05,S99"]) == 2
    assert "--exclude names S99" in capsys.readouterr().err


def test_balancing_finds_more_of_the_smaller_class(tmp_path):
    plain = run(tmp_path / "plain", **files("unbalanced-classes"), **USUAL)
    even = run(tmp_path / "even", **files("unbalanced-classes"), **USUAL, class_weight="balanced")
    assert "--class_weight balanced" in warnings_of(plain)["unbalanced"]
    before, after = (table(o, "performance", estimate="nested").iloc[0] for o in (plain, even))
    assert after["sensitivity"] > before["sensitivity"] + 0.2


def test_the_ranking_with_gaps_is_limmas(tmp_path):
    out = run(tmp_path, **files("missing-values-ranking"), **NO_VALIDATION, methods="coop")
    limma = pd.read_csv(FAULTS / "missing-values-ranking/limma.tsv.gz", sep="\t", index_col=0)
    ours = table(out, "ranking").set_index("probe").loc[limma.index, limma.columns]
    assert_allclose(ours, limma, rtol=1e-6, atol=1e-9)


def test_a_numbered_subject_is_no_slope(tmp_path):
    options = files("numeric-subject-as-slope") | NO_VALIDATION | {"subject": "SubjectID"}
    paired = table(run(tmp_path / "a", **options), "ranking")
    also = table(run(tmp_path / "b", **options, covariates="SubjectID"), "ranking")
    assert (paired["fdr"] < 0.05).sum() == 6
    assert_allclose(also["t"], paired["t"])


def test_replicates_count_once_in_the_ranking(tmp_path):
    options = files("subject-fdr-pseudoreplicated") | NO_VALIDATION
    assert table(run(tmp_path, **options, subject="patient"), "ranking")["fdr"].min() > 0.05
