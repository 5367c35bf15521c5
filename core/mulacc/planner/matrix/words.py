"""The classical leaves for matrices modulo a word: planes where packing pays, and else the direct loops."""

import bisect
import functools
import itertools
from typing import NamedTuple

from mulacc._kernels import matrices
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.costs.isas import DIRECT_BITS, isa_costs
from mulacc.planner.matrix.planes import Planes, schemes
from mulacc.planner.plan import Plan, Problem, counted, ranked

# A block of a is this many tiles high, the best first. Depths are multiples of the unit.
BLOCK_TILES, DEPTH_UNIT = (16, 4, 1), 16


class Packing(NamedTuple):
    """`work` counts products, packed entries and sums, and `traffic` is the rest of the time."""

    nanoseconds: float
    memory: int
    blocking: tuple[int, int, int]
    planes: Planes
    work: tuple[float, float, float]
    traffic: float


class WordLeaves:
    """The leaves of one modulus on one instruction set, with all that does not depend on the sizes."""

    def __init__(self, costs: Costs) -> None:
        own, modulus = isa_costs(costs.isa), costs.field.characteristic
        kind = bisect.bisect_left(DIRECT_BITS, (modulus - 1).bit_length())
        self.speeds, self.ring = own.matrices, costs.field.ring
        self.direct_speeds = self.speeds.direct_product[kind], self.speeds.direct_output[kind]
        self.element_nanoseconds = costs.element_bytes * cutoffs.MATRIX_BYTE
        self.tile = matrices.tile()
        self.schemes = schemes(modulus, 8 * self.tile[3])
        self.direct = matrices.DirectMatrix(self.ring)
        self.direct_name = f"{costs.isa} leaves"
        unit = costs.isa + own.plane_suffix
        self.names = {x.products: f"{unit} leaves of {counted(x.products, 'plane')}" for x in self.schemes}

    def plans(self, problem: Problem) -> list[Plan]:
        """The direct loops, and each scheme of planes in its best blocks."""
        sizes, scale = problem.sizes, problem.batch * cutoffs.NANOSECOND
        direct = self._direct_nanoseconds(*sizes)
        thin = min(sizes) < cutoffs.THIN_MATRIX
        found = [] if thin or direct <= cutoffs.PLANES_CALL else self.packings(problem, 1)
        threads = shared = 1
        if problem.threads > 1 and scale * direct > cutoffs.SECONDS_PER_THREAD:
            threads = problem.threads_for(min([direct, *(x.nanoseconds for x in found)]) * cutoffs.NANOSECOND)
            shared = problem.threads_for(scale * direct) if matrices.is_patch(*sizes) else threads
            found = self.packings(problem, threads) if found and threads > 1 else found
        plans = [Plan("classical", self.direct_name, scale * direct, 0, lambda: self.direct, False, shared)]
        for packing in found:
            workspace = packing.memory if packing.memory > matrices.STACK_BYTES else 0
            name, cost = self.names[packing.planes.products], scale * packing.nanoseconds
            build = functools.partial(self.kernel, packing)
            plans.append(Plan("classical", name, cost, workspace, build, False, threads, True))
        return ranked(plans) if found else plans

    def kernel(self, packing: Packing) -> matrices.PlaneMatrix:
        scheme = packing.planes.scheme
        return matrices.PlaneMatrix(
            self.ring, scheme, matrices.Blocking(*packing.blocking), cutoffs.THIN_MATRIX, self.direct
        )

    def packings(self, problem: Problem, threads: int) -> list[Packing]:
        """The best blocks of each scheme that fits a thread's workspace, up to the first that is deep enough."""
        memory = max(problem.cap(threads) // threads // 64 * 64, matrices.STACK_BYTES)
        m, k, n = problem.sizes
        strip, found = cutoffs.STRIP_BYTES // self.tile[3], []
        for planes in self.schemes:
            deepest = min(planes.depth, strip, k + DEPTH_UNIT - 1) // DEPTH_UNIT * DEPTH_UNIT
            best = self._packing(m, k, n, planes, deepest, BLOCK_TILES[0], memory)
            # Smaller blocks gain only by leaving room for a wider panel.
            if not best or best.blocking[2] < n:
                depths = {min(deepest, strip >> i) for i in range(6)}
                tried = itertools.product(depths, BLOCK_TILES)
                fitting = filter(None, (self._packing(m, k, n, planes, *each, memory) for each in tried))
                best = min(fitting, default=None)
            if best:
                found.append(best)
            if deepest >= k:
                break
        return found

    def _packing(
        self, m: int, k: int, n: int, planes: Planes, depth: int, tiles: int, memory: int
    ) -> Packing | None:
        """Blocks of a of this size, with the widest panel of b that fits beside one."""
        _, of_a, of_b, products, _, by_digits = planes
        tile_rows, tile_cols, lanes, entry_bytes = self.tile
        height, line = m + -m % tile_rows, depth * entry_bytes
        rows = min(tiles * tile_rows, height)
        fixed = rows * (of_a * line + (4 * products + 8) * tile_cols) + 128
        cols = min((memory - fixed) // (of_b * line), n + tile_cols - 1) // tile_cols * tile_cols
        if cols <= 0:
            return None
        from_a, from_b, to_c = m * k * -(-n // cols), k * n, m * n * -(-k // depth)
        # The first tile of a block waits for its strip of b to reach the cache.
        terms = products * height * (k + -k % lanes) * (n + -n % lanes) * (1 + 0.1 / tiles)
        entries, sums = from_a * of_a + from_b * of_b, to_c * (products + 1)
        traffic = cutoffs.PLANES_CALL + (from_a + from_b + 2 * to_c) * self.element_nanoseconds
        per_term, per_entry, per_sum = self.speeds.digits if by_digits else self.speeds.residues
        time = traffic + terms * per_term + entries * per_entry + sums * per_sum
        size = fixed + of_b * line * cols
        return Packing(time, size, (rows, depth, cols), planes, (terms, entries, sums), traffic)

    def _direct_nanoseconds(self, m: int, k: int, n: int) -> float:
        """A tile is two rows of one vector, and its sums are reduced every 128 terms."""
        product, output = self.direct_speeds
        outputs = m * n if min(m, k, n) < cutoffs.THIN_MATRIX else (m + m % 2) * (n + -n % (self.tile[2] // 2))
        arithmetic = outputs * (k * product + (-(-k // 128) * output if k > 1 else 0))
        return cutoffs.DIRECT_CALL + arithmetic + (k * (m + n) + 2 * m * n) * self.element_nanoseconds


word_leaves = functools.lru_cache(maxsize=256)(WordLeaves)
