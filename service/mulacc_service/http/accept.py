"""Chooses among the formats of an answer, by the request's Accept header (RFC 9110)."""

import re
from collections.abc import Sequence

from starlette.requests import Request

from mulacc.files import MEDIA_TYPES
from mulacc_service.runtime.problems import Problem

_ALIASES = {"application/octet-stream": MEDIA_TYPES["npy"]}
_QUALITY = re.compile(r";q=([01](?:\.[0-9]*)?|\.[0-9]+)")


class Accept:
    """Formats are named as in `MEDIA_TYPES`."""

    def __init__(self, request: Request) -> None:
        self._qualities: dict[str, float] = {}
        for choice in "".join(",".join(request.headers.getlist("accept")).lower().split()).split(","):
            media, stated = choice.partition(";")[0], _QUALITY.search(choice)
            self._qualities.setdefault(media, float(stated[1]) if stated else 1.0)
        for alias, media in _ALIASES.items():
            if alias in self._qualities:
                self._qualities.setdefault(media, self._qualities[alias])

    def quality(self, format: str) -> float | None:
        """That of the most specific range that covers it, if any does."""
        media = MEDIA_TYPES[format]
        ranges = media, media.partition("/")[0] + "/*", "*/*"
        return next((self._qualities[x] for x in ranges if x in self._qualities), None)

    def choose(self, formats: Sequence[str]) -> str:
        """The best of them. Among equals that is the one named first, and then the first of `formats`.

        A header that covers none of them gets the first. One that refuses that too gets 406.
        """
        order = [*self._qualities]

        def rank(format: str) -> tuple[float, int]:
            media = MEDIA_TYPES[format]
            return self.quality(format) or 0.0, -(order.index(media) if media in order else len(order))

        if self.quality(best := max(formats, key=rank)):
            return best
        if self.quality(formats[0]) is None:
            return formats[0]
        raise not_acceptable(
            f"this answer can only be {' or '.join(MEDIA_TYPES[x] for x in formats)}, which Accept refuses"
        )


def not_acceptable(reason: str) -> Problem:
    return Problem(406, "not_acceptable", reason)
