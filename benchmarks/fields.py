"""The fields that people use, beside M4RI, M4RIE, python-flint and galois, on one thread."""

import ctypes
import ctypes.util
import functools
import importlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import flint
import numpy as np

import mulacc
from benchmarks.harness import MIB, best_seconds, duration, publish, table
from mulacc.fields import Field, Integers, parse_field
from mulacc.fields.limbs import Array

HEADER = ("product", "mulacc", "workspace", "peer", "its time", "times faster")
Row = tuple[str, ...]
rng = np.random.default_rng(0)


def check_sum(field: Field, found: Array, left: Array, right: Array) -> None:
    """One entry of a product, against Python's arithmetic."""
    terms = map(field.multiply, field.to_ints(left), field.to_ints(right))
    if field.to_ints(found) != functools.reduce(field.add, terms):
        raise AssertionError(f"a product over {field} is wrong")


def time_matrices(field: Field, c: Array, a: Array, b: Array) -> tuple[float, int]:
    metrics = mulacc.matmul_acc(c, a, b, field=field, threads=1)
    for i, j in ((0, 0), (-1, -1), (len(c) // 2, c.shape[1] // 3)):
        check_sum(field, c[i, j], a[i], b[:, j])
    seconds = best_seconds(lambda: mulacc.matmul_acc(c, a, b, field=field, threads=1))
    return seconds, metrics.memory.workspace_bytes


def random_matrices(field: Field, m: int, k: int, n: int) -> tuple[Array, Array, Array]:
    return field.zeros((m, n)), field.random(rng, (m, k)), field.random(rng, (k, n))


def row(name: str, ours: tuple[float, int], peer: str, theirs: float | None) -> Row:
    seconds, workspace = ours
    compared = (duration(theirs), f"{theirs / seconds:.3g}") if theirs else ("not installed", "")
    return name, duration(seconds), f"{workspace / MIB:.1f} MiB", peer, *compared


def c_function(library: str, name: str) -> Callable[..., Any]:
    """M4RI's and M4RIE's functions take and give words: pointers or small integers."""
    function = getattr(ctypes.CDLL(ctypes.util.find_library(library), ctypes.RTLD_GLOBAL), name)
    function.restype = ctypes.c_void_p
    return lambda *words: function(*map(ctypes.c_void_p, words))


@contextmanager
def c_matrices(library: str, prefix: str, *arguments: int) -> Iterator[list[int]]:
    matrices = [c_function(library, f"{prefix}_init")(*arguments) for _ in "cab"]
    for matrix in matrices:
        c_function(library, f"{prefix}_randomize")(matrix)
    yield matrices
    for matrix in matrices:
        c_function(library, f"{prefix}_free")(matrix)


def bits(n: int = 8192) -> Row:
    field, theirs = parse_field(2), None
    if ctypes.util.find_library("m4ri"):
        with c_matrices("m4ri", "mzd", n, n) as matrices:
            theirs = best_seconds(functools.partial(c_function("m4ri", "mzd_addmul"), *matrices, 0))
    return row(f"GF(2), n = {n}", time_matrices(field, *random_matrices(field, n, n, n)), "M4RI", theirs)


def octets(n: int = 2048) -> Row:
    field, theirs = parse_field("GF(2^8)"), None
    if ctypes.util.find_library("m4rie"):
        with c_matrices("m4rie", "mzed", c_function("m4rie", "gf2e_init")(0x11D), n, n) as matrices:
            theirs = best_seconds(functools.partial(c_function("m4rie", "mzed_addmul"), *matrices))
    return row(f"GF(2^8), n = {n}", time_matrices(field, *random_matrices(field, n, n, n)), "M4RIE", theirs)


def coding() -> Row:
    field = parse_field("GF(2^8)")
    c, a, b = random_matrices(field, 4, 10, 16 * MIB)
    theirs = best_seconds(functools.partial(np.copyto, b.copy(), b))
    return row(
        "GF(2^8), 4×10 times 10 rows of 16 MiB", time_matrices(field, c, a, b), "a copy of the rows", theirs
    )


def wide_matrices(n: int = 512) -> Row:
    field = parse_field("bn254")
    c, a, b = random_matrices(field, n, n, n)
    x, y = (flint.fmpz_mod_mat(field.to_ints(z), flint.fmpz_mod_ctx(field.order)) for z in (a, b))
    return row(f"BN254, n = {n}", time_matrices(field, c, a, b), "python-flint", best_seconds(lambda: x * y))


def wide_polynomials(length: int = 1 << 16) -> Row:
    field = parse_field("bn254")
    c, a, b = field.zeros((2 * length - 1,)), field.random(rng, (length,)), field.random(rng, (length,))
    x, y = (flint.fmpz_mod_poly_ctx(field.order)(field.to_ints(z)) for z in (a, b))
    workspace = mulacc.polymul_acc(c, a, b, field=field, threads=1).memory.workspace_bytes
    if field.to_ints(c) != [int(z) for z in (x * y).coeffs()]:
        raise AssertionError("a polynomial product over BN254 is wrong")
    ours = best_seconds(lambda: mulacc.polymul_acc(c, a, b, field=field, threads=1))
    return row(f"BN254, length {length}", (ours, workspace), "python-flint", best_seconds(lambda: x * y))


def extension(n: int = 512) -> Row:
    field = parse_field("GF(7^3)")
    c, a, b = random_matrices(field, n, n, n)
    x, y = map(importlib.import_module("galois").GF(7**3), (a, b))
    x[:2] @ y  # galois compiles its product at the first call
    return row(f"GF(7^3), n = {n}", time_matrices(field, c, a, b), "galois", best_seconds(lambda: x @ y))


def integers(n: int = 512) -> Iterator[Row]:
    a, b = rng.integers(-(1 << 63), 1 << 63, size=(2, n, n))
    x, y = flint.fmpz_mat(a.tolist()), flint.fmpz_mat(b.tolist())
    theirs = best_seconds(lambda: x * y)
    for field, storage in ((Integers.with_limbs(3), "3 limbs"), (parse_field("Z"), "Python integers")):
        ours = time_matrices(field, field.zeros((n, n)), a, b)
        yield row(f"Z, n = {n}, int64 into {storage}", ours, "python-flint", theirs)


def main() -> None:
    os.environ["OMP_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = "1"
    rows = [bits(), octets(), coding(), wide_matrices(), wide_polynomials(), extension(), *integers()]
    publish("fields", table(HEADER, rows))
