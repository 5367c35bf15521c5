"""Measures the word speeds of `mulacc.planner.costs.isas` again, and prints them to paste in."""

from dataclasses import replace

from benchmarks import matrix_cutoffs
from benchmarks.polynomials import operands
from mulacc import machine
from mulacc._kernels import engine, transforms
from mulacc.execution import PreparedKernel
from mulacc.fields import Field, parse_field
from mulacc.paper import KARATSUBA
from mulacc.planner.costs import costs_of
from mulacc.planner.costs.isas import PolynomialSpeeds
from mulacc.planner.plan import Plan
from mulacc.planner.polynomial.convolvers import own_roots
from mulacc.planner.programs import recursive_kernel
from mulacc.products import prepare_polymul

# An FFT prime for each kind of arithmetic, by the most bits that it takes.
PRIMES = {30: 998244353, 32: 3221225473, 50: 1125844072267777, 64: 2**64 - 2**32 + 1}


def nanoseconds(field: Field, kernel: engine.Kernel, m: int, n: int, budget: float = 0.03) -> float:
    """The best native time of one kernel. Where b is one coefficient it is 1, and the product only adds."""
    c, a, b = operands(field, m, n)
    b[:1] = 1
    prepared = prepare_polymul(c, a, b, field=field, threads=1)
    assert isinstance(prepared, PreparedKernel)
    product = replace(
        prepared, work=prepared.work._replace(plan=Plan("", "", 0, 0, lambda: kernel, writes_inputs=True))
    )
    times: list[float] = []
    while len(times) < 3 or (sum(times) < budget and len(times) < 500):
        times.append(product.run().seconds)
    return min(times) * 1e9


def measure(field: Field, isa: str) -> PolynomialSpeeds:
    convolver, classical = own_roots(costs_of(field, isa)), transforms.WordClassical(field.ring)
    assert convolver

    def folded(size: int, pieces: int) -> float:
        """For each coefficient of the product."""
        kernel = transforms.InterpolatedFolding(
            convolver.native, size, [(i, 1) for i in range(pieces)], False
        )
        return nanoseconds(field, kernel, pieces * size // 2, pieces * size // 2) / (pieces * size)

    def karatsuba(threshold: int) -> float:
        return nanoseconds(field, recursive_kernel(KARATSUBA, field, classical, threshold), 2048, 2048)

    short, long = 1 << 11, 1 << 17
    level = (folded(long, 1) - folded(short, 1)) / 6
    return PolynomialSpeeds(
        classical=nanoseconds(field, classical, 256, 256) / (256 * 256 + 8 * 512),
        level=level,
        pointwise=folded(short, 1) - level * ((short // convolver.grain).bit_length() - 1),
        multiply_add=(folded(short, 32) - folded(short, 1)) / (2 * 32),
        add=nanoseconds(field, classical, 1 << 19, 1) / (1 << 19),
        karatsuba_threshold=min((16, 32, 64, 128, 256), key=karatsuba),
    )


def main() -> None:
    before = machine.active_isa()
    for isa in machine.instruction_sets():
        machine.select_isa(isa)
        print(f"# {isa}\nmatrices=MatrixSpeeds{matrix_cutoffs.measure(isa)},\npolynomials={{")
        for bits, prime in PRIMES.items():
            speeds = ", ".join(f"{value:.3g}" for value in measure(parse_field(prime), isa))
            print(f"    {bits}: PolynomialSpeeds({speeds}),", flush=True)
        print("},")
    machine.select_isa(before)
