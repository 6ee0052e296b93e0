"""What each profile puts in a task's wrapper. The engines are mocks that fail at once."""

import re

import pytest

from tests.pipeline.engine import mock_commands, nextflow
from tests.support import ROOT

MOUNTS = [f"{ROOT}/assets/example", f"{ROOT}/bin"]
USER = "-u $(id -u):$(id -g)"


def wrapper(tmp_path, profiles, **options):
    failing = dict.fromkeys(
        ["docker", "podman", "singularity", "apptainer", "sbatch", "squeue"], "exit 1"
    )
    env = mock_commands(tmp_path, **failing, conda='echo "$@" >> "$(dirname "$0")/conda.log"')
    env |= {"NXF_CONDA_CACHEDIR": str(tmp_path / "conda")}
    (tmp_path / "once.config").write_text(
        "process.errorStrategy = 'terminate'\nprocess.beforeScript = 'exit 1'"
    )
    (tmp_path / "pycoop.sif").touch()
    outcome = nextflow(tmp_path, "-c", "once.config", "-profile", profiles, env=env, **options)
    wrappers = list(tmp_path.glob("work/*/*/.command.run"))
    assert len(wrappers) == 1, outcome.output
    return wrappers[0].read_text()


@pytest.mark.parametrize(
    ("profiles", "image", "flag", "more"),
    [
        ("test,docker", "pycoop:0.1.0", "-v", [USER, "--memory 2048m"]),
        ("podman,test", "localhost/pycoop", "-v", [USER, "--userns=keep-id"]),
        ("slurm,singularity,test", "pycoop.sif", "-B", []),
        ("test,apptainer,slurm", "pycoop.sif", "-B", []),
    ],
)
def test_containers(tmp_path, profiles, image, flag, more):
    limits = (
        {"queue": "short", "account": "lab7", "max_memory": "1.GB"} if "slurm" in profiles else {}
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
    assert ({"-p short", "--account=lab7", "--mem 1024M", "-t 01:00:00"} <= directives) == (
        "slurm" in profiles
    )


def test_conda(tmp_path):
    assert re.search(rf"activate {tmp_path}/conda/", wrapper(tmp_path, "test,conda"))
    assert f"--file {ROOT}/containers/environment.yml" in (tmp_path / "mocks/conda.log").read_text()
