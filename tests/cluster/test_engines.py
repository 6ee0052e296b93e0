import pytest

from tests.pipeline.engine import nextflow
from tests.support import ROOT, assert_same_results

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
