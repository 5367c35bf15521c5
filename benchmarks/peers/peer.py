"""What the grid asks of a peer."""

import ctypes
from collections.abc import Callable
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import DTypeLike

from benchmarks.harness import Array, Call
from mulacc.fields import Field

Product = Literal["matrix", "polynomial", "batch", "negacyclic", "remainder", "parity", "toeplitz"]
Solving = Literal["rank", "inv", "solve", "rref", "division"]
Form = Product | Solving
SOLVING = get_args(Solving)


class Work(NamedTuple):
    """One job, in mulacc's arrays. `b is a` in a square, and `divisor` has ascending coefficients."""

    form: Form
    field: Field
    a: Array
    b: Array
    shape: tuple[int, ...]
    divisor: list[int] | None = None


class Entry(NamedTuple):
    """A contender with the operands in its own format.

    After `multiply`, `result` gives the values of a·b in row-major order: words, limbs past 64 bits, and
    Python integers over Z. A division gives its remainder and then its quotient. `allocates` is the bytes of
    the result, if `multiply` makes it.
    """

    multiply: Call
    result: Callable[[], Array]
    allocates: int = 0


class Peer(NamedTuple):
    """`build` loads it and says which build it is, or raises `Missing`. `takes` a form, a ring and a size."""

    name: str
    build: Callable[[], str]
    takes: Callable[[Form, Field, int], bool]
    enter: Callable[[Work], Entry]


def is_modular(field: Field, below: int = 1 << 513) -> bool:
    """Whether it is Z/n, with n below that bound."""
    return field.degree == 1 and 0 < field.characteristic < below


def binary_polynomial(field: Field) -> int:
    """The bits of the polynomial that defines GF(2^k), or 0 for any other ring."""
    if field.characteristic != 2 or field.degree == 1:
        return 0
    return 1 << field.degree | field.multiply(1 << (field.degree - 1), 2)


def held_by(driver: ctypes.CDLL, name: str, work: Work, dtype: DTypeLike, method: str | None = None) -> Entry:
    """An entry for a driver that holds the operands: it has NAME_set, NAME_multiply and NAME_get."""
    a, b = work.a.astype(dtype), work.b.astype(dtype)
    getattr(driver, f"{name}_set")(a.ctypes, b.ctypes, ctypes.c_long(len(a)))

    def result() -> Array:
        c: Array = np.zeros(work.shape, dtype)
        getattr(driver, f"{name}_get")(c.ctypes, ctypes.c_long(c.size))
        return c

    return Entry(getattr(driver, f"{name}_{method or 'multiply'}"), result)
