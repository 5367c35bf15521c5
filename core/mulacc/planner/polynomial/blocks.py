"""The block FFT, in any ring where 2 is a unit: the length of its blocks, and a leaf for each factor."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from mulacc._kernels import blocks as native
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.planner.costs import cutoffs
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem, on_threads, refusal
from mulacc.planner.polynomial.domains import negacyclic

BLOCK_FFT = "block-fft"
SHORTEST_BLOCK = 64
# What rounding a leaf's arrays to the workspace's alignment may take.
SLACK_BYTES = 256


class _Leaf(NamedTuple):
    cost: float  # of all the products for its factor
    workspace: int
    build: Callable[[], native.BlockLeaf]


def block_fft_candidates(problem: Problem) -> list[Plan]:
    """For the algorithm by name."""
    field = problem.field
    if field.characteristic % 2 == 0:
        raise refusal(f"{BLOCK_FFT} divides by 2, which it cannot do modulo a multiple of 2: use auto")
    problem.require_writable(BLOCK_FFT)
    threads = problem.threads_for(cutoffs.BLOCK_FFT_SECONDS * sum(problem.sizes))
    cap = problem.cap(threads)
    if plans := block_transforms(problem, threads):
        return [plan.for_batch(problem, threads) for plan in plans]
    needed = min(_Blocks(problem, block, 0, 1).least_bytes for block in _lengths(problem))
    raise refusal(
        f"{BLOCK_FFT} needs {needed} bytes of workspace for this product, but workspace_bytes is {cap}: "
        "raise it, or use auto"
    )


def block_transforms(problem: Problem, threads: int, to_beat: float = math.inf) -> list[Plan]:
    """One product at each length of block that fits, fastest first. It may have to run on fewer threads."""
    if problem.field.characteristic % 2 == 0:
        return []
    cap, usual = (
        problem.cap(threads),
        negacyclic(problem.methods, cutoffs.USUAL_BLOCK, cutoffs.KEPT_WORKSPACE),
    )
    if usual and 2 * sum(problem.sizes) / cutoffs.USUAL_BLOCK * usual.cost > to_beat:
        return []
    found = []
    for workers in {threads, 1}:
        cuts = (_Blocks(problem, block, cap, workers) for block in _lengths(problem))
        found += [(cut.plan(), workers) for cut in cuts if cut.least_bytes <= cap]
    return [plan for plan, _ in sorted(found, key=lambda x: on_threads(x[0].cost, x[1]))]


def _lengths(problem: Problem) -> Iterator[int]:
    """Blocks of r have roots for 2r of them, so the useful lengths are around the product's square root."""
    middle, longest = sum(problem.sizes).bit_length() // 2, (max(problem.sizes) - 1).bit_length()
    lowest = max(middle - 2, SHORTEST_BLOCK.bit_length() - 1)
    return (1 << bits for bits in range(lowest, max(min(middle + 6, longest), lowest) + 1))


class _Blocks:
    """A product that is cut into blocks of one length."""

    def __init__(self, problem: Problem, block: int, cap: int, workers: int) -> None:
        self._problem, self._block = problem, block
        self._counts = [max(1, -(-length // block)) for length in problem.sizes]
        self._root = 1 << (sum(self._counts) - 1).bit_length()
        self._element = element = problem.costs.element_bytes
        self._width = problem.field.dtype.itemsize
        # Four ragged blocks, and what pads c to a whole number of leaves.
        self._kept = (4 * block + self._root // 2) * element + SLACK_BYTES
        self.least_bytes = self._kept + workers * (4 * block * element + SLACK_BYTES)
        self._share = (cap - self._kept) // workers // 64 * 64
        # The longest product of a Kronecker leaf. Most of the share is left to the kernel under it.
        fitting = self._share // (cutoffs.KRONECKER_LEAF_SHARE * max(element, 8))
        # A longer one leaves fewer factors, and each of those takes a walk across all the blocks.
        wanted = max(2 * block, 2 * self._root * min(self._root // 2, block // cutoffs.SMALLEST_FACTOR_SHARE))
        self._span = min(wanted, 1 << max(fitting.bit_length() - 1, 2))

    def plan(self) -> Plan:
        field, block, count = self._problem.field, self._block, sum(self._counts)
        last = min(max(self._span // (2 * self._root), 1), block)
        lengths = [block >> level for level in range((block // last).bit_length())]
        leaves = [self._negacyclic(s) or self._kronecker(s, cyclic=False) for s in lengths]
        leaves.append(self._kronecker(last, cyclic=True))
        workspace = self._kept + max(leaf.workspace for leaf in leaves)
        main = self._inner(block) if self._negacyclic(block) else None

        def build() -> native.BlockFft:
            half = (field.characteristic + 1) // 2
            return native.BlockFft(field.ring, half, tuple(leaf.build() for leaf in leaves), self._width)

        cost = sum(leaf.cost for leaf in leaves) + self._passes_seconds(len(leaves))
        return Plan(
            BLOCK_FFT,
            f"{BLOCK_FFT} on {count} blocks, in place, over "
            + (main.description if main else f"whole products of blocks of {block}"),
            cost + cutoffs.fresh_memory_seconds(workspace),
            workspace,
            build,
            writes_inputs=True,
            kind=(Method.blocks, *(main.kind if main else ())),
        )

    def _passes_seconds(self, factors: int) -> float:
        """For x^r + 1 and again for x^r − 1, each operand goes down its levels and back."""
        costs, count = self._problem.costs, sum(self._counts)
        levels = sum(math.log2(x) + cutoffs.EXTRA_BLOCK_LEVELS for x in (*self._counts, count))
        steps = count * levels * (4 * self._block * costs.butterfly + factors * cutoffs.BLOCK_STEP)
        sweeps = levels / 3 + 4
        waiting = sweeps * cutoffs.waiting_seconds(2 * sum(self._problem.sizes) * self._element)
        return steps * cutoffs.NANOSECOND + waiting

    def _inner(self, length: int) -> Plan | None:
        return negacyclic(self._problem.methods, length, self._share - length * self._element - SLACK_BYTES)

    def _negacyclic(self, length: int) -> _Leaf | None:
        inner = self._inner(length) if self._root <= 2 * length else None
        if not inner or (taken := length * self._element + SLACK_BYTES + inner.workspace) > self._share:
            return None
        cost = sum(self._counts) * (inner.cost + self._problem.costs.passes_seconds(length, 2))
        return _Leaf(cost, taken, lambda: native.NegacyclicLeaf(inner.kernel, length, self._width, taken))

    def _kronecker(self, length: int, *, cyclic: bool) -> _Leaf:
        """Planning takes time, so its price comes from that of a negacyclic product, if one fits."""
        problem, root, stride = self._problem, self._root, 2 * length - 1
        blocks = root if cyclic else max(root // (2 * length), 1)
        whole = cyclic and 2 * length * root <= self._span
        tile = root if whole else min(blocks, max(self._span // (4 * length), 1))
        m, n = (min(tile, count) for count in self._counts)
        taken = 2 * (m + n) * stride * self._element + SLACK_BYTES
        left = min(self._share - taken, cutoffs.KRONECKER_LEAF_SHARE * self._span * max(self._element, 8))
        size = max(1 << ((m + n) * stride - 1).bit_length(), SHORTEST_BLOCK)
        like = negacyclic(self._problem.methods, size, left)

        def whole_product() -> Plan:
            sizes = (m - 1) * stride + length, (n - 1) * stride + length
            return problem.methods.product_of_blocks(
                problem.part(problem.field, sizes, "auto", left)._replace(obstacle=NO_BORROWING)
            )

        if like and 3 * like.workspace <= left:
            planned, each = None, 1.2 * like.cost
        else:
            planned = whole_product()
            each = planned.cost
        tiles = math.prod(-(-min(blocks, count) // tile) for count in self._counts)
        each += (m + n) * problem.costs.passes_seconds(length, 4)

        def build() -> native.BlockLeaf:
            inner = (planned or whole_product()).kernel
            return native.KroneckerLeaf(inner, length, blocks, cyclic, tile, self._width, taken + left)

        return _Leaf(-(-sum(self._counts) // blocks) * tiles * each, taken + left, build)
