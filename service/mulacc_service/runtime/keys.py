"""The API keys, and what each may do."""

import hashlib
import itertools
from pathlib import Path
from typing import Literal

from mulacc.errors import InvalidRequest
from mulacc.files import decode_text
from mulacc_service.settings import Settings

Right = Literal["read", "write"]


class Keys:
    """Keys are looked up by their digests, so the time of a refusal tells nothing of them."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._rights: dict[bytes, Right] = {}
        self.read()

    def right_of(self, key: bytes) -> Right | None:
        return self._rights.get(hashlib.sha256(key).digest())

    def read(self, *, may_be_empty: bool = False) -> int:
        """Take the keys anew, and give the number in the file. After a refusal they are as before."""
        path, own = self._settings.api_key_file, self._settings.api_key
        rights = _from_file(path.expanduser()) if path else {}
        if path and not (rights or own or may_be_empty):
            raise InvalidRequest(f"the key file {path} has no key")
        every: dict[str, Right] = {own.get_secret_value(): "write", **rights} if own else rights
        self._rights = {hashlib.sha256(key.encode()).digest(): right for key, right in every.items()}
        return len(rights)


def _from_file(path: Path) -> dict[str, Right]:
    """No message quotes the file."""
    try:
        lines = decode_text(path.read_bytes()).split("\n")
    except OSError as error:
        raise InvalidRequest(f"the key file {path} cannot be read: {error.strerror}") from None
    rights: dict[str, Right] = {}
    for number, line in enumerate(lines, 1):
        key, *rest = line.split() or ["#"]
        if key.startswith("#"):
            continue
        rest = [word.lower() for word in itertools.takewhile(lambda word: not word.startswith("#"), rest)]
        if rest not in ([], ["read-only"]) or key.lower() == "read-only":
            raise InvalidRequest(f"line {number} of the key file {path} must be a key, and perhaps read-only")
        right: Right = "read" if rest else "write"
        if rights.setdefault(key, right) != right:
            raise InvalidRequest(f"line {number} of the key file {path} repeats a key with another right")
    return rights
