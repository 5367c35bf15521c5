"""`Idempotency-Key`, and the digest that ties a key to its request."""

import hashlib

from starlette.requests import Request

from mulacc.errors import InvalidRequest
from mulacc.store import Key

MAX_KEY_LENGTH = 255
REPLAYED = {"Idempotent-Replayed": "true"}


def key_text(request: Request) -> str | None:
    if (text := request.headers.get("idempotency-key")) is None:
        return None
    if not 1 <= len(text := text.strip()) <= MAX_KEY_LENGTH:
        raise InvalidRequest(f"an Idempotency-Key has 1 to {MAX_KEY_LENGTH} characters, not {len(text)}")
    return text


class Fingerprint:
    """A request that changes a buffer, as its body arrives. `text` is its key, if it has one."""

    def __init__(self, request: Request) -> None:
        self.text, scope = key_text(request), request.scope
        what = ascii(
            (request.method, scope["route"].path, scope["path_params"], scope["query_string"])
        ).encode()
        self._digest = hashlib.sha256(what)

    def add(self, piece: bytes | bytearray) -> None:
        if self.text:
            self._digest.update(piece)

    def key(self, rest: bytes | bytearray = b"") -> Key | None:
        """Once, with the rest of the body."""
        self.add(rest)
        return Key(self.text, self._digest.hexdigest()) if self.text else None
