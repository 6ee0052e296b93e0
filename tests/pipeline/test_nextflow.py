import shutil
import sys

import pytest

from tests.pipeline.engine import mock_commands, nextflow
from tests.support import (
    EXAMPLE,
    NO_VALIDATION,
    QUICK,
    ROOT,
    Toy,
    assert_same_results,
    run,
    run_record,
)


def test_the_example_gives_the_same_results_by_both_routes(tmp_path, example_results):
    outcome = nextflow(tmp_path, **EXAMPLE).succeeded()
    assert_same_results(example_results, tmp_path / "results")
    assert "The case is BCR/ABL" in outcome.output
    assert len(outcome.trace) == 7
    for name in (
        "report.html",
        "study.h5ad",
        "pipeline_info/timeline.html",
        "pipeline_info/versions.yml",
    ):
        assert (tmp_path / "results" / name).stat().st_size


def test_awkward_names_stay_text_and_a_killed_task_gets_more_memory(tmp_path):
    toy, project = Toy.of(), tmp_path / "my copy"
    case = 'it\'s "$(touch ran)" `é`'
    toy.classes = [case if level == "tumor" else "01" for level in toy.classes]
    toy.columns = {"true": toy.classes[::-1], "0": range(16)}
    options = toy.write(tmp_path / "a $b 'c' \"d\" [e]*") | QUICK
    options |= {
        "label": "status",
        "case": case,
        "control": "01",
        "covariates": "0",
        "methods": "coop",
    }
    shutil.copytree(ROOT, project, ignore=shutil.ignore_patterns(".*", "build", "work", "results"))
    once = f'[[ $1 == *pycoop_fit.py ]] && mkdir "{tmp_path}/killed" 2> /dev/null && kill -9 $$'
    env = mock_commands(tmp_path, python3=f'{once}\nexec "{sys.executable}" "$@"')
    (tmp_path / "trace.config").write_text("trace.fields = 'name,status,memory'")
    outcome = nextflow(
        tmp_path,
        "-c",
        "trace.config",
        env=env,
        project=project,
        chunks=3,
        max_memory="3.GB",
        **options,
    )
    outcome.succeeded()
    assert outcome.trace.query("step == 'FIT'")[["status", "memory"]].to_numpy().tolist() == [
        ["FAILED", "2 GB"],
        ["COMPLETED", "3 GB"],
    ]
    assert_same_results(run(tmp_path / "direct", **options), tmp_path / "results")
    assert run_record(tmp_path / "results")["study"]["control"] == "01"
    assert not list(tmp_path.rglob("ran"))


def test_bad_input_gives_the_same_one_line_and_keeps_earlier_results(tmp_path, toy):
    toy.values[4, 2] = float("inf")
    (tmp_path / "results").mkdir()
    (tmp_path / "results/study.h5ad").write_text("earlier")
    files = {option: path.name for option, path in toy.write(tmp_path).items()}
    outcome = nextflow(tmp_path, **files, **NO_VALIDATION)
    assert outcome.status != 0
    assert "error: matrix.tsv has 'inf' on line 6 (1004_at), column 4 (s02)" in outcome.output
    assert "Traceback" not in outcome.output
    assert outcome.output.count("Submitted process") == 1
    assert (tmp_path / "results/study.h5ad").read_text() == "earlier"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-profile", "test", "--permutation", "5"], "Did you mean --permutations?"),
        (["-profile", "test", "--top", "0"], "--top must be a whole number, 1 or more"),
        (["-profile", "test,docker"], "Name the image with --container"),
        (["--expr", "absent.tsv"], "absent.tsv does not exist"),
    ],
)
def test_bad_options_stop_before_any_task(tmp_path, words, message):
    outcome = nextflow(tmp_path, *words)
    assert outcome.status != 0
    assert message in outcome.output
    assert "Submitted" not in outcome.output


def test_a_cohort_gives_the_same_results_by_both_routes(tmp_path, toy):
    cohort = {f"cohort_{n}": path for n, path in Toy.of(seed=3).write(tmp_path / "new").items()}
    options = toy.write(tmp_path) | cohort | QUICK | {"methods": "elastic_coop", "ridge": 0.5}
    nextflow(tmp_path, chunks=1, **options).succeeded()
    assert_same_results(run(tmp_path / "direct", **options), tmp_path / "results")
    assert (tmp_path / "results/cohort_genes.tsv").exists()
