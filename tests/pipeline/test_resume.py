import os
import shutil
import subprocess

from tests.pipeline.engine import command, nextflow
from tests.support import QUICK, ROOT, assert_same_results, run

STEPS = {"PREPARE", "RESAMPLE", "REPORT"}


def test_resume(tmp_path, toy):
    options = toy.write(tmp_path) | QUICK | {"methods": "coop"}
    shutil.copytree(ROOT / "pycoop", tmp_path / "installed/pycoop")
    env = {"PYTHONPATH": str(tmp_path / "installed")}

    def resumed(**changes):
        return nextflow(tmp_path, "-resume", env=env, chunks=1, **options | changes).succeeded()

    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        command(chunks=1, **options), cwd=tmp_path, env=os.environ | env, **pipes
    ) as killed:
        assert any(":RESAMPLE" in line for line in killed.stdout)
        killed.terminate()
        killed.communicate()
    assert not (tmp_path / "results/report.html").exists()
    assert "PREPARE" in resumed().steps("CACHED")
    assert_same_results(run(tmp_path / "direct", **options), tmp_path / "results")

    assert resumed().steps("COMPLETED") == set()

    (tmp_path / "results/models/lasso.json").write_text("from an earlier run")
    assert resumed(top=5, repeats=0, permutations=0, subsamples=0).steps("CACHED") == {"PREPARE"}
    assert [file.name for file in (tmp_path / "results/models").iterdir()] == ["coop.json"]

    with (tmp_path / "installed/pycoop/text.py").open("a") as source:
        source.write("# changed\n")
    assert resumed().steps("COMPLETED") == STEPS
