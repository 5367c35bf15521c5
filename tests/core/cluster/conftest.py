import pytest

from tests.support.loopback import loopback_cluster


@pytest.fixture(scope="package")
def processes():
    with loopback_cluster(2) as cluster:
        yield cluster
