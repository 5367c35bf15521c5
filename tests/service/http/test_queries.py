"""A query string is understood whole, or the request is refused."""

import re

import pytest

from tests.service.checks import problem, result, values_of


def test_every_route_refuses_an_unknown_parameter_before_it_does_anything(http, store):
    kept = store([[1, 2], [3, 4]])
    paths = result(http.get("/openapi.json"))["paths"]
    assert {"/buffers/{name}", "/healthz", "/matmul-acc", "/jobs/{id}"} < paths.keys()
    for template, methods in paths.items():
        path = re.sub(r"\{\w+\}", kept["buffer"], template)
        for method, operation in methods.items():
            assert "422" in operation["responses"], (method, template)
            response = http.request(method, f"{path}?row=0:1", json={"field": 7, "values": [1]})
            assert response.status_code == 422, (method, template)
            if method != "head":
                problem(response, 422, "invalid_request", says='unknown parameter "row"')
    assert values_of(http, kept) == [[1, 2], [3, 4]]


def test_the_refusal_says_what_the_route_takes(http):
    problem(http.get("/buffers/A/data?row=0:1"), 422, "invalid_request", says="takes rows, cols")
    problem(http.post("/matmul-acc?field=7", json={}), 422, "invalid_request", says="JSON body")
    problem(http.delete("/buffers/A?rows=0:1"), 422, "invalid_request", says="the whole")
    problem(http.get("/jobs?limit=1&limit=2"), 422, "invalid_request", says="twice")
    problem(http.get("/nothing?row=1"), 404, "not_found")


@pytest.mark.parametrize("path", ["/", "/docs", "/static/page.css"])
def test_a_link_to_a_page_may_have_gained_parameters(http, path):
    assert http.get(f"{path}?utm_source=mail").status_code == 200


@pytest.mark.parametrize("method", ["PUT", "PATCH"])
@pytest.mark.parametrize("field", ["Z/10+7", "1e9+7", "Z/1000000000+7"])
def test_a_plus_that_may_be_a_space_is_refused(http, store, method, field):
    kept = store([5], 107)
    response = http.request(method, f"/buffers/{kept['buffer']}/data?field={field}", content=b"[1]")
    problem(response, 422, "ambiguous_input", says="%2B")
    assert values_of(http, kept) == [5]


@pytest.mark.parametrize(
    ("query", "field"),
    [("Z/10%2B7", "GF(17)"), ("GF(2^4,+0x13)", "GF(2^4)"), ("GF(2%5E4%2C+x%5E4+%2B+x+%2b+1)", "GF(2^4)")],
)
def test_a_plus_that_can_only_be_one_thing_is_read(http, store, query, field):
    path = f"/buffers/{store([5])['buffer']}/data?field={query}"
    assert result(http.put(path, content=b"[1]"))["field"] == field
