"""The options that every product takes, and their checks."""

import functools
import operator
import time
from collections.abc import Mapping
from contextlib import suppress
from types import MappingProxyType
from typing import Any, NamedTuple

from mulacc._kernels.shortcuts import Unchanging
from mulacc.errors import InvalidRequest, InvalidValue, MulaccError, TooLarge
from mulacc.fields import Field
from mulacc.fields.foreign import own_field
from mulacc.machine import available_threads, free_memory, physical_memory
from mulacc.operands.carried import find_field
from mulacc.operands.coefficients import packed_element, prime_field
from mulacc.operands.limbs import reads_as_limbs
from mulacc.operands.memo import Memo
from mulacc.sharing import Durability

MOST_THREADS = 256
_MOST_WORKSPACE = physical_memory()


class Auto(NamedTuple):
    """`workspace_bytes="auto"`, perhaps under a limit of the caller's."""

    most_bytes: int = _MOST_WORKSPACE

    def cap(self) -> int:
        """Up to half of the free memory. It is a power of two, so that plans are found in their caches."""
        return min(1 << (_free_memory_in(int(time.monotonic())) // 4).bit_length(), self.most_bytes)


_UNLIMITED = Auto()


@functools.lru_cache(maxsize=1)
def _free_memory_in(second: int) -> int:
    return free_memory()


class Choices(NamedTuple):
    """Options once checked."""

    field: Field
    alpha: int
    beta: int
    algorithm: Any
    workspace: int | None
    threshold: int | None
    threads: int
    borrow: bool | None
    verify: bool
    auto: Auto
    reduce: bool = False
    coefficients: bool = False
    durability: Durability | None = "journal"  # None if `Unguarded`
    private: frozenset[str] = frozenset()  # the inputs that are no caller's arrays, and so may be borrowed
    overwrite: bool | frozenset[str] = False  # or the only operands that may be overwritten
    fixed: Mapping[str, Memo] = MappingProxyType({})  # of the inputs that never change, such as a `Fixed`

    @property
    def stored(self) -> Field:
        """The ring of the numbers in the operands."""
        return prime_field(self.field) if self.coefficients else self.field


class Unguarded:
    """The `durability` of our own callers that journal what is written, or drop it after any stop."""


def check_options(
    operands: Mapping[str, Any],
    own: Mapping[str, Any] = MappingProxyType({}),
    /,
    field: Any = None,
    alpha: int = 1,
    beta: int = 1,
    algorithm: Any = "auto",
    workspace_bytes: int | str | None = None,
    threshold: int | None = None,
    threads: int | None = None,
    borrow: bool | None = None,
    verify: bool = False,
    auto: Auto = _UNLIMITED,
    reduce: bool = False,
    coefficients: bool = False,
    durability: object = "journal",
    private: frozenset[str] = frozenset(),
    overwrite: object = False,
    fixed: Mapping[str, Memo] = MappingProxyType({}),
) -> Choices:
    """Check the options of a product of these operands, and with the verb's `own` options.

    `auto` is what "auto" takes, or would if advised.
    """
    if not isinstance(algorithm, str) and not hasattr(algorithm, "recursive"):
        kind = type(algorithm).__name__
        raise InvalidRequest(f"algorithm must be a name or a compiled formula, not {kind}", "/algorithm")
    ring = find_field(field, {**operands, **own} if own else operands)
    if coefficients is not False and (coefficients := check_flag("coefficients", coefficients)):
        _check_unpacked(operands, ring)
        alpha, beta = packed_element("alpha", alpha, ring), packed_element("beta", beta, ring)
    return Choices(
        ring,
        1 if type(alpha) is int and alpha == 1 else check_element("alpha", alpha, ring),
        1 if type(beta) is int and beta == 1 else check_element("beta", beta, ring),
        algorithm,
        None if workspace_bytes is None else _workspace(workspace_bytes, auto),
        None if threshold is None else check_count("threshold", threshold, 1, 1 << 62),
        available_threads() if threads is None else check_count("threads", threads, 1, MOST_THREADS),
        None if borrow is None else check_flag("borrow", borrow),
        verify is not False and check_flag("verify", verify),
        auto,
        reduce is not False and check_flag("reduce", reduce),
        coefficients,
        check_durability(durability),
        private,
        overwrite if isinstance(overwrite, frozenset) else check_flag("overwrite", overwrite),
        fixed,
    )


def check_durability(value: object) -> Durability | None:
    if value is Unguarded:
        return None
    if isinstance(value, str) and value in ("journal", "none"):
        return "journal" if value == "journal" else "none"
    raise InvalidRequest(f"durability must be 'journal' or 'none', not {repr(value)[:80]}", "/durability")


def _check_unpacked(operands: Mapping[str, Any], field: Field) -> None:
    prime_field(field)
    for name, operand in operands.items():
        if field.degree > 1 and own_field(operand) and not isinstance(operand, Unchanging):
            detail = f"{name} brings its field, so its elements are packed: leave out coefficients"
            raise InvalidRequest(
                f"{detail}, or for galois pass {name}.vector()[..., ::-1].tolist()", f"/{name}"
            )


def check_element(name: str, value: Any, field: Field) -> int:
    """The element that an option such as alpha names."""
    field.check_own(value, name)
    if isinstance(value, bool):
        raise InvalidValue(f"{name} must be an integer, not {value}", f"/{name}")
    try:
        return field.element(field.to_ints(value) if reads_as_limbs(value, field, None, 0) else value)
    except MulaccError as error:
        raise type(error)(f"{name}: {error.detail}", f"/{name}") from None


def _workspace(value: Any, auto: Auto) -> int:
    if not isinstance(value, str):
        return check_count("workspace_bytes", value, 0, _MOST_WORKSPACE)
    if value != "auto":
        detail = f"workspace_bytes must be an integer of at least 0 or 'auto', not {value[:80]!r}"
        raise InvalidRequest(detail, "/workspace_bytes")
    return auto.cap()


def check_count(name: str, value: Any, least: int, useful: int) -> int:
    """These are all upper bounds, so one past what could be used is lowered rather than refused."""
    count = least - 1
    with suppress(TypeError):  # Every array has `__index__`, and most refuse.
        count = operator.index(value)
    if isinstance(value, bool) or count < least:
        raise InvalidRequest(f"{name} must be an integer of at least {least}, not {value!r}", f"/{name}")
    return min(count, useful)


def check_length(name: str, value: Any, least: int, bits: int) -> int:
    """The length of a result, which is refused past 2^bits."""
    if (length := check_count(name, value, least, (1 << bits) + 1)) > 1 << bits:
        raise TooLarge(f"{name} is at most 2^{bits}", f"/{name}")
    return length


def check_flag(name: str, value: Any) -> bool:
    if getattr(value, "ndim", 0) or value not in (True, False):
        raise InvalidRequest(f"{name} must be True or False, not {value!r}", f"/{name}")
    return bool(value)
