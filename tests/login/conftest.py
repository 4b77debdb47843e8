import pytest

from tests.login.upstream import running_upstream


@pytest.fixture(scope="module")
def upstream_server():
    with running_upstream() as server:
        yield server


@pytest.fixture
def upstream(upstream_server):
    upstream_server.reset()
    return upstream_server
