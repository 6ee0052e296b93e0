import subprocess

import pytest

from tests.pipeline.engine import nextflow
from tests.support import NO_VALIDATION, ROOT, assert_same_results

pytestmark = pytest.mark.cluster


@pytest.mark.parametrize("version", ["22.10.7", "24.10.0"])
def test_each_release_gives_the_same_tables_and_resumes(tmp_path, expected, version):
    engine = ROOT / f".venv/nextflow-{version}/bin/nextflow"
    assert version in nextflow(tmp_path, "-profile", "test", engine=engine).succeeded().output
    assert_same_results(expected, tmp_path / "results")
    assert (
        not nextflow(tmp_path, "-profile", "test", "-resume", engine=engine)
        .succeeded()
        .steps("COMPLETED")
    )


OLD = ROOT / ".venv/nextflow-22.10.7/bin/nextflow"


def test_a_result_that_cannot_be_published_fails_the_run(tmp_path, toy):
    (tmp_path / "results").mkdir()
    (tmp_path / "results/models").write_text("in the way")
    assert nextflow(tmp_path, engine=OLD, **toy.write(tmp_path), **NO_VALIDATION).status != 0


def test_a_run_from_a_git_url(tmp_path):
    clone = ["git", "clone", "--quiet", "--bare", "--branch", "main", ROOT, tmp_path / "pycoop.git"]
    subprocess.run(clone, check=True)
    words = [OLD, "run", f"file:{tmp_path}/pycoop.git", "-profile", "test"]
    subprocess.run(
        ["env", "NXF_OFFLINE=false", f"NXF_ASSETS={tmp_path}/assets", *words],
        cwd=tmp_path,
        check=True,
    )
    assert (tmp_path / "results/report.html").exists()
