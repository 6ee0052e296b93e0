import os
from collections.abc import Iterator

import pytest

from tests.geo import mock_geo

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the test workers already fill the cores


@pytest.fixture(scope="session", autouse=True)
def no_real_geo(tmp_path_factory: pytest.TempPathFactory) -> Iterator[None]:
    """No test, doctest or pipeline run can address NCBI, or fill the user's cache."""
    with mock_geo(tmp_path_factory.mktemp("geo")):
        yield
