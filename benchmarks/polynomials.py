"""Polynomial products over word moduli, beside the python-flint wheel and NTL. Every result is checked."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, pairwise
from typing import Any, NamedTuple

import flint
import numpy as np

import mulacc
from benchmarks import contenders
from benchmarks.harness import (
    MIB,
    Array,
    Row,
    Verified,
    duration,
    in_turns,
    publish,
    random_arrays,
    table,
    verified,
)
from mulacc.fields import Field, parse_field

FFT_PRIME, SIXTY_BITS, GOLDILOCKS = "998244353", "GF(2^60-93)", "goldilocks"
PRIMES = (FFT_PRIME, "GF(2^31-1)", SIXTY_BITS, GOLDILOCKS)
LENGTH = 1 << 20


class Comparison(NamedTuple):
    """Seconds for one product on one thread. NTL's are None where it is absent or the prime is too wide."""

    ours: float
    wheel: float
    ntl: float | None
    metrics: mulacc.Metrics


def operands(field: Field, m: int, n: int) -> list[Array]:
    return [field.zeros((m + n - 1,)), *random_arrays(field, (m,), (n,))]


def product(ring: str, m: int, n: int | None = None, *, square: bool = False, **options: Any) -> Verified:
    c, a, b = operands(parse_field(ring), m, n or m)
    return verified(mulacc.polymul_acc, ring, (c, a, a if square else b), **options)


def compare(spec: str, length: int, *, karatsuba: bool = False, **options: Any) -> Comparison:
    """Ours and the peers on the same two operands, whose products must all agree."""
    field = parse_field(spec)
    c, a, b = operands(field, length, length)
    call = partial(mulacc.polymul_acc, c, a, b, field=field, threads=1, **options)
    metrics = call()
    x, y, z = (flint.nmod_poly(array.tolist(), field.order) for array in (a, b, c))
    if x * y != z:
        raise AssertionError(f"python-flint's product over {field} differs from ours")
    if ntl := contenders.ntl(field, a, b, karatsuba=karatsuba):
        ntl.multiply()
        if not np.array_equal(ntl.result(), c):
            raise AssertionError(f"NTL's product over {field} differs from ours")
    ours, wheel, *theirs = in_turns([call, lambda: x * y, *([ntl.multiply] if ntl else [])])
    return Comparison(ours, wheel, theirs[0] if ntl else None, metrics)


def beside(theirs: float | None, ours: float) -> str:
    return f"{duration(theirs)} ({theirs / ours:.3g}×)" if theirs else "none"


def peers() -> str:
    def row(spec: str, length: int, workspace: int | None) -> Row:
        ours, wheel, ntl, metrics = compare(spec, length, workspace_bytes=workspace)
        used = f"{metrics.memory.workspace_bytes >> 10:,} KiB"
        return f"{length:,}", spec, duration(ours), used, beside(wheel, ours), beside(ntl, ours)

    cases = ((256, None), (4096, None), (1 << 16, None), (LENGTH, 256 * MIB))
    header = ("length", "field", "mulacc", "workspace used", "the wheel", "NTL")
    return table(header, (row(spec, *case) for case in cases for spec in PRIMES))


def options_at_one_length() -> str:
    def row(spec: str) -> Row:
        trials = (
            product(spec, LENGTH),
            product(spec, LENGTH, workspace_bytes=256 * MIB),
            product(spec, LENGTH, threads=2),
            product(spec, LENGTH + 1),
            product(spec, LENGTH, square=True),
            product(spec, LENGTH, 1000),
        )
        base, *others = in_turns([trial.call for trial in trials])
        return spec, *(f"{seconds / base:.2f}" for seconds in others)

    header = ("field", "256 MiB", "two threads", "length 2^20 + 1", "square", "b of length 1,000")
    return table(header, map(row, (*PRIMES, "GF(17)", "Z/2^64")))


def growth() -> str:
    def row(spec: str, **options: Any) -> Row:
        trials = [product(spec, 10**exponent, **options) for exponent in (4, 5, 6, 7)]
        times = in_turns([trial.call for trial in trials], rounds=2)
        steps = (f"{duration(y)} ({y / x:.1f}×)" for x, y in pairwise(times))
        shown = ", ".join(f"`{key}={value!r}`" for key, value in options.items())
        return spec, shown, duration(times[0]), *steps, trials[-1].metrics.algorithm

    rows = [row(spec) for spec in (*PRIMES, "GF(17)")]
    rows += [row(SIXTY_BITS, algorithm="block-fft"), row(SIXTY_BITS, borrow=False)]
    return table(("field", "options", "10^4", "10^5", "10^6", "10^7", "algorithm at 10^7"), rows)


def strict() -> str:
    def rows(spec: str, length: int, names: Sequence[str]) -> Iterator[Row]:
        trials = [product(spec, length, algorithm=name, workspace_bytes=0) for name in names]
        base, *times = in_turns([trial.call for trial in (product(spec, length), *trials)])
        for name, seconds in zip(names, times, strict=True):
            yield spec, f"{length:,}", f"`{name}`", duration(seconds), f"{seconds / base:.1f}"

    formulas = rows(SIXTY_BITS, 1 << 14, ("classical", "karatsuba", "toom-3", "toom-4", "auto"))
    transforms = (rows(spec, LENGTH, ("fft", "tft", "auto")) for spec in (FFT_PRIME, GOLDILOCKS))
    return table(
        ("field", "length", "algorithm", "time", "over the default plan's"), chain(formulas, *transforms)
    )


def karatsuba() -> str:
    def row(length: int) -> Row:
        ours, _, ntl, _ = compare(
            SIXTY_BITS, length, karatsuba=True, algorithm="karatsuba", workspace_bytes=0
        )
        return f"{length:,}", duration(ours), beside(ntl, ours)

    return table(("length", "mulacc", "NTL's `PlainMul`"), map(row, (1024, 4096, 16384)))


def main() -> None:
    publish("peers", peers())
    publish("options", options_at_one_length())
    publish("growth", growth())
    publish("strict", strict())
    publish("karatsuba", karatsuba())
