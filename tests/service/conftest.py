import itertools

import pytest

from tests.support.server import server  # noqa: F401

_numbers = itertools.count()


@pytest.fixture
def http(server):  # noqa: F811
    return server.http


@pytest.fixture
def store(http):
    """Makes a buffer on the shared server, and gives the operand that names it."""
    made = []

    def make(values=None, field=17, **keys):
        made.append(f"service-{next(_numbers)}")
        content = keys if values is None else {"values": values, **keys}
        response = http.put(f"/buffers/{made[-1]}", json={"field": field, **content})
        assert response.status_code == 201, response.text
        return {"buffer": made[-1]}

    yield make
    for name in made:
        http.delete(f"/buffers/{name}")
