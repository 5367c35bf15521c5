"""10,000 negacyclic products of length 256 in one call, beside a loop over python-flint."""

from collections.abc import Callable

import flint
import numpy as np

import mulacc
from benchmarks.harness import best_seconds, duration, publish, table
from mulacc.fields import parse_field

COUNT, LENGTH = 10_000, 256


def row(spec: str) -> tuple[str, ...]:
    field, rng = parse_field(spec), np.random.default_rng(0)
    a, b, c = (
        field.random(rng, (COUNT, LENGTH)),
        field.random(rng, (COUNT, LENGTH)),
        field.zeros((COUNT, LENGTH)),
    )

    def polynomials(array: np.ndarray) -> list[flint.nmod_poly]:
        return [flint.nmod_poly(coefficients, field.order) for coefficients in array.tolist()]

    def ours() -> None:
        mulacc.polymul_acc(c, a, b, field=field, modulo=f"x^{LENGTH}+1", threads=1)

    pairs = list(zip(polynomials(a), polynomials(b), strict=True))
    divisor = flint.nmod_poly([1, *[0] * (LENGTH - 1), 1], field.order)
    loops: tuple[Callable[[], object], ...] = (
        lambda: [x * y % divisor for x, y in pairs],
        lambda: [(z := x * y).truncate(LENGTH) - z.right_shift(LENGTH) for x, y in pairs],
    )
    ours()
    if any(loop() != polynomials(c) for loop in loops):
        raise AssertionError(f"python-flint's products over {field} differ from ours")
    seconds, theirs = best_seconds(ours), [best_seconds(loop) for loop in loops]
    return field.name, duration(seconds), *(f"{duration(x)} ({x / seconds:.1f}×)" for x in theirs)


def main() -> None:
    header = ("field", "mulacc", "wheel, `a * b % f`", "wheel, low half less high half")
    publish("batches", table(header, map(row, ("ml-kem", "ml-dsa"))))
