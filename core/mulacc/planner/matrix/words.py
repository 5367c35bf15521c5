"""The classical leaves for matrices modulo a word: planes where packing pays, and else the direct loops."""

import bisect
import itertools
import operator
from collections.abc import Iterator
from typing import NamedTuple

from mulacc._kernels import matrices
from mulacc.planner.costs import cutoffs
from mulacc.planner.costs.isas import DIRECT_BITS, MatrixSpeeds, isa_costs
from mulacc.planner.matrix.planes import Planes, schemes
from mulacc.planner.plan import Plan, Problem, counted


class Packing(NamedTuple):
    """`work` counts what the first three of `MatrixSpeeds` price, and `traffic` is the rest of the time."""

    nanoseconds: float
    planes: Planes
    blocking: tuple[int, int, int]
    memory: int
    work: tuple[float, float, float]
    traffic: float


def word_leaves(problem: Problem) -> list[Plan]:
    """The direct loops, and each scheme of planes in its best blocks."""
    speeds = isa_costs(problem.isa).matrices
    direct = _direct_nanoseconds(problem, speeds)
    found = [] if _packing_loses(problem, speeds, direct) else packings(problem, 1)
    threads = problem.threads_for(min([direct, *(x.nanoseconds for x in found)]) * 1e-9)
    if found and threads > 1:
        found = packings(problem, threads)
    plans = [_by_planes(problem, packing, threads) for packing in found]
    cost, build = problem.batch * direct * 1e-9, lambda: matrices.DirectMatrix(problem.field.ring)
    place = sum(packing.nanoseconds < direct for packing in found)
    plans.insert(place, Plan("classical", f"{problem.isa} leaves", cost, 0, build, threads=threads))
    return plans


def _by_planes(problem: Problem, packing: Packing, threads: int) -> Plan:
    def build() -> matrices.PlaneMatrix:
        ring, blocking = problem.field.ring, matrices.Blocking(*packing.blocking)
        direct = matrices.DirectMatrix(ring)
        return matrices.PlaneMatrix(ring, packing.planes.scheme, blocking, cutoffs.THIN_MATRIX, direct)

    unit = problem.isa + isa_costs(problem.isa).plane_suffix
    description = f"{unit} leaves of {counted(packing.planes.products, 'plane')}"
    cost = problem.batch * packing.nanoseconds * 1e-9
    workspace = packing.memory if packing.memory > matrices.STACK_BYTES else 0
    return Plan("classical", description, cost, workspace, build, threads=threads, skips_tiles=True)


def _direct_nanoseconds(problem: Problem, speeds: MatrixSpeeds) -> float:
    m, k, n = problem.sizes
    if m * k * n <= cutoffs.TINY_MATRIX:
        return cutoffs.TINY_CALL + cutoffs.TINY_PRODUCT * m * k * n
    kind = bisect.bisect_left(DIRECT_BITS, (problem.field.characteristic - 1).bit_length())
    # Tiles are 4 by 16, and their sums are reduced every 128 terms.
    outputs = m * n if min(m, k, n) < cutoffs.THIN_MATRIX else _round_up(m, 4) * _round_up(n, 16)
    reductions = -(-k // 128) if k > 1 else 0
    arithmetic = outputs * (k * speeds.direct_product[kind] + reductions * speeds.direct_output[kind])
    return cutoffs.MATRIX_CALL + arithmetic + _traffic(problem)


def _packing_loses(problem: Problem, speeds: MatrixSpeeds, direct: float) -> bool:
    """Whether even one plane, packed once and with no padding, is slower than the direct loops."""
    m, k, n = problem.sizes
    work = m * k * n * speeds.plane_product + k * (m + n) * speeds.plane_packing
    least = cutoffs.MATRIX_CALL + work + 2 * m * n * speeds.plane_output + _traffic(problem)
    return min(m, k, n) < cutoffs.THIN_MATRIX or direct <= least


def packings(problem: Problem, threads: int) -> list[Packing]:
    """The best blocks of each scheme that fits a thread's workspace, fastest first."""
    memory = max(problem.cap(threads) // threads // 64 * 64, matrices.STACK_BYTES)
    tile, time = matrices.tile(), operator.attrgetter("nanoseconds")
    each = (_blockings(problem, x, tile, memory) for x in schemes(problem.field.characteristic, 8 * tile[3]))
    return sorted(filter(None, (min(blockings, key=time, default=None) for blockings in each)), key=time)


def _blockings(problem: Problem, planes: Planes, tile: tuple[int, ...], memory: int) -> Iterator[Packing]:
    """Blocks of a of several sizes, each with the widest panel of b that fits beside it."""
    (m, k, n), (tile_rows, tile_cols, lanes, entry_bytes) = problem.sizes, tile
    per_product, per_entry, per_output = isa_costs(problem.isa).matrices[:3]
    height, deepest = _round_up(m, tile_rows), min(planes.depth, _round_up(k, 16))
    padded, width = height * _round_up(k, lanes) * _round_up(n, lanes), problem.costs.element_bytes
    depths = {min(deepest, cutoffs.STRIP_BYTES // entry_bytes >> i) // 16 * 16 for i in range(6)}
    for depth, tiles in itertools.product(depths, (16, 4, 1)):
        rows, line = min(tiles * tile_rows, height), depth * entry_bytes
        fixed = planes.of_a * rows * line + (4 * planes.products + 8) * rows * tile_cols + 128
        cols = min((memory - fixed) // (planes.of_b * line) // tile_cols, -(-n // tile_cols)) * tile_cols
        if cols <= 0:
            continue
        of_a, of_b, of_c = m * k * -(-n // cols), k * n, m * n * -(-k // depth)
        # The first tile of a block waits for its strip of b to reach the cache.
        products = planes.products * padded * (1 + 0.1 / tiles)
        work = products, of_a * planes.of_a + of_b * planes.of_b, of_c * (planes.products + 1)
        traffic = cutoffs.MATRIX_CALL + (of_a + of_b + 2 * of_c) * width * cutoffs.MATRIX_BYTE
        time = traffic + (work[0] * per_product + work[1] * per_entry + work[2] * per_output)
        yield Packing(time, planes, (rows, depth, cols), fixed + planes.of_b * line * cols, work, traffic)


def _traffic(problem: Problem) -> float:
    m, k, n = problem.sizes
    return (m * k + k * n + 2 * m * n) * problem.costs.element_bytes * cutoffs.MATRIX_BYTE


def _round_up(length: int, unit: int) -> int:
    return -(-length // unit) * unit
