"""Each way to install, in a clean environment. They take what is committed."""

import subprocess
import sys

import pytest

from tests.pipeline.installs import assert_works
from tests.support import ROOT

pytestmark = pytest.mark.cluster


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run(["git", "clone", "--quiet", ROOT, folder / "clone"], check=True)
    subprocess.run(
        [sys.executable, "-m", "build", "--outdir", folder, folder / "clone"], check=True
    )
    return folder


@pytest.mark.parametrize("kind", ["*.whl", "*.tar.gz", "git"])
def test_pip_install(tmp_path, dist, kind):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "env"], check=True)
    source = f"git+{ROOT.as_uri()}" if kind == "git" else next(dist.glob(kind))
    subprocess.run(
        [tmp_path / "env/bin/pip", "install", "--quiet", source], cwd=tmp_path, check=True
    )
    assert_works(tmp_path / "env", tmp_path)
