"""Measures the word speeds of `mulacc.planner.costs.isas` again, and prints them to paste in."""

from dataclasses import replace

import numpy as np

import mulacc
from benchmarks.harness import best_seconds, random_arrays
from mulacc import machine, prepare_polymul
from mulacc._kernels import engine, matrices, transforms
from mulacc.fields import Field, parse_field
from mulacc.operands.shapes import Shape
from mulacc.paper import KARATSUBA
from mulacc.planner.costs.isas import DIRECT_BITS, MatrixSpeeds, PlaneSpeeds, PolynomialSpeeds, isa_costs
from mulacc.planner.matrix.packed import packings
from mulacc.planner.matrix.words import word_leaves
from mulacc.planner.plan import Plan, Problem, methods_of
from mulacc.planner.polynomial.convolvers import ComplexConvolver, Convolver, own_roots
from mulacc.planner.programs import recursive_kernel
from mulacc.running.execution import PreparedKernel

# An FFT prime for each kind of arithmetic, by the most bits that it takes.
PRIMES = {30: 998244353, 32: 3221225473, 50: 1125844072267777, 60: 2**60 - 2**18 + 1, 64: 2**64 - 2**24 + 1}
SHORT = 1 << 11
# One for each kind of scheme of planes.
PLANE_MODULI = 65521, 2**31 - 1, 2**40 - 87
# One that is mostly products, one mostly packing, and one mostly output.
PROBES = ((768, 768, 768), (24, 2048, 512), (512, 32, 512))


def matrix_nanoseconds(field: Field, kernel: engine.Kernel, sizes: Shape) -> float:
    m, k, n = sizes
    c, a, b = random_arrays(field, (m, n), (m, k), (k, n))
    control = mulacc.Control()
    return 1e9 * best_seconds(
        lambda: engine.accumulate(kernel, c, a, b, 2, False, 1, 1, engine.Part.whole, n, 8 << 20, 1, control),
        budget=0.05,
    )


def plane_speeds(isa: str, unit: str, modulus: int) -> PlaneSpeeds:
    field = parse_field(modulus)
    leaves, work, times = (
        [x for x in word_leaves(methods_of(field, isa).costs).packed() if x.unit == unit],
        [],
        [],
    )
    for sizes in PROBES:
        _, blocks, leaf = packings(
            leaves, Problem(sizes, 1, 1, field, "classical", None, None, 1, None, isa), 1
        )[0]
        *counts, traffic = leaf.work(*sizes, blocks)
        work.append(counts)
        times.append(matrix_nanoseconds(field, leaf.kernel(field.ring, blocks, None), sizes) - traffic)
    return PlaneSpeeds(*(float(f"{speed:.2g}") for speed in np.linalg.solve(work, times)))


def direct_speeds(bits: int) -> tuple[float, float]:
    field = parse_field(f"Z/{2**bits - 1}")
    kernel = matrices.DirectMatrix(field.ring)
    shallow, deep = (matrix_nanoseconds(field, kernel, (256, k, 256)) / 256**2 for k in (8, 128))
    product = (deep - shallow) / 120
    return product, shallow - 8 * product


def matrix_speeds(isa: str) -> MatrixSpeeds:
    direct = zip(*map(direct_speeds, DIRECT_BITS), strict=True)
    products, outputs = (tuple(float(f"{x:.2g}") for x in xs) for xs in direct)
    units = {
        name: unit._replace(speeds=tuple(plane_speeds(isa, name, n) for n in PLANE_MODULI))
        for name, unit in isa_costs(isa).matrices.units.items()
    }
    return MatrixSpeeds(units, products, outputs)


def polynomial_nanoseconds(
    field: Field, kernel: engine.Kernel, m: int, n: int, budget: float = 0.03
) -> float:
    """The best native time of one kernel. Where b is one coefficient it is 1, and the product only adds."""
    c, a, b = random_arrays(field, (m + n - 1,), (m,), (n,))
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


def folded(convolver: Convolver, size: int, pieces: int) -> float:
    """For each coefficient of the product."""
    kernel = transforms.InterpolatedFolding(convolver.native, size, [(i, 1) for i in range(pieces)])
    half = pieces * size // 2
    return polynomial_nanoseconds(convolver.field, kernel, half, half) / (pieces * size)


def transform_speeds(convolver: Convolver) -> tuple[float, float]:
    """Of a level, and of the rest."""
    short, long = folded(convolver, SHORT, 1), folded(convolver, SHORT << 6, 1)
    level = (long - short) / 6
    return level, short - level * ((SHORT // convolver.grain).bit_length() - 1)


def polynomial_speeds(field: Field, isa: str) -> PolynomialSpeeds:
    convolver, classical = own_roots(methods_of(field, isa).costs), transforms.WordClassical(field.ring)
    assert convolver

    def karatsuba(threshold: int) -> float:
        return polynomial_nanoseconds(
            field, recursive_kernel(KARATSUBA, field, classical, threshold), 2048, 2048
        )

    level, pointwise = transform_speeds(convolver)
    return PolynomialSpeeds(
        classical=polynomial_nanoseconds(field, classical, 256, 256) / (256 * 256 + 8 * 512),
        level=level,
        pointwise=pointwise,
        multiply_add=(folded(convolver, SHORT, 32) - folded(convolver, SHORT, 1)) / (2 * 32),
        add=polynomial_nanoseconds(field, classical, 1 << 19, 1) / (1 << 19),
        karatsuba_threshold=min((16, 32, 64, 128, 256), key=karatsuba),
    )


def main() -> None:
    for isa in machine.instruction_sets():
        with machine.using_isa(isa):
            print(f"# {isa}\nmatrices={matrix_speeds(isa)},\npolynomials={{")
            for bits, prime in PRIMES.items():
                speeds = ", ".join(f"{value:.3g}" for value in polynomial_speeds(parse_field(prime), isa))
                print(f"    {bits}: PolynomialSpeeds({speeds}),", flush=True)
            level, pointwise = transform_speeds(ComplexConvolver(methods_of(parse_field(257), isa).costs))
            print(f"}},\ncomplex=ComplexSpeeds({level:.3g}, {pointwise:.3g}),")
