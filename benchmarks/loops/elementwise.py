"""Products element by element, inverses, and BabyBear's quartic extension as coefficients."""

from collections.abc import Callable, Iterator
from functools import partial

import mulacc
from benchmarks.harness import Call, random_arrays, verified
from benchmarks.loops import Bound, Race

PRIME_60, BABYBEAR4 = "GF(2^60-2^18+1)", "GF(babybear^4, x^4-11)"
COUNT, LENGTH = 1 << 16, 10**6
Verb = Callable[..., mulacc.Metrics]


def _in_babybear(verb: Verb, sizes: tuple[int, ...], *, quartic: bool) -> Call:
    arrays = random_arrays(mulacc.parse_field("babybear"), *((n, 4) if quartic else (n,) for n in sizes))
    return verified(verb, BABYBEAR4 if quartic else "babybear", arrays, coefficients=quartic).call


def _beside_babybear(work: str, verb: Verb, sizes: tuple[int, ...], at_most: float) -> Bound:
    ours, baseline = (_in_babybear(verb, sizes, quartic=quartic) for quartic in (True, False))
    return Bound(work, ours, at_most, "the same in BabyBear", baseline)


def _reciprocal(name: str, spec: str) -> Bound:
    field = mulacc.parse_field(spec)
    a, b = random_arrays(field, (COUNT,), (COUNT,))
    inverses = partial(mulacc.reciprocal, a, field=field, threads=1)
    inverses(verify=True)
    products = partial(mulacc.mul, a, b, field=field, threads=1)
    return Bound(f"`reciprocal`, 2^16, {name}", inverses, 5, "`mul`", products)


def loops() -> Iterator[Race | Bound]:
    arrays = random_arrays(mulacc.parse_field(PRIME_60), *[(COUNT,)] * 3)
    ours = verified(mulacc.mul_acc, PRIME_60, arrays).call
    yield Race("elementwise c += a·b, 2^16, 60 bits", ours, 0.8, "tfhe-ntt", 0.0176)
    yield _beside_babybear("elementwise c += a·b, 2^16, BabyBear⁴", mulacc.mul_acc, (COUNT,) * 3, 16)
    sizes = 2 * LENGTH - 1, LENGTH, LENGTH
    yield _beside_babybear("polynomial product, 10^6, BabyBear⁴", mulacc.polymul_acc, sizes, 7)
    for name, spec in (("BabyBear", "babybear"), ("60 bits", PRIME_60), ("BN254", "bn254")):
        yield _reciprocal(name, spec)
