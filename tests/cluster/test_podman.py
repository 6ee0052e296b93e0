"""The Dockerfile under podman. PYCOOP_BASE_IMAGE names a base image to use instead."""

import os
import shutil
import subprocess

import pytest

from tests.pipeline.engine import nextflow
from tests.support import NO_VALIDATION, ROOT, assert_same_results, flags, table

pytestmark = pytest.mark.cluster
IMAGE = "localhost/pycoop:test"


@pytest.fixture(scope="module")
def image():
    if not shutil.which("podman"):
        pytest.skip("needs podman")
    base = os.environ.get("PYCOOP_BASE_IMAGE", "docker.io/library/debian:bookworm-slim")
    trial = subprocess.run(
        ["podman", "run", "--rm", base, "true"], capture_output=True, text=True, check=False
    )
    if trial.returncode:
        pytest.skip(f"podman cannot start the base image: {trial.stderr.strip()}")
    build = ["podman", "build", "--build-arg", f"BASE={base}", "-f", "containers/Dockerfile"]
    subprocess.run([*build, "-t", IMAGE, "."], cwd=ROOT, check=True)
    return IMAGE


def test_any_user_with_a_read_only_root_and_no_network(tmp_path, image):
    tmp_path.chmod(0o777)
    confined = ["--read-only", "--read-only-tmpfs=false", "--network=none", "--user", "4321:4321"]
    start = ["podman", "run", "--rm", *confined, "-v", f"{tmp_path}:/data", "-w", "/data", image]
    subprocess.run([*start, "pycoop", "example", *flags(NO_VALIDATION)], check=True)
    assert (
        table(tmp_path / "results", "genes", method="coop", gene="ABL1")["coherence"].item() == "up"
    )
    tools = subprocess.check_output(
        [*start, "bash", "-c", "type -p cc gcc ps awk; true"], text=True
    )
    assert [path.rpartition("/")[2] for path in tools.split()] == ["ps", "awk"]


def test_the_profile_gives_the_same_tables(tmp_path, image, expected):
    nextflow(tmp_path, "-profile", "podman,test", container=image).succeeded()
    assert_same_results(expected, tmp_path / "results")
