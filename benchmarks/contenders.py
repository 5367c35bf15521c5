"""mulacc and its peers, each set up to multiply the same operands, held in its own format."""

import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import mulacc
from benchmarks.compiled import peer_library
from mulacc.fields import Field
from mulacc.fields.limbs import Array

NTL_WIDEST = 1 << 60


class Entry(NamedTuple):
    """After one `multiply`, `result` gives a·b. `allocates` is the result's bytes, if `multiply` makes it."""

    multiply: Callable[[], object]
    result: Callable[[], Array]
    allocates: int = 0


def product_shape(a: Array) -> tuple[int, ...]:
    return a.shape if a.ndim == 2 else (2 * len(a) - 1,)


def ours(field: Field, a: Array, b: Array, **options: Any) -> Entry:
    c = np.full(product_shape(a), 0, field.dtype)
    verb = mulacc.matmul_acc if a.ndim == 2 else mulacc.polymul_acc
    return Entry(lambda: verb(c, a, b, field=field, threads=1, **options), lambda: c)


def wheel(field: Field, a: Array, b: Array) -> Entry:
    import flint

    make = flint.nmod_mat if a.ndim == 2 else flint.nmod_poly
    x, y = make(a.tolist(), field.order), make(b.tolist(), field.order)
    size = int(np.prod(product_shape(a)))
    held: list[Any] = []

    def multiply() -> None:
        held[:] = [x * y]

    def result() -> Array:
        values = held[0].entries() if a.ndim == 2 else held[0].coeffs()
        return np.pad(np.fromiter(map(int, values), np.uint64), (0, size - len(values)))

    return Entry(multiply, result, 8 * size)


def ntl(field: Field, a: Array, b: Array, *, karatsuba: bool = False) -> Entry | None:
    """NTL holds one pair of operands, so an entry serves until the next is made."""
    library = peer_library("ntl_matrix" if a.ndim == 2 else "ntl", "-lntl")
    if not library or field.characteristic >= NTL_WIDEST:
        return None
    x, y, z = a.astype(np.uint64), b.astype(np.uint64), np.zeros(product_shape(a), np.uint64)
    own_roots = () if a.ndim == 2 else (len(z) <= 1 << field.two_adicity,)
    library.prepare(
        ctypes.c_long(field.characteristic), *own_roots, x.ctypes, y.ctypes, ctypes.c_long(len(x))
    )

    def result() -> Array:
        library.fetch(z.ctypes, ctypes.c_long(z.size))
        return z

    return Entry(lambda: library.multiply(karatsuba), result, 0 if a.ndim == 2 else z.nbytes)


def fflas(field: Field, a: Array, b: Array, target: str = "native") -> Entry | None:
    """In floats or doubles, centred on 0, which is its fastest way and holds primes up to 2^26."""
    prime = field.characteristic
    library = peer_library("fflas", f"-march={target}", "-lgivaro", "-lgmpxx", "-lgmp", "-lopenblas")
    if not library or a.ndim != 2 or prime >= 1 << 26:
        return None
    dtype = np.dtype(np.float32 if prime < 1 << 9 else np.float64)
    x, y = (np.where(m > prime // 2, m.astype(dtype) - prime, m.astype(dtype)) for m in (a, b))
    z, call = np.full_like(x, 0), getattr(library, f"multiply_{dtype}")
    sizes = ctypes.c_long(prime), ctypes.c_long(len(x))
    return Entry(lambda: call(*sizes, z.ctypes, x.ctypes, y.ctypes), lambda: z % prime)


CONTENDERS: dict[str, Callable[..., Entry | None]] = {
    "mulacc": ours,
    "wheel": wheel,
    "NTL": ntl,
    "FFLAS": fflas,
}
