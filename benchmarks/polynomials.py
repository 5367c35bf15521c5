"""Word polynomials in detail: options, growth with the length, and strict mode. Every result is verified."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import mulacc
from benchmarks.harness import (
    MIB,
    Row,
    Verified,
    duration,
    in_turns,
    publish,
    random_arrays,
    table,
    verified,
)
from mulacc.fields import parse_field

FFT_PRIME, SIXTY_BITS, GOLDILOCKS = "998244353", "GF(2^60-93)", "goldilocks"
PRIMES = (FFT_PRIME, "GF(2^31-1)", SIXTY_BITS, GOLDILOCKS)
LENGTH = 1 << 20


def product(ring: str, m: int, n: int | None = None, *, square: bool = False, **options: Any) -> Verified:
    n = n or m
    c, a, b = random_arrays(parse_field(ring), (m + n - 1,), (m,), (n,))
    return verified(mulacc.polymul_acc, ring, (c, a, a if square else b), **options)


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
    def row(spec: str, exponent: int, **options: Any) -> Row:
        runs = ((exponent - 1, 1), (exponent, 1), (exponent, 2))
        trials = [product(spec, 10**power, threads=threads, **options) for power, threads in runs]
        # A product of several seconds is timed once more, and a shorter one three times.
        rounds = 1 if trials[1].metrics.seconds > 3 else 3
        short, long, shared = in_turns([trial.call for trial in trials], rounds=rounds)
        shown = "".join(f", `{key}={value!r}`" for key, value in options.items())
        ratios = (f"{x:.1f}" for x in (long / short, long / shared))
        return spec + shown, f"10^{exponent}", duration(long), *ratios, trials[1].metrics.algorithm

    rows = [row(spec, 7) for spec in (*PRIMES, "GF(3)", "GF(257)", "GF(2)", "GF(2^16)", "Z/2^32")]
    rows += [row(spec, 7) for spec in ("GF(2^64)", "GF(2^255-19)", "GF(7^3)")]
    rows += [row("GF(7^3)", 6), row(SIXTY_BITS, 7, borrow=False)]
    return table(("field", "length", "time", "over a tenth's", "over two threads'", "algorithm"), rows)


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


def main() -> None:
    publish("options", options_at_one_length())
    publish("growth", growth())
    publish("strict", strict())
