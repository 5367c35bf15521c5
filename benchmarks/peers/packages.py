"""Peers from PyPI: the python-flint wheel, NumPy and galois."""

import math
from collections.abc import Callable
from functools import partial
from importlib import import_module, metadata
from typing import Any

import numpy as np

from benchmarks.harness import Array
from benchmarks.peers.peer import Entry, Form, Peer, Work, is_modular
from mulacc.fields import Field


def _kept(compute: Callable[[], Any], read: Callable[[Any], Array], work: Work) -> Entry:
    """An entry for an expression that makes its result."""
    held = None

    def multiply() -> None:
        nonlocal held
        held = compute()

    return Entry(multiply, lambda: read(held), 8 * math.prod(work.shape) * (work.field.limbs or 1))


def _wheel_takes(form: Form, field: Field, size: int) -> bool:
    return form not in ("batch", "parity") and field.degree == 1


def _wheel(work: Work, *, divide: bool = False) -> Entry:
    """`c + a*b`, as its users write an accumulation."""
    import flint

    field, modulus, is_matrix = work.field, work.field.order, work.form == "matrix"

    def make(values: list[Any]) -> Any:
        if modulus is None:
            return (flint.fmpz_mat if is_matrix else flint.fmpz_poly)(values)
        if modulus < 1 << 64:
            return (flint.nmod_mat if is_matrix else flint.nmod_poly)(values, modulus)
        if is_matrix:
            return flint.fmpz_mod_mat(values, flint.fmpz_mod_ctx(modulus))
        return flint.fmpz_mod_poly_ctx(modulus)(values)

    def read(result: Any, size: int = math.prod(work.shape)) -> Array:
        values = list(map(int, result.entries() if is_matrix else result.coeffs()))
        return field.from_ints(values + [0] * (size - len(values)), (size,))

    divisor = work.divisor and make(work.divisor)
    if work.form == "negacyclic":
        n = work.shape[-1]
        pairs = [(make(x), make(y)) for x, y in zip(*map(field.to_ints, (work.a, work.b)), strict=True)]

        def loop() -> list[Any]:
            if divide:
                return [x * y % divisor for x, y in pairs]
            return [(z := x * y).truncate(n) - z.right_shift(n) for x, y in pairs]

        return _kept(loop, lambda results: np.array([read(each, n) for each in results]), work)
    a = make(field.to_ints(work.a))
    b = a if work.b is work.a else make(field.to_ints(work.b))
    c = make(field.to_ints(field.zeros(work.shape)))
    return _kept((lambda: c + a * b % divisor) if work.divisor else (lambda: c + a * b), read, work)


def _numpy_takes(form: Form, field: Field, size: int) -> bool:
    return form == "batch" and is_modular(field) and size * (field.characteristic - 1) ** 2 < 1 << 64


def _numpy(work: Work) -> Entry:
    """`a @ b` in `int64`. The reduction is not timed."""
    a, b, c = work.a.astype(np.int64), work.b.astype(np.int64), np.full(work.shape, 0, np.int64)
    return Entry(partial(np.matmul, a, b, out=c), lambda: c.view(np.uint64) % work.field.characteristic)


def _galois(work: Work) -> Entry:
    field = import_module("galois").GF(work.field.order, irreducible_poly=work.field.irreducible_poly)
    a, b = field(work.a), field(work.b)
    return _kept(lambda: a @ b, np.asarray, work)


def _galois_takes(form: Form, field: Field, size: int) -> bool:
    return form == "matrix" and field.degree > 1 and field.characteristic > 2 and not field.limbs


WHEEL = Peer("python-flint", partial(metadata.version, "python-flint"), _wheel_takes, _wheel)
WHEEL_DIVIDING = Peer(
    "python-flint-%", WHEEL.build, lambda form, *_: form == "negacyclic", partial(_wheel, divide=True)
)
NUMPY = Peer("NumPy", partial(metadata.version, "numpy"), _numpy_takes, _numpy)
GALOIS = Peer("galois", partial(metadata.version, "galois"), _galois_takes, _galois)
