"""Doubts about how an input was read: warnings in the library, and a list for whoever collects them."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache, wraps
from typing import Any, ParamSpec, TypeVar

from mulacc.errors import AmbiguousInput

P = ParamSpec("P")
T = TypeVar("T")

_collected: ContextVar[list[str] | None] = ContextVar("doubts", default=None)

# How many doubts there have been, for whoever would skip a reading next time only if it raised none.
raised = 0


def doubt(text: str) -> None:
    """Say how an input was read, what else it may mean, and which switch settles it."""
    global raised
    raised += 1
    collected = _collected.get()
    if collected is None:
        warnings.warn(text, AmbiguousInput, stacklevel=_caller_level())
    elif text not in collected:
        collected.append(text)


@contextmanager
def collecting(doubts: list[str] | None = None) -> Iterator[list[str]]:
    """While it lasts, this thread's or task's doubts are added to a list, and raise no warning."""
    doubts = [] if doubts is None else doubts
    token = _collected.set(doubts)
    try:
        yield doubts
    finally:
        _collected.reset(token)


def cached_with_doubts(read: Callable[P, T]) -> Callable[P, T]:
    """`lru_cache` for a reader: every call raises its doubts, and not only the first."""

    def with_doubts(*args: Any, **options: Any) -> tuple[T, list[str]]:
        with collecting() as doubts:
            return read(*args, **options), doubts

    once: Callable[..., tuple[T, list[str]]] = lru_cache(maxsize=256)(with_doubts)

    @wraps(read)
    def again(*args: P.args, **options: P.kwargs) -> T:
        value, doubts = once(*args, **options)
        for text in doubts:
            doubt(text)
        return value

    return again


def _caller_level() -> int:
    """The level of the nearest frame that is not ours, so that the warning names the user's line."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("mulacc.", "mulacc_service.")):
        level, frame = level + 1, frame.f_back
    return level
