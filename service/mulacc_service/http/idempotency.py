"""`Idempotency-Key`, and the digest that ties a key to its request."""

import hashlib

from mulacc.errors import InvalidRequest
from mulacc.store import Key
from mulacc_service.http.transfer import Headers

MAX_KEY_LENGTH = 255
REPLAYED = {"Idempotent-Replayed": "true"}


class Fingerprint:
    """A request that asks for `what`, as its body arrives. `text` is its key, if it has one."""

    def __init__(self, headers: Headers, what: bytes) -> None:
        given = headers.get(b"idempotency-key")
        self.text = None if given is None else given.decode("latin-1").strip()
        if self.text is not None and not 1 <= len(self.text) <= MAX_KEY_LENGTH:
            raise InvalidRequest(
                f"an Idempotency-Key has 1 to {MAX_KEY_LENGTH} characters, not {len(self.text)}"
            )
        self._digest = hashlib.sha256(what)

    def add(self, piece: bytes | bytearray) -> None:
        if self.text:
            self._digest.update(piece)

    def key(self, rest: bytes | bytearray = b"") -> Key | None:
        """Once, with the rest of the body."""
        self.add(rest)
        return Key(self.text, self._digest.hexdigest()) if self.text else None
