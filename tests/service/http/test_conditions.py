import pytest

from mulacc.store import VersionConflict
from mulacc_service.client import Client
from tests.service.checks import problem, result, values_of

M = [[1, 2], [3, 4]]
FORMATS = ("json", "npy", "csv")


def tags_of(http, url):
    downloads = [http.get(f"{url}/data", params={"format": format}) for format in FORMATS]
    return [response.headers["etag"] for response in (http.get(url), *downloads)]


def test_no_tag_of_a_deleted_buffer_matches_its_successor(http, store):
    operand = store([[0, 0], [0, 0]])
    url, body = f"/buffers/{operand['buffer']}", {"field": 17, "values": M}
    old = tags_of(http, url)
    http.delete(url)
    assert http.put(url, json=body).json()["version"] == 1
    for tag in old:
        stale = {"If-Match": tag}
        for response in (
            http.post("/matmul-acc", json={"a": M, "b": M, "c": operand}, headers=stale),
            http.put(url, json=body, headers=stale),
            http.put(f"{url}/data", content=b"[1]", headers=stale),
            http.get(f"{url}/data", headers=stale),
            http.delete(url, headers=stale),
        ):
            problem(response, 412, "version_conflict")
        for place in (url, *(f"{url}/data?format={format}" for format in FORMATS)):
            assert http.get(place, headers={"If-None-Match": tag}).status_code == 200
    assert values_of(http, operand) == M


def test_each_format_has_its_own_tag(http, store):
    url = f"/buffers/{store(M)['buffer']}"
    tags = tags_of(http, url)
    assert len(set(tags)) == 4
    for accept, own in zip(("application/json", "application/x-npy", "text/csv"), tags[1:], strict=True):
        for tag in tags[1:]:
            response = http.get(f"{url}/data", headers={"Accept": accept, "If-None-Match": tag})
            assert response.status_code == (304 if tag == own else 200)
            assert (response.headers["etag"], response.headers["vary"]) == (own, "Accept")


def test_any_current_tag_or_the_version_lets_a_change_through(http, store):
    operand = store([0])
    url, product = f"/buffers/{operand['buffer']}", {"a": [1], "b": [1], "c": operand}
    for turn in range(7):
        tags, version = tags_of(http, url), result(http.get(url))["version"]
        condition = {"If-Match": [*tags, f"W/{tags[1]}", f'"{version}"', f'"0", {tags[0]}'][turn]}
        applied = http.post("/polymul-acc", json=product, headers=condition)
        assert applied.headers["etag"] == http.get(url).headers["etag"]
        problem(http.post("/polymul-acc", json=product, headers=condition), 412, "version_conflict")
    assert values_of(http, operand) == [7]


def test_a_list_of_tags_may_come_in_several_lines(http, store):
    url, body = f"/buffers/{store(M)['buffer']}", {"field": 17, "values": M}
    lines = [("If-None-Match", '"7"'), ("If-None-Match", '"1"')]
    problem(http.put(url, json=body, headers=lines), 412, "version_conflict")
    result(http.put(url, json=body, headers=[("If-Match", '"7"'), ("If-Match", '"1"')]))


def test_the_client_takes_a_tag_for_a_version(server):
    with Client(server.url, trust_env=False) as client:
        first = client.buffers.upload("tagged", M, field=17)
        client.buffers.delete("tagged", if_version=first.etag)
        second = client.buffers.create("tagged", (2, 2), field=17)
        with pytest.raises(VersionConflict):
            client.buffers.upload("tagged", M, field=17, if_version=first.etag)
        assert client.buffers.describe("tagged").etag == second.etag
        client.buffers.delete("tagged", if_version=second.version)
