"""Codes and linear algebra in a loop: block Wiedemann's product, small inverses, and solves from factors."""

import ctypes
from collections.abc import Iterator
from functools import partial

import flint
import numpy as np
import scipy.sparse

import mulacc
from benchmarks.loops import Bound, Race
from benchmarks.peers.finding import driver
from mulacc import linalg
from mulacc.fields.limbs import Array

PRIMES = {"16 bits": 65521, "60 bits": 2**60 - 93}


def _sparse_by_packed(rng: np.random.Generator, n: int = 1 << 18, weight: int = 32) -> Race:
    starts = np.arange(0, (n + 1) * weight, weight, dtype=np.int32)
    columns = np.sort(rng.integers(n, size=(n, weight), dtype=np.int32)).ravel()
    a = scipy.sparse.csr_array((np.ones(n * weight, np.uint8), columns, starts), (n, n))
    x, y, z = rng.integers(1 << 64, size=(n, 1), dtype=np.uint64), *np.zeros((2, n, 1), np.uint64)
    c, b = (mulacc.Bits(words, 64, bitorder="little") for words in (y, x))
    ours = partial(mulacc.matmul_acc, c, a, b, threads=1)

    def theirs() -> None:
        driver("xors").add_product(ctypes.c_long(n), *(v.ctypes for v in (starts, columns, x, z)))

    ours()
    theirs()
    assert np.array_equal(y, z)
    work, rival = "sparse GF(2), 2^18 rows of 32, times 64 packed vectors", "a plain loop of XORs"
    return Race(work, ours, 0.6, rival, 1.5, {rival: theirs})


def _invertible(rng: np.random.Generator, p: int, count: int, n: int) -> Array:
    a = mulacc.parse_field(p).random(rng, (count + 9, n, n))
    chosen: Array = a[linalg.rank(a, field=p) == n][:count]
    return chosen


def _small_inverses(rng: np.random.Generator, name: str, p: int) -> Iterator[Bound]:
    a = _invertible(rng, p, 5000, 4)
    theirs, ours = [flint.nmod_mat(x.tolist(), p) for x in a], partial(linalg.inv, a, field=p, threads=1)
    assert ours()[-1].ravel().tolist() == [*map(int, theirs[-1].inv().entries())]
    beside = "a loop of python-flint"
    yield Bound(f"5,000 inverses of 4×4, {name}", ours, 1, beside, lambda: [x.inv() for x in theirs])
    product = partial(mulacc.matmul_acc, a[0].copy(), a[1], a[2], field=p)
    beside = "a repeated `matmul_acc`"
    yield Bound(f"a 4×4 `matmul`, {name}", partial(mulacc.matmul, a[1], a[2], field=p), 3, beside, product)
    yield Bound(f"a 4×4 `inv`, {name}", partial(linalg.inv, a[1], field=p), 8, beside, product)


def _solve_from_factors(rng: np.random.Generator, name: str, p: int, n: int = 600) -> Bound:
    a, x = (field := mulacc.parse_field(p)).random(rng, (n, n)), field.random(rng, (n,))
    product = partial(mulacc.matmul, a, x, field=p, threads=1)
    ours = partial(linalg.factor(a, field=p, threads=1).solve, product())
    assert np.array_equal(ours(), x)
    return Bound(f"a solve from factors, n = {n}, {name}", ours, 5, "a matrix times a vector", product)


def loops() -> Iterator[Race | Bound]:
    rng = np.random.default_rng(0)
    yield _sparse_by_packed(rng)
    for name, p in PRIMES.items():
        yield from _small_inverses(rng, name, p)
        yield _solve_from_factors(rng, name, p)
