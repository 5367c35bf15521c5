"""What `verify` adds to a product, in products."""

from functools import partial

import mulacc
from benchmarks.harness import Row, in_turns, publish, random_arrays, table
from mulacc.fields import parse_field

RINGS = (
    *("GF(2)", "GF(3)", "GF(251)", "GF(2^31-1)", "GF(2^60-93)", "Z/2^64"),
    *("bn254", "Z/2^512", "GF(2^8)", "GF(2^64)", "GF(7^3)"),
)
SIDES, LENGTHS = (4, 32, 128, 512), (16, 100, 1000, 10_000, 100_000)


def row(ring: str) -> Row:
    field, costs = parse_field(ring), []
    matrices = [(mulacc.matmul_acc, random_arrays(field, *[(n, n)] * 3)) for n in SIDES]
    polynomials = [(mulacc.polymul_acc, random_arrays(field, (2 * n - 1,), (n,), (n,))) for n in LENGTHS]
    for verb, arrays in matrices + polynomials:
        calls = [partial(verb, *arrays, field=field, threads=1, verify=verify) for verify in (False, True)]
        plain, checked = in_turns(calls, budget=0.1)
        costs.append(f"{checked / plain - 1:.1f}")
    return ring, *costs


def main() -> None:
    header = ("ring", *(f"{n} × {n}" for n in SIDES), *(f"length {n:,}" for n in LENGTHS))
    publish("verification", table(header, map(row, RINGS)))
