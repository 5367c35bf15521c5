"""A client that offers another protocol, as Java's and `curl --http2` do, is answered in HTTP/1.1."""

import json
import socket
from contextlib import closing
from http.client import HTTPConnection

import pytest

OFFER = {
    "Connection": "Upgrade, HTTP2-Settings",
    "Upgrade": "h2c",
    "HTTP2-Settings": "AAMAAABkAAQCAAAAAAIAAAAA",
}
PRODUCT = json.dumps({"field": 7, "a": [[2]], "b": [[3]]}).encode()


@pytest.mark.parametrize(
    "offer", [OFFER, {"Connection": "upgrade", "Upgrade": "websocket"}], ids=["h2c", "ws"]
)
@pytest.mark.parametrize("body", [PRODUCT, PRODUCT + b" " * 300_000, [PRODUCT[:9], PRODUCT[9:]]], ids=len)
def test_the_body_is_read_and_the_connection_goes_on(server, offer, body):
    with closing(HTTPConnection("127.0.0.1", server.port)) as connection:
        for _ in range(2):
            connection.request("POST", "/matmul-acc", body, offer | {"Content-Type": "application/json"})
            answer = connection.getresponse()
            assert (answer.status, answer.version, json.load(answer)["c"]) == (200, 11, [[6]])
        connection.request("GET", "/healthz", headers=offer)
        assert connection.getresponse().status == 200


def test_requests_in_one_packet(server):
    def request(connection):
        head = f"POST /matmul-acc HTTP/1.1\r\nHost: localhost\r\nConnection: {connection}\r\nUpgrade: h2c\r\n"
        return (
            f"{head}Content-Type: application/json\r\nContent-Length: {len(PRODUCT)}\r\n\r\n".encode()
            + PRODUCT
        )

    with socket.create_connection(("127.0.0.1", server.port)) as connection:
        connection.sendall(request("Upgrade") * 2 + request("Upgrade, close"))
        assert connection.makefile("rb").read().count(b'"c":[[6]]') == 3
