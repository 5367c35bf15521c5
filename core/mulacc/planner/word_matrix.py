"""The classical leaves for matrices modulo a word: planes where packing pays, and else the direct loops."""

import bisect
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from mulacc._kernels import matrices
from mulacc._kernels.engine import Kernel
from mulacc.planner import cutoffs
from mulacc.planner.estimate import counted
from mulacc.planner.plan import Plan, Problem
from mulacc.planner.planes import Planes, schemes


class Tile(NamedTuple):
    rows: int
    cols: int
    lanes: int
    entry_bytes: int


class Packing(NamedTuple):
    """`work` counts what the first three of `MatrixSpeeds` price, and `traffic` is the rest of the time."""

    planes: Planes
    blocking: tuple[int, int, int]
    work: tuple[float, float, float]
    traffic: float

    def nanoseconds(self, isa: str) -> float:
        speeds = cutoffs.WORD_MATRICES[isa]
        return self.traffic + sum(x * y for x, y in zip(self.work, speeds[:3], strict=True))


def word_leaf(problem: Problem) -> Plan:
    direct = _direct_nanoseconds(problem)
    best = best_packing(problem, 1)
    threads = problem.threads_for(min(direct, best.nanoseconds(problem.isa) if best else math.inf) * 1e-9)
    if threads > 1:
        best = best_packing(problem, threads)
    kernel: Kernel = matrices.DirectMatrix(problem.field.ring)
    if best is None or direct <= (packed := best.nanoseconds(problem.isa)):
        return Plan(
            kernel, "classical", f"{problem.isa} leaves", problem.batch * direct * 1e-9, threads=threads
        )
    blocking = matrices.Blocking(*best.blocking)
    kernel = matrices.PlaneMatrix(
        problem.field.ring, best.planes.scheme, blocking, cutoffs.THIN_MATRIX, kernel
    )
    unit = "avx512-vnni" if problem.isa == "avx512" else problem.isa
    description = f"{unit} leaves of {counted(best.planes.products, 'plane')}"
    return Plan(kernel, "classical", description, problem.batch * packed * 1e-9, threads=threads)


def _direct_nanoseconds(problem: Problem) -> float:
    m, k, n = problem.sizes
    if m * k * n <= 32:
        return 30 + 6 * m * k * n
    speeds, bits = cutoffs.WORD_MATRICES[problem.isa], (problem.field.characteristic - 1).bit_length()
    kind = bisect.bisect_left(cutoffs.DIRECT_BITS, bits)
    # Tiles are 4 by 16, and their sums are reduced every 128 terms.
    outputs = m * n if min(m, k, n) < cutoffs.THIN_MATRIX else _round_up(m, 4) * _round_up(n, 16)
    arithmetic = outputs * (
        k * speeds.direct_product[kind] + -(-k // 128) * speeds.direct_output[kind] * (k > 1)
    )
    traffic = (m * k + k * n + 2 * m * n) * problem.field.dtype.itemsize * cutoffs.MATRIX_BYTE
    return cutoffs.MATRIX_CALL + arithmetic + traffic


def best_packing(problem: Problem, threads: int) -> Packing | None:
    if min(problem.sizes) < cutoffs.THIN_MATRIX:
        return None
    memory = max(problem.cap(threads) // threads // 64 * 64, matrices.STACK_BYTES)
    return min(_packings(problem, memory), key=lambda packing: packing.nanoseconds(problem.isa), default=None)


def _packings(problem: Problem, memory: int) -> Iterator[Packing]:
    """Each scheme, with blocks of a of several sizes, and the widest panel of b that fits beside them."""
    m, k, n = problem.sizes
    tile = Tile(*matrices.tile())
    padded = _round_up(m, tile.rows) * _round_up(k, tile.lanes) * _round_up(n, tile.lanes)
    # A strip of b that is deeper than this would not stay in cache.
    deepest = 2048 // tile.entry_bytes
    for planes in schemes(problem.field.characteristic, 8 * tile.entry_bytes):
        depths = {min(planes.depth, deepest >> i, _round_up(k, 16)) // 16 * 16 for i in range(6)}
        for depth, tiles in itertools.product(depths, (16, 4, 1)):
            rows, line = min(tiles * tile.rows, _round_up(m, tile.rows)), depth * tile.entry_bytes
            fixed = planes.of_a * rows * line + (4 * planes.products + 8) * rows * tile.cols + 128
            cols = min((memory - fixed) // (planes.of_b * line) // tile.cols, -(-n // tile.cols)) * tile.cols
            if cols <= 0:
                continue
            of_a, of_b, of_c = m * k * -(-n // cols), k * n, m * n * -(-k // depth)
            # The first tile of a block waits for its strip of b to reach the cache.
            products = planes.products * padded * (1 + 0.1 / tiles)
            work = products, of_a * planes.of_a + of_b * planes.of_b, of_c * (planes.products + 1)
            traffic = (of_a + of_b + 2 * of_c) * problem.field.dtype.itemsize * cutoffs.MATRIX_BYTE
            yield Packing(planes, (rows, depth, cols), work, cutoffs.MATRIX_CALL + traffic)


def _round_up(length: int, unit: int) -> int:
    return -(-length // unit) * unit
