"""The long polynomial products of a ring that is lifted to a smaller one."""

import functools
import itertools
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence

from mulacc._kernels import rings, transforms
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.planner.costs import cutoffs
from mulacc.planner.costs.cutoffs import SHORTEST_LIFT
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem, ranked, refusal
from mulacc.planner.polynomial.basis import MULTI_PRIME
from mulacc.planner.polynomial.blocks import block_transforms
from mulacc.planner.polynomial.domain import Domain
from mulacc.planner.polynomial.domains import summed_batches, transform_size
from mulacc.planner.polynomial.in_place import plan_paper_transform, ring_steps
from mulacc.planner.polynomial.lifts import Lift
from mulacc.planner.polynomial.product import best_polynomial
from mulacc.planner.recursion import plan_recursion, worthwhile_formulas
from mulacc.planner.rings.methods import RingMethods


class LiftedMethods(RingMethods):
    @abstractmethod
    def lifts(self, problem: Problem, threads: int) -> list[Lift]:
        """The usual one comes first."""

    @abstractmethod
    def lifted_domains(self, length: int, node: int | None, capacity: int, memory: int) -> Iterable[Domain]:
        """As `domains`, in any order."""

    def domains(self, length: int, node: int | None, capacity: int, memory: int) -> Sequence[Domain]:
        if transform_size(length) < cutoffs.SMALLEST_TRANSFORM:
            return ()
        return _fastest_first(self, length, node, capacity, memory)

    def with_transforms(self, problem: Problem, plans: list[Plan]) -> list[Plan]:
        return ranked([*plans, *_lifted(self, problem, plans[0].cost), *summed_batches(problem)])

    def multi_prime_fft(self, problem: Problem) -> Plan:
        m, n = problem.sizes
        if not m or not n:
            return self.polynomial_leaf(problem).but(algorithm=MULTI_PRIME)
        lift = self.lifts(problem, problem.threads_for((m + n) * cutoffs.LIFT_SECONDS))[0]
        if m + n > lift.longest:
            raise refusal(
                f"{MULTI_PRIME} needs the product to fit the workspace: over {problem.field} these lengths "
                f"need more than {lift.bytes_for(m + n)} bytes, but workspace_bytes is {lift.cap}"
            )
        return lift.plan(problem, max(m, n), min(m, n))


@functools.lru_cache(maxsize=64)
def _fastest_first(
    methods: LiftedMethods, length: int, node: int | None, capacity: int, memory: int
) -> Sequence[Domain]:
    return sorted(methods.lifted_domains(length, node, capacity, memory), key=lambda x: x.product.cost)


def _lifted(methods: LiftedMethods, problem: Problem, to_beat: float) -> Iterator[Plan]:
    length = sum(problem.sizes)
    threads = problem.threads_for(min(to_beat / max(problem.batch, 1), length * cutoffs.LIFT_SECONDS))
    lifts = methods.lifts(problem, threads)
    usable = [
        lift
        for lift in lifts
        if lift.longest >= 4 * SHORTEST_LIFT
        and problem.batch * lift.moving(min(length, lift.longest)) < to_beat
    ]
    for lift in usable:
        yield (pieces := lift.in_pieces(problem))
        to_beat = min(to_beat, pieces.cost)
    if problem.obstacle or 2 * min(problem.sizes) <= lifts[0].longest:
        return
    for lift, formula, parts in itertools.product(
        usable, worthwhile_formulas(problem.field, to_beat), (2, 4)
    ):
        if 2 * min(problem.sizes) > lift.longest:
            yield plan_recursion(problem, formula, lift.longest // parts, lift.in_pieces)
    blocks = block_transforms(problem, threads)
    yield from (plan.for_batch(problem, threads) for plan in blocks[:1])
    if (length - 2).bit_length() <= problem.field.two_adicity:
        yield _truncated_transform(problem, threads, lifts[0])


def _truncated_transform(problem: Problem, threads: int, lift: Lift) -> Plan:
    """The paper's tft, over the longest leaves whose product and lift fit a thread's workspace."""
    field, length = problem.field, sum(problem.sizes) - 1
    levels = (length - 1).bit_length()
    share = problem.cap(threads) // threads // 64 * 64
    # The leaf's product is stored as c is, which may be wider than the field needs.
    product_bytes = 2 * 8 * max(field.limbs, 1)
    leaf = 1 << levels - 1
    while leaf > 1 and leaf * product_bytes + lift.bytes_for(2 * leaf) > share:
        leaf //= 2
    passes = problem.costs.transform_seconds(length, leaf)
    if leaf == 1:
        return plan_paper_transform(problem, "tft").but(cost=problem.batch * passes)
    left = share - leaf * product_bytes - 64
    inner = best_polynomial(problem.part(field, (leaf, leaf), "auto", left)._replace(obstacle=NO_BORROWING))

    def build() -> transforms.InPlaceFft:
        steps = rings.lifted_steps(ring_steps(field, levels), inner.kernel, leaf, share)
        return transforms.InPlaceFft(field.ring, steps, False)

    leaves = length // leaf + (length % leaf // SHORTEST_LIFT).bit_count()
    description = f"tft of size {length}, in place, over leaves of {leaf} by {inner.description}"
    cost = problem.batch * (leaves * inner.cost + passes)
    kind = Method.butterflies, *inner.kind
    return Plan("tft", description, cost, share, build, writes_inputs=True, threads=threads, kind=kind)
