"""A browser sends a form anywhere, so the server refuses foreign pages itself."""

import pytest

from tests.service.checks import problem, result, values_of


@pytest.mark.parametrize(
    ("headers", "allowed"),
    [
        ({}, True),
        ({"Origin": "http://mulacc:8000"}, True),
        ({"Origin": "https://mulacc", "Host": "mulacc:443"}, True),
        ({"Origin": "https://proxy.example.org", "Sec-Fetch-Site": "same-origin"}, True),
        ({"Origin": "http://proxy.example.org", "X-Forwarded-Host": "proxy.example.org"}, True),
        ({"Origin": "https://other.example.org"}, False),
        ({"Origin": "http://mulacc:8001"}, False),
        ({"Origin": "http://mulacc"}, False),
        ({"Origin": "https://mulacc:8000", "Sec-Fetch-Site": "cross-site"}, False),
        ({"Origin": "null"}, False),
        ({"Origin": ""}, False),
    ],
)
def test_only_the_servers_own_page_gets_in(http, store, headers, allowed):
    c, headers = store([[0]]), {"Host": "mulacc:8000"} | headers
    form = {"a": b"2\n", "b": b"3\n", "c": (None, f'{{"buffer": "{c["buffer"]}"}}')}
    for response in (
        http.post("/matmul-acc", files=form, headers=headers),
        http.get("/jobs", headers=headers),
    ):
        result(response) if allowed else problem(response, 403, "origin_not_allowed", says="--cors-origin")
    assert values_of(http, c) == [[6 * allowed]]
