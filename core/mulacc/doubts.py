"""Refuses an input that has two likely meanings."""

from collections.abc import Iterator
from contextlib import contextmanager

from mulacc.errors import AmbiguousInput


def doubt(text: str) -> None:
    raise AmbiguousInput(text)


@contextmanager
def collecting(doubts: list[str] | None = None) -> Iterator[list[str]]:
    yield [] if doubts is None else doubts
