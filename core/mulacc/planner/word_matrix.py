"""The classical leaves for matrices modulo a word: planes where packing pays, and else the direct loops."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from mulacc._kernels import matrices
from mulacc.planner.plan import Plan, Problem
from mulacc.planner.planes import Planes, schemes


class MatrixSpeeds(NamedTuple):
    """Nanoseconds, on one instruction set."""

    plane_product: float  # a multiply-add of one plane
    plane_packing: float  # an entry of one plane
    plane_output: float  # a sum of one plane, on its way into c
    direct_product: tuple[float, float, float, float]  # a multiply-add at up to 27, 32, 52 and 64 bits
    direct_output: float  # one reduction


MATRIX = {
    "avx512": MatrixSpeeds(0.0046, 0.09, 0.2, (0.04, 0.08, 0.08, 0.27), 1.0),
    "avx2": MatrixSpeeds(0.009, 0.15, 0.3, (0.05, 0.09, 0.3, 0.3), 2.0),
    "portable": MatrixSpeeds(0.019, 0.3, 0.6, (0.1, 0.2, 0.7, 0.7), 4.0),
}
THIN = 4
BYTE_NANOSECONDS = 0.05
CALL_NANOSECONDS = 300


class Tile(NamedTuple):
    rows: int
    cols: int
    lanes: int
    entry_bytes: int


class Packed(NamedTuple):
    nanoseconds: float
    planes: Planes
    blocking: tuple[int, int, int]


def word_leaf(problem: Problem) -> Plan:
    assert problem.field.order is not None
    direct = matrices.DirectMatrix(problem.field.ring)
    nanoseconds = _direct_nanoseconds(problem)
    best = _best_packing(problem, 1)
    threads = problem.threads_for(min(nanoseconds, best.nanoseconds if best else math.inf) * 1e-9)
    if threads > 1:
        best = _best_packing(problem, threads)
    if best is None or nanoseconds <= best.nanoseconds:
        description = f"{problem.isa} leaves"
        return Plan(direct, "classical", description, problem.batch * nanoseconds * 1e-9, threads=threads)
    blocking = matrices.Blocking(*best.blocking)
    kernel = matrices.PlaneMatrix(problem.field.ring, best.planes.scheme, blocking, THIN, direct)
    products = best.planes.products
    unit = "avx512-vnni" if problem.isa == "avx512" else problem.isa
    description = f"{unit} leaves of {products} {'plane' if products == 1 else 'planes'}"
    return Plan(kernel, "classical", description, problem.batch * best.nanoseconds * 1e-9, threads=threads)


def _direct_nanoseconds(problem: Problem) -> float:
    m, k, n = problem.sizes
    if m * k * n <= 32:
        return 30 + 6 * m * k * n
    speeds, bits = MATRIX[problem.isa], ((problem.field.order or 0) - 1).bit_length()
    kind = sum(bits > limit for limit in (27, 32, 52))
    narrow, wide = sorted((m, n))
    padded = narrow * wide if narrow < THIN else narrow * max(wide, 16)
    arithmetic = padded * (k * speeds.direct_product[kind] + -(-k // 128) * speeds.direct_output * (kind + 1))
    traffic = (m * k + k * n + m * n) * problem.field.dtype.itemsize * BYTE_NANOSECONDS
    return CALL_NANOSECONDS + arithmetic + traffic


def _best_packing(problem: Problem, threads: int) -> Packed | None:
    if min(problem.sizes) < THIN:
        return None
    memory = max(problem.cap(threads) // threads // 64 * 64, matrices.STACK_BYTES)
    return min(_packings(problem, memory), key=lambda packed: packed.nanoseconds, default=None)


def _packings(problem: Problem, memory: int) -> Iterator[Packed]:
    """Each scheme, with blocks of a of several sizes, and the widest panel of b that fits beside them."""
    assert problem.field.order is not None
    m, k, n = problem.sizes
    tile, speeds = Tile(*matrices.tile()), MATRIX[problem.isa]
    reading = problem.field.dtype.itemsize * BYTE_NANOSECONDS
    padded = _round_up(m, tile.rows) * _round_up(k, tile.lanes) * _round_up(n, tile.lanes)
    # A strip of b that is deeper than this would not stay in cache.
    deepest = 2048 // tile.entry_bytes
    for planes in schemes(problem.field.order, 8 * tile.entry_bytes):
        depths = {min(planes.depth, deepest >> i, _round_up(k, 16)) // 16 * 16 for i in range(6)}
        for depth, tiles in itertools.product(depths, (16, 4, 1)):
            rows, line = min(tiles * tile.rows, _round_up(m, tile.rows)), depth * tile.entry_bytes
            fixed = planes.of_a * rows * line + (4 * planes.products + 8) * rows * tile.cols + 128
            cols = min((memory - fixed) // (planes.of_b * line) // tile.cols, -(-n // tile.cols)) * tile.cols
            if cols <= 0:
                continue
            nanoseconds = (
                CALL_NANOSECONDS
                + planes.products * padded * speeds.plane_product * (1 + 0.1 / tiles)
                + m * k * -(-n // cols) * (planes.of_a * speeds.plane_packing + reading)
                + k * n * (planes.of_b * speeds.plane_packing + reading)
                + m * n * -(-k // depth) * ((planes.products + 1) * speeds.plane_output + 2 * reading)
            )
            yield Packed(nanoseconds, planes, (rows, depth, cols))


def _round_up(length: int, unit: int) -> int:
    return -(-length // unit) * unit
