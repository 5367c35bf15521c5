"""Measures the `MatrixSpeeds` of the active instruction set."""

import numpy as np

import mulacc
from benchmarks.harness import best_seconds
from mulacc._kernels import engine, matrices
from mulacc.checks.shapes import Shape
from mulacc.fields import Field, parse_field
from mulacc.planner.costs.isas import DIRECT_BITS
from mulacc.planner.matrix.words import packings
from mulacc.planner.plan import Problem

# One that is mostly products, one mostly packing, and one mostly output.
PROBES = ((768, 768, 768), (24, 2048, 512), (512, 32, 512))


def nanoseconds(field: Field, kernel: engine.Kernel, sizes: Shape) -> float:
    m, k, n = sizes
    rng = np.random.default_rng(0)
    c, a, b = (field.random(rng, shape) for shape in ((m, n), (m, k), (k, n)))
    control = mulacc.Control()
    return 1e9 * best_seconds(
        lambda: engine.accumulate(kernel, c, a, b, 2, False, 1, 1, engine.Part.whole, n, 8 << 20, 1, control),
        budget=0.05,
    )


def plane_speeds(isa: str) -> list[float]:
    field = parse_field(2**31 - 1)
    work, times = [], []
    for sizes in PROBES:
        packing = packings(Problem(sizes, 1, 1, field, "classical", None, None, 1, None, isa), 1)[0]
        blocking, direct = matrices.Blocking(*packing.blocking), matrices.DirectMatrix(field.ring)
        kernel = matrices.PlaneMatrix(field.ring, packing.planes.scheme, blocking, 1, direct)
        work.append(packing.work)
        times.append(nanoseconds(field, kernel, sizes) - packing.traffic)
    return [float(speed) for speed in np.linalg.solve(work, times)]


def direct_speeds(bits: int) -> tuple[float, float]:
    field = parse_field(f"Z/{2**bits - 1}")
    kernel = matrices.DirectMatrix(field.ring)
    shallow, deep = (nanoseconds(field, kernel, (256, k, 256)) / 256**2 for k in (8, 128))
    product = (deep - shallow) / 120
    return product, shallow - 8 * product


def measure(isa: str) -> tuple[object, ...]:
    direct = zip(*map(direct_speeds, DIRECT_BITS), strict=True)
    return (
        *(float(f"{x:.2g}") for x in plane_speeds(isa)),
        *(tuple(float(f"{x:.2g}") for x in xs) for xs in direct),
    )
