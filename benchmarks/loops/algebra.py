"""Far powers, inverses, and products and divisions by a modulus."""

from collections.abc import Iterator
from functools import partial

import flint
import numpy as np

import mulacc
from benchmarks.loops import Bound
from mulacc.fields.limbs import Array

_PRIMES = {"4591": 4591, "998244353": 998244353, "2^60 − 93": 2**60 - 93}
_rng = np.random.default_rng(0)


def loops() -> Iterator[Bound]:
    for name, p in _PRIMES.items():
        yield from _beside_flint(name, p)
    for name, p in list(_PRIMES.items())[1:]:
        yield from _dense_modulus(name, p)
    yield _cyclic()
    yield _sparse_divisor()


def _monic(p: int, degree: int) -> Array:
    f = _rng.integers(p, size=degree + 1, dtype=np.uint64)
    f[-1] = 1
    return f


def _beside_flint(name: str, p: int) -> Iterator[Bound]:
    x = np.array([0, 1], np.uint64)
    for degree in (12, 100, 760):
        f = _monic(p, degree)
        modulus = flint.nmod_poly(f.tolist(), p)
        ours = partial(mulacc.polypow, x, 10**18, modulo=f, field=p, threads=1)
        theirs = partial(flint.nmod_poly([0, 1], p).pow_mod, 10**18, modulus)
        assert flint.nmod_poly(ours().tolist(), p) == theirs()
        yield Bound(f"x^(10^18) modulo degree {degree}, over {name}", ours, 2, "python-flint", theirs)
    a = _monic(p, degree - 1)
    ours = partial(mulacc.polyinv, a, modulo=f, field=p, threads=1)
    theirs = partial(flint.nmod_poly(a.tolist(), p).xgcd, modulus)
    assert flint.nmod_poly(ours().tolist(), p) == theirs()[1]
    yield Bound(f"an inverse modulo degree {degree}, over {name}", ours, 2, "python-flint", theirs)


def _dense_modulus(name: str, p: int) -> Iterator[Bound]:
    degree = 30_000
    f, a, b = _monic(p, degree), _monic(p, degree - 1), _monic(p, degree - 1)
    x, y, modulus = (flint.nmod_poly(z.tolist(), p) for z in (a, b, f))
    plain = partial(mulacc.polymul_acc, np.zeros(2 * degree - 1, np.uint64), a, b, field=p, threads=1)
    for kind, modulo, at_most in (("dense", f, 7), ("Fixed", mulacc.fixed(f, field=p), 3.5)):
        c = np.zeros(degree, np.uint64)
        ours = partial(mulacc.polymul_acc, c, a, b, modulo=modulo, field=p, threads=1)
        ours()
        assert flint.nmod_poly(c.tolist(), p) == x * y % modulus
        work = f"a product modulo a {kind} polynomial of degree 30,000, over {name}"
        yield Bound(work, ours, at_most, "the plain product", plain)


def _cyclic() -> Bound:
    field, n = mulacc.parse_field("bls12-381"), 4096
    a, b, c, whole = (
        field.random(_rng, (n,)),
        field.random(_rng, (n,)),
        field.zeros((n,)),
        field.zeros((2 * n,)),
    )
    ours = partial(mulacc.polymul_acc, c, a, b, modulo="x^4096 - 1", field=field, threads=1)
    plain = partial(mulacc.polymul_acc, whole, a, b, field=field, threads=1)
    ours(), plain()
    terms = field.to_ints(whole)
    assert field.to_ints(c) == [*map(field.add, terms[:n], terms[n:])]
    return Bound("a product modulo x^4096 − 1, over BLS12-381", ours, 1.3, "the plain product", plain)


def _sparse_divisor() -> Bound:
    p, n = 2**60 - 93, 1 << 16
    a, b = _rng.integers(p, size=4 * n, dtype=np.uint64), np.zeros(n + 1, np.uint64)
    b[[0, n]] = p - 1, 1
    ours = partial(mulacc.polydivmod, a, b, field=p, threads=1)
    assert np.array_equal(ours()[1], a.reshape(4, n).sum(axis=0) % np.uint64(p))
    baseline = partial(np.remainder, a, np.uint64(p))
    return Bound("dividing 2^18 coefficients by x^65536 − 1", ours, 3, "NumPy's % on as many", baseline)
