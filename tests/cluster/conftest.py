import pytest

from tests.support import EXAMPLE, run


@pytest.fixture(scope="session")
def expected(tmp_path_factory):
    """What `-profile test` must give, wherever it runs."""
    return run(
        tmp_path_factory.mktemp("direct"), **EXAMPLE, repeats=2, permutations=19, subsamples=10
    )
