"""Polynomial products over word moduli, beside the python-flint wheel and NTL. Every result is checked."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import flint
import numpy as np

import mulacc
from benchmarks.harness import MIB, best_seconds, duration, processor, publish, table
from benchmarks.ntl import ntl_seconds
from mulacc.fields import Field, parse_field
from mulacc.fields.limbs import Array

FFT_PRIME, SIXTY_BITS, GOLDILOCKS = "998244353", "GF(2^60-93)", "goldilocks"
PRIMES = (FFT_PRIME, "GF(2^31-1)", SIXTY_BITS, GOLDILOCKS)
LENGTH = 1 << 20
Row = tuple[str, ...]


class Timing(NamedTuple):
    seconds: float
    metrics: mulacc.Metrics

    def __str__(self) -> str:
        return duration(self.seconds)


class Comparison(NamedTuple):
    """Seconds for one product on one thread. NTL's are None where it is absent or the prime is too wide."""

    ours: Timing
    wheel: float
    ntl: float | None


def operands(field: Field, m: int, n: int) -> tuple[Array, Array, Array]:
    rng = np.random.default_rng(0)
    return field.zeros((m + n - 1,)), field.random(rng, (m,)), field.random(rng, (n,))


def measure(spec: str, m: int, n: int | None = None, *, square: bool = False, **options: Any) -> Timing:
    """The whole library call, on one thread unless told otherwise, after a run with `verify`."""
    field = parse_field(spec)
    c, a, b = operands(field, m, n or m)
    b = a if square else b
    options = {"field": field, "threads": 1, **options}
    metrics = mulacc.polymul_acc(c, a, b, verify=True, **options)
    return Timing(best_seconds(lambda: mulacc.polymul_acc(c, a, b, **options), runs=2), metrics)


def compare(spec: str, length: int, *, karatsuba: bool = False, **options: Any) -> Comparison:
    """Ours and the peers on the same two operands, whose products must all agree."""
    field = parse_field(spec)
    c, a, b = operands(field, length, length)
    options = {"field": field, "threads": 1, **options}
    metrics = mulacc.polymul_acc(c, a, b, **options)
    x, y, z = (flint.nmod_poly(array.tolist(), field.order) for array in (a, b, c))
    if x * y != z:
        raise AssertionError(f"python-flint's product over {field} differs from ours")
    wheel, ntl = best_seconds(lambda: x * y, runs=1), ntl_seconds(field, c, a, b, karatsuba=karatsuba)
    return Comparison(
        Timing(best_seconds(lambda: mulacc.polymul_acc(c, a, b, **options)), metrics), wheel, ntl
    )


def beside(theirs: float | None, ours: Timing) -> str:
    return f"{duration(theirs)} ({theirs / ours.seconds:.3g}×)" if theirs else "none"


def workspace(timing: Timing) -> str:
    return f"{timing.metrics.memory.workspace_bytes / MIB:.3g} MiB"


def peers() -> str:
    def rows() -> Iterator[Row]:
        for length in (256, 4096, 1 << 16, LENGTH):
            for spec in PRIMES:
                ours, wheel, ntl = compare(spec, length)
                yield f"{length:,}", spec, str(ours), workspace(ours), beside(wheel, ours), beside(ntl, ours)

    return table(("length", "field", "mulacc", "workspace", "the wheel", "NTL"), rows())


def options_at_one_length() -> str:
    def row(spec: str) -> Row:
        base = measure(spec, LENGTH)
        variants = (
            measure(spec, LENGTH, workspace_bytes=256 * MIB),
            measure(spec, LENGTH, threads=2),
            measure(spec, LENGTH + 1),
            measure(spec, LENGTH, square=True),
            measure(spec, LENGTH, 1000),
        )
        return spec, str(base), *(f"{x} ({x.seconds / base.seconds:.2f})" for x in variants)

    header = ("field", "default", "256 MiB", "two threads", "length 2^20 + 1", "square", "by length 1,000")
    return table(header, map(row, (*PRIMES, "GF(17)", "Z/2^32", "Z/2^64")))


def growth() -> str:
    def row(spec: str, **options: Any) -> Row:
        timings = [measure(spec, 10**exponent, **options) for exponent in (4, 5, 6, 7)]
        steps = (f"{y} ({y.seconds / x.seconds:.1f}×)" for x, y in pairwise(timings))
        shown = ", ".join(f"`{key}={value!r}`" for key, value in options.items())
        return spec, shown, str(timings[0]), *steps, timings[-1].metrics.algorithm

    rows = [row(spec) for spec in (*PRIMES, "Z/2^32")]
    rows += [row(SIXTY_BITS, algorithm="block-fft"), row(SIXTY_BITS, borrow=False)]
    return table(("field", "options", "10^4", "10^5", "10^6", "10^7", "algorithm at 10^7"), rows)


def strict() -> str:
    def rows() -> Iterator[Row]:
        cases = [
            (SIXTY_BITS, 1 << 14, name) for name in ("classical", "karatsuba", "toom-3", "toom-4", "auto")
        ]
        cases += [(spec, LENGTH, name) for spec in (FFT_PRIME, GOLDILOCKS) for name in ("fft", "tft", "auto")]
        for spec, length, name in cases:
            ours, best = measure(spec, length, algorithm=name, workspace_bytes=0), measure(spec, length)
            yield spec, f"{length:,}", f"`{name}`", str(ours), f"{ours.seconds / best.seconds:.1f}"

    return table(("field", "length", "algorithm", "time", "over the default plan's"), rows())


def karatsuba() -> str:
    def row(length: int) -> Row:
        ours, _, ntl = compare(SIXTY_BITS, length, karatsuba=True, algorithm="karatsuba", workspace_bytes=0)
        return f"{length:,}", str(ours), beside(ntl, ours)

    return table(("length", "mulacc", "NTL's `PlainMul`"), map(row, (1024, 4096, 16384)))


SECTIONS = {
    "peers": peers,
    "options": options_at_one_length,
    "growth": growth,
    "strict": strict,
    "karatsuba": karatsuba,
}


def publish_section(name: str) -> None:
    publish("docs/transforms.md", name, f"{SECTIONS[name]()}\n\nMeasured on {processor()}.")


def main() -> None:
    for name in SECTIONS:
        publish_section(name)
