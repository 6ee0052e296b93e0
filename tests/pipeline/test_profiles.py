"""What each profile puts in a task's wrapper. The engines are mocks that fail at once."""

import re
from pathlib import Path

import pytest

from tests.pipeline.engine import mock_commands, nextflow
from tests.support import ROOT

MOUNTS = [f"{ROOT}/assets/example", f"{ROOT}/bin"]
USER = "-u $(id -u):$(id -g)"


def wrapper(tmp_path, profiles, *words, site="", **options):
    failing = dict.fromkeys(
        ["docker", "podman", "singularity", "apptainer", "sbatch", "squeue"], "exit 1"
    )
    env = mock_commands(tmp_path, **failing, conda='echo "$@" >> "$(dirname "$0")/conda.log"')
    env |= {"NXF_CONDA_CACHEDIR": str(tmp_path / "conda")}
    (tmp_path / "once.config").write_text(
        "process.errorStrategy = 'terminate'\nprocess.beforeScript = 'exit 1'\n" + site
    )
    (tmp_path / "pycoop.sif").touch()
    outcome = nextflow(
        tmp_path, "-c", "once.config", "-profile", profiles, *words, env=env, **options
    )
    wrappers = list(tmp_path.glob("work/*/*/.command.run"))
    assert len(wrappers) == 1, outcome.output
    return wrappers[0].read_text()


@pytest.mark.parametrize(
    ("profiles", "image", "flag", "more"),
    [
        ("test,docker", "pycoop:1", "-v", [USER, "--memory 1024m"]),
        ("podman,test", "localhost/pycoop", "-v", [USER, "--userns=keep-id"]),
        ("slurm,singularity,test", "pycoop.sif", "-B", []),
        ("test,apptainer,slurm", "pycoop.sif", "-B", []),
    ],
)
def test_containers(tmp_path, profiles, image, flag, more):
    limits = (
        {"queue": "short", "account": "0123", "max_memory": "900.MB", "max_time": "5.m"}
        if "slurm" in profiles
        else {}
    )
    text = wrapper(tmp_path, profiles, container=image, **limits)
    engine = re.search("docker|podman|singularity|apptainer", profiles)[0]
    (line,) = [line for line in text.splitlines() if re.search(f"{engine} (run|exec) ", line)]
    assert all(word in line for word in (image, *more))
    mounted = re.findall(rf" {flag} (/[^ :]*)", line)
    assert all(any(path.startswith(mount) for mount in mounted) for path in MOUNTS)
    if flag == "-B":
        assert "PYTHONNOUSERSITE" in text
    directives = set(re.findall(r"^#SBATCH (.*)", text, re.MULTILINE))
    assert ({"-p short", "--account=0123", "--mem 900M", "-t 00:05:00"} <= directives) == (
        "slurm" in profiles
    )


def test_conda(tmp_path):
    assert re.search(rf"activate {tmp_path}/conda/", wrapper(tmp_path, "test,conda"))
    file = Path(re.search(r"--file (\S+)", (tmp_path / "mocks/conda.log").read_text())[1])
    assert file.is_relative_to(tmp_path)  # where conda can write, so that `..` is the source
    assert (file.parent / "../pycoop/solver/_kernel.pyx").exists()


@pytest.mark.parametrize(
    ("profiles", "words", "site"),
    [
        ("test,singularity", [], "params.container = 'pycoop.sif'"),
        ("test", ["-with-singularity", "pycoop.sif"], ""),
    ],
)
def test_the_image_may_be_named_in_other_ways(tmp_path, profiles, words, site):
    assert re.search(
        "singularity exec .*-B .*pycoop.sif", wrapper(tmp_path, profiles, *words, site=site)
    )
