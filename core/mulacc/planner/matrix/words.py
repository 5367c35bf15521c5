"""The classical leaves for matrices modulo a word: planes where packing pays, and else the direct loops."""

import bisect
import functools

from mulacc._kernels import matrices
from mulacc._kernels.shortcuts import round_size
from mulacc.operands.shapes import Shape
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.costs.isas import DIRECT_BITS, isa_costs
from mulacc.planner.kinds import Method
from mulacc.planner.matrix.packed import PackedLeaf, Packing, packed_leaves, packed_plan, packings
from mulacc.planner.matrix.planes import residue_schemes, schemes
from mulacc.planner.plan import Plan, Problem, ranked


class WordLeaves:
    """The leaves of one modulus on one instruction set, with all that does not depend on the sizes.

    With a `span`, they are only for entries whose products are at most that.
    """

    def __init__(self, costs: Costs, span: int | None = None) -> None:
        speeds = isa_costs(costs.isa).matrices
        kind = bisect.bisect_left(DIRECT_BITS, (costs.field.characteristic - 1).bit_length())
        self.costs, self.ring, self.span = costs, costs.field.ring, span
        self.direct, self.direct_name = matrices.DirectMatrix(self.ring), f"{costs.isa} leaves"
        self.direct_speeds = speeds.direct_product[kind], speeds.direct_output[kind]
        self.direct_lanes = matrices.plane_loops()["shorts"].tile[2] // 2
        self.element_nanoseconds = costs.element_bytes * cutoffs.MATRIX_BYTE
        self._at_round_sizes = functools.lru_cache(maxsize=256)(self._by_rule)
        # They may run known answers, while 3.11's `cached_property` would hold a lock across a fork.
        self.packed = functools.cache(self._packed)
        self.packed_when_small = functools.cache(self._packed_when_small)

    def _packed(self) -> list[PackedLeaf]:
        n, span = self.costs.field.characteristic, self.span
        found = functools.partial(residue_schemes, n, span) if span else functools.partial(schemes, n)
        return list(packed_leaves(self.costs, found))

    def _packed_when_small(self) -> list[PackedLeaf]:
        """The fastest for a cube of each multiple of `SMALL_MATRIX_STEP`."""

        def fastest(side: int) -> PackedLeaf:
            cube = side, side, side
            return min(self.packed(), key=lambda leaf: leaf.nanoseconds(*cube, leaf.largest_blocks(*cube)))

        step = cutoffs.SMALL_MATRIX_STEP
        return [fastest(side) for side in range(step, cutoffs.SMALL_MATRIX + 1, step)]

    def by_rule(self, problem: Problem) -> Plan | None:
        """One small product takes the plan of the next round sizes, if that fits."""
        plan = self._at_round_sizes(*map(round_size, problem.sizes))
        return plan if problem.workspace is None or plan.workspace <= problem.workspace else None

    def _by_rule(self, m: int, k: int, n: int) -> Plan:
        """The direct loops, or the planes that suit the depth, packed whole."""
        direct = self._direct_nanoseconds(m, k, n)
        if self._may_pack((m, k, n), direct):
            leaf = self.packed_when_small()[(k - 1) // cutoffs.SMALL_MATRIX_STEP]
            blocks = leaf.largest_blocks(m, k, n)
            if (packed := leaf.nanoseconds(m, k, n, blocks)) < direct:
                return packed_plan(Packing(packed, blocks, leaf), self.ring, 1, 1, self.direct).but(
                    rounded=True
                )
        return self._direct_plan(direct, 1).but(rounded=True)

    def plans(self, problem: Problem) -> list[Plan]:
        """The direct loops, and the schemes of planes that come close, each in its best blocks."""
        direct = self._direct_nanoseconds(*problem.sizes)
        found = packings(self.packed(), problem, 1) if self._may_pack(problem.sizes, direct) else []
        threads = problem.threads_for(min([direct, *(x[0] for x in found)]) * cutoffs.NANOSECOND)
        if found and threads > 1:
            found = packings(self.packed(), problem, threads)
        whole = problem.batch * direct
        shared = matrices.is_patch(*problem.sizes)
        first = self._direct_plan(
            whole, problem.threads_for(whole * cutoffs.NANOSECOND) if shared else threads
        )
        packed = (packed_plan(x, self.ring, problem.batch, threads, self.direct) for x in found)
        return ranked([first, *packed])

    @staticmethod
    def _may_pack(sizes: Shape, direct: float) -> bool:
        return direct > cutoffs.WORTH_PACKING and min(sizes) >= cutoffs.THIN_MATRIX

    def _direct_plan(self, nanoseconds: float, threads: int) -> Plan:
        cost = nanoseconds * cutoffs.NANOSECOND
        return Plan(
            "classical",
            self.direct_name,
            cost,
            0,
            lambda: self.direct,
            False,
            threads,
            kind=(Method.word_loops,),
        )

    def _direct_nanoseconds(self, m: int, k: int, n: int) -> float:
        """A tile is two rows of one vector, and its sums are reduced every 128 terms."""
        product, output = self.direct_speeds
        thin = min(m, k, n) < cutoffs.THIN_MATRIX
        outputs = m * n if thin else (m + m % 2) * (n + -n % self.direct_lanes)
        arithmetic = outputs * (k * product + (-(-k // 128) * output if k > 1 else 0))
        return cutoffs.DIRECT_CALL + arithmetic + (k * (m + n) + 2 * m * n) * self.element_nanoseconds


word_leaves = functools.lru_cache(maxsize=256)(WordLeaves)
