import re
import shutil
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from tests.pipeline.installs import assert_works
from tests.support import ROOT


@pytest.mark.cluster
def test_the_images_install_step_on_an_sdist(tmp_path):
    """Builds an sdist, then from it a wheel and a locked environment, as the Dockerfile does."""
    wanted = [
        line[1:] for line in (ROOT / ".dockerignore").read_text().split() if line.startswith("!")
    ]
    context = tmp_path / "context"
    context.mkdir()
    for name in wanted:
        if (ROOT / name).is_dir():
            shutil.copytree(
                ROOT / name, context / name, ignore=shutil.ignore_patterns("*.so", "__pycache__")
            )
        else:
            shutil.copy(ROOT / name, context)
    subprocess.run(
        [sys.executable, "-m", "build", "--sdist", "--outdir", tmp_path, context], check=True
    )
    shutil.unpack_archive(next(tmp_path.glob("*.tar.gz")), tmp_path / "sdist", filter="data")
    (source,) = (tmp_path / "sdist").iterdir()
    shutil.copytree(context / "containers", source / "containers")
    assert (
        "RUN sh /src/containers/install.sh /src /opt/pycoop"
        in (source / "containers/Dockerfile").read_text()
    )
    subprocess.run(["sh", source / "containers/install.sh", source, tmp_path / "env"], check=True)
    shutil.rmtree(source)
    assert_works(tmp_path / "env", tmp_path)


def test_the_lock_and_the_conda_environment_cover_the_dependencies():
    locked = re.findall(
        r"^([\w-]+)==(\S+)", (ROOT / "containers/requirements.txt").read_text(), re.MULTILINE
    )
    for line in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]:
        versions = [version for name, version in locked if name == Requirement(line).name]
        assert versions, "run: make lock"
        assert all(version in Requirement(line).specifier for version in versions)
        conda = (ROOT / "containers/environment.yml").read_text()
        assert re.search(f"- (python-)?{re.escape(line)}\n", conda)
