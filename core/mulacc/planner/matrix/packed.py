"""One scheme of planes on one micro-kernel: its time and memory in given blocks, and its best blocks."""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

from mulacc._kernels import matrices
from mulacc._kernels.domains import Kept
from mulacc._kernels.engine import Kernel, Ring
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.costs.isas import isa_costs
from mulacc.planner.kinds import Method
from mulacc.planner.known_answers.micro_kernels import isa_for_planes
from mulacc.planner.matrix.planes import Planes
from mulacc.planner.plan import Plan, Problem, counted, methods_of

# The rows of a block of a, the depth of both blocks, and the columns of a panel of b.
Blocks = tuple[int, int, int]
# Whether a's planes, and b's, are kept from an earlier call.
Sides = tuple[bool, bool]
NEITHER = False, False


class PackedLeaf:
    """`shallower` is the depth of the scheme before this one, which has fewer planes."""

    def __init__(self, costs: Costs, unit: str, planes: Planes, shallower: int) -> None:
        self.unit, self.planes, self.shallower = unit, planes, shallower
        self.loops = matrices.plane_loops()[unit]
        self.tile = tile_rows, _, _, _, entry_bytes = self.loops.tile
        self.record = record = isa_costs(costs.isa).matrices.units[unit]
        self.speeds = record.speeds[planes.kind]
        self.description = f"{costs.isa}{record.suffix} leaves of {counted(planes.products, 'plane')}"
        self.deepest = min(planes.depth, record.strip_bytes // entry_bytes)
        self.tallest = cutoffs.BLOCK_TILES[0] * tile_rows
        self.element_nanoseconds = costs.element_bytes * cutoffs.MATRIX_BYTE

    def work(
        self, m: int, k: int, n: int, blocks: Blocks, kept: Sides = NEITHER
    ) -> tuple[float, float, float, float]:
        """The multiply-adds, packed entries and sums, and the nanoseconds of the operands' traffic."""
        _, of_a, of_b, products, _, _, limbs = self.planes
        tile_rows, _, lanes, run, _ = self.tile
        rows, depth, cols = blocks
        height, width, passes = m + -m % tile_rows, n + -n % lanes, -(-k // depth)
        from_a, from_b, to_c = height * (k + -k % lanes) * -(-n // cols), (k + -k % lanes) * width, m * width
        # Each block of a waits for every strip of b to reach the cache.
        terms = products * (height + self.record.waiting * -(-m // rows)) * (k + -k % run) * width
        planes = (kept[0] * from_a * of_a + kept[1] * from_b * of_b) * self.tile[4] * cutoffs.MATRIX_BYTE / 2
        from_a, from_b = from_a * (not kept[0]), from_b * (not kept[1])
        traffic = (from_a + from_b + 2 * to_c * passes) * self.element_nanoseconds + planes
        return terms, from_a * of_a + from_b * of_b, to_c * passes * (products + 1) * limbs, traffic

    def nanoseconds(self, m: int, k: int, n: int, blocks: Blocks, kept: Sides = NEITHER) -> float:
        terms, entries, sums, traffic = self.work(m, k, n, blocks, kept)
        per_term, per_entry, per_sum = self.speeds
        return self.record.call + terms * per_term + entries * per_entry + sums * per_sum + traffic

    def largest_blocks(self, m: int, k: int, n: int) -> Blocks:
        """The fastest, if the workspace and the cache hold them."""
        return min(self.tallest, m + -m % self.tile[0]), min(self.deepest, k), n + -n % self.tile[1]

    def memory(self, blocks: Blocks, kept: Sides = NEITHER) -> int:
        _, of_a, of_b, products, _, _, limbs = self.planes
        _, tile_cols, _, run, entry_bytes = self.tile
        rows, depth, cols = blocks
        packed = (
            (rows * of_a * (not kept[0]) + cols * of_b * (not kept[1])) * (depth + -depth % run) * entry_bytes
        )
        return packed + rows * tile_cols * (4 * products + 8 * limbs) + 128

    def kept_bytes(self, m: int, k: int, n: int, depth: int) -> tuple[int, int]:
        """Of all the planes of a, and of b, in blocks of that depth."""
        tile_rows, _, lanes, run, entry_bytes = self.tile
        line = (k // depth * (depth + -depth % run) + k % depth + -(k % depth) % run) * entry_bytes
        return self.planes.of_a * (m + -m % tile_rows) * line, self.planes.of_b * (n + -n % lanes) * line

    def best_blocks(
        self, m: int, k: int, n: int, memory: int, kept: Sides = NEITHER
    ) -> tuple[float, Blocks] | None:
        """The fastest that fit in `memory` bytes, after their time."""
        largest = self.largest_blocks(m, k, n)
        fits = self.memory(largest, kept) <= min(memory, self.record.block_bytes)
        tried = [largest] if fits else self._fitting_blocks(largest, k, memory, kept)
        return min(((self.nanoseconds(m, k, n, blocks, kept), blocks) for blocks in tried), default=None)

    def _fitting_blocks(self, largest: Blocks, k: int, memory: int, kept: Sides) -> Iterator[Blocks]:
        """Blocks of a of several sizes, each with the widest panel of b that fits beside it."""
        tile_rows, tile_cols, _, run, _ = self.tile
        heights = {min(largest[0], tiles * tile_rows) for tiles in cutoffs.BLOCK_TILES}
        limits = {largest[1], *(largest[1] >> i for i in range(1, 7) if largest[1] >> i >= run)}
        evened = ((limit, -(-k // -(-k // limit))) for limit in limits)
        for rows, depth in itertools.product(heights, {min(limit, x + -x % run) for limit, x in evened}):
            block = self.memory((rows, depth, 0), kept)
            strip = self.memory((rows, depth, tile_cols), kept) - block
            strips = (memory - block) // strip if strip else largest[2] * (block <= memory)
            if strips > 0 and block <= self.record.block_bytes:
                yield rows, depth, min(strips * tile_cols, largest[2])

    def kernel(self, ring: Ring, blocks: Blocks, fallback: Kernel | None, *kept: Kept | None) -> Kernel:
        blocking = matrices.Blocking(*blocks)
        return matrices.PlaneMatrix(
            ring, self.loops, self.planes.scheme, blocking, cutoffs.THIN_MATRIX, fallback, *kept
        )


class Packing(NamedTuple):
    nanoseconds: float
    blocks: Blocks
    leaf: PackedLeaf


def packed_leaves(costs: Costs, schemes: Callable[[int], list[Planes]]) -> Iterator[PackedLeaf]:
    """Every scheme on every micro-kernel that the active set has, and that its record prices.

    `schemes` gives those for entries of so many bits.
    """
    costs = methods_of(costs.field, isa_for_planes(costs.isa)).costs
    for unit, loops in matrices.plane_loops().items():
        if unit in isa_costs(costs.isa).matrices.units:
            found = schemes(8 * loops.tile[4])
            for planes, shallower in zip(found, [0, *(x.depth for x in found)], strict=False):
                yield PackedLeaf(costs, unit, planes, shallower)


def packings(
    leaves: list[PackedLeaf], problem: Problem, threads: int, kept: Sides = NEITHER
) -> list[Packing]:
    """Fastest first. Blocks are searched only for the schemes that could come close with unlimited memory."""
    memory = max(problem.cap(threads) // threads // 64 * 64, matrices.STACK_BYTES)
    m, k, n = problem.sizes
    leaves = [leaf for leaf in leaves if leaf.shallower < min(k, leaf.deepest)]
    bounds = [leaf.nanoseconds(m, k, n, leaf.largest_blocks(m, k, n), kept) for leaf in leaves]
    found: list[Packing] = []
    for bound, index in sorted(zip(bounds, range(len(leaves)), strict=True)):
        if any(bound > cutoffs.CLOSE_SCHEME * packing.nanoseconds for packing in found):
            break
        if best := leaves[index].best_blocks(m, k, n, memory, kept):
            found.append(Packing(*best, leaves[index]))
    return sorted(found, key=lambda packing: packing.nanoseconds)


def best_packing(
    leaves: list[PackedLeaf], problem: Problem, kept: Sides = NEITHER
) -> tuple[Packing, Plan] | None:
    """With its plan, on the threads that pay, for a problem that has no other kernel to fall back on."""
    if not (found := packings(leaves, problem, 1, kept)):
        return None
    threads = problem.threads_for(found[0].nanoseconds * cutoffs.NANOSECOND)
    if threads > 1 and not (found := packings(leaves, problem, threads, kept)):
        return None
    return found[0], packed_plan(found[0], problem.field.ring, problem.batch, threads, None, kept)


def packed_plan(
    packing: Packing, ring: Ring, batch: int, threads: int, fallback: Kernel | None, kept: Sides = NEITHER
) -> Plan:
    nanoseconds, blocks, leaf = packing
    cost, memory = batch * nanoseconds * cutoffs.NANOSECOND, leaf.memory(blocks, kept)
    workspace = memory if memory > matrices.STACK_BYTES else 0
    build = functools.partial(leaf.kernel, ring, blocks, fallback)
    return Plan(
        "classical", leaf.description, cost, workspace, build, False, threads, True, kind=(Method.planes,)
    )
