"""The 512 products of an 8×8 matrix of polynomials as one batch, beside a single such product."""

import mulacc
from benchmarks.harness import duration, in_turns, publish, random_arrays, table, verified
from mulacc.fields import parse_field

SIDE, LENGTH = 8, 1024
RINGS = ("998244353", "2^60-93", "bls12-381", "GF(7^3)", "GF(2013265921^4, x^4-11)")


def main() -> None:
    rows = []
    for ring in RINGS:
        shapes = (SIDE, SIDE, 1, 2 * LENGTH - 1), (SIDE, 1, SIDE, LENGTH), (1, SIDE, SIDE, LENGTH)
        arrays = random_arrays(parse_field(ring), *shapes)
        single = [array[0, 0, 0] for array in arrays]
        calls = [verified(mulacc.polymul_acc, ring, x).call for x in (single, arrays)]
        one, batch = in_turns(calls, budget=2)
        rows.append((ring, duration(one), duration(batch), f"{batch / one:.0f}"))
    publish("spectra", table(("ring", "one product", "the batch", "ratio"), rows))
