"""`auto` and `multi-prime-fft` for polynomials over the rings that have leaves of their own."""

import itertools
from collections.abc import Iterator

from mulacc._kernels import rings, transforms
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.paper import catalogue
from mulacc.planner.costs import cutoffs
from mulacc.planner.costs.cutoffs import SHORTEST_LIFT
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Planner, Problem, contest, ranked, refusal
from mulacc.planner.polynomial.additive import additive_transforms
from mulacc.planner.polynomial.basis import MULTI_PRIME
from mulacc.planner.polynomial.blocks import block_transforms
from mulacc.planner.polynomial.domains import summed_batches
from mulacc.planner.polynomial.in_place import plan_paper_transform, ring_steps
from mulacc.planner.polynomial.leaves import polynomial_leaf
from mulacc.planner.polynomial.lifts import lift_of, lifts_of
from mulacc.planner.polynomial.words import word_candidates
from mulacc.planner.recursion import plan_recursion, worthwhile_formulas


def ring_candidates(problem: Problem, plan_inner: Planner) -> list[Plan]:
    """The ring's own leaves, Karatsuba over them, and for a long product the ways to a transform."""
    shorter, plans = min(problem.sizes), [polynomial_leaf(problem)]
    threshold = problem.threshold or problem.costs.karatsuba_threshold
    if shorter > threshold and not problem.obstacle:
        plans = ranked([*plans, plan_recursion(problem, catalogue.karatsuba(), threshold, polynomial_leaf)])
    if shorter < SHORTEST_LIFT or plans[0].cost < problem.batch * cutoffs.WORTH_A_LIFT_SECONDS:
        return plans
    if additive := additive_transforms(problem):
        return ranked([*plans, *additive, *summed_batches(problem)])
    if problem.costs.word_transforms:
        return contest(plans, word_candidates(problem))
    return ranked([*plans, *_lifted(problem, plans[0].cost, plan_inner), *summed_batches(problem)])


def _lifted(problem: Problem, to_beat: float, plan_inner: Planner) -> Iterator[Plan]:
    length = sum(problem.sizes)
    threads = problem.threads_for(min(to_beat / max(problem.batch, 1), length * cutoffs.LIFT_SECONDS))
    lifts = lifts_of(problem, threads, plan_inner)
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
    blocks = block_transforms(problem, threads, plan_inner)
    yield from (plan.for_batch(problem, threads) for plan in blocks[:1])
    if (length - 2).bit_length() <= problem.field.two_adicity:
        yield _truncated_transform(problem, threads, plan_inner)


def _truncated_transform(problem: Problem, threads: int, plan_inner: Planner) -> Plan:
    """The paper's tft, over the longest leaves whose product and lift fit a thread's workspace."""
    field, length = problem.field, sum(problem.sizes) - 1
    levels = (length - 1).bit_length()
    share = problem.cap(threads) // threads // 64 * 64
    # The leaf's product is stored as c is, which may be wider than the field needs.
    product_bytes, lift = 2 * 8 * max(field.limbs, 1), lift_of(problem, threads, plan_inner)
    leaf = 1 << levels - 1
    while leaf > 1 and leaf * product_bytes + lift.bytes_for(2 * leaf) > share:
        leaf //= 2
    passes = problem.costs.transform_seconds(length, leaf)
    if leaf == 1:
        return plan_paper_transform(problem, "tft").but(cost=problem.batch * passes)
    left = share - leaf * product_bytes - 64
    inner = plan_inner(problem.part(field, (leaf, leaf), "auto", left)._replace(obstacle=NO_BORROWING))

    def build() -> transforms.InPlaceFft:
        steps = rings.lifted_steps(ring_steps(field, levels), inner.kernel, leaf, share)
        return transforms.InPlaceFft(field.ring, steps, False)

    leaves = length // leaf + (length % leaf // SHORTEST_LIFT).bit_count()
    description = f"tft of size {length}, in place, over leaves of {leaf} by {inner.description}"
    cost = problem.batch * (leaves * inner.cost + passes)
    kind = Method.butterflies, *inner.kind
    return Plan("tft", description, cost, share, build, writes_inputs=True, threads=threads, kind=kind)


def plan_whole_lift(problem: Problem, plan_inner: Planner) -> Plan:
    m, n = problem.sizes
    if not m or not n:
        return polynomial_leaf(problem).but(algorithm=MULTI_PRIME)
    lift = lift_of(problem, problem.threads_for((m + n) * cutoffs.LIFT_SECONDS), plan_inner)
    if m + n > lift.longest:
        raise refusal(
            f"{MULTI_PRIME} needs the product to fit the workspace: over {problem.field} these lengths need "
            f"more than {lift.bytes_for(m + n)} bytes, but workspace_bytes is {lift.cap}"
        )
    return lift.plan(problem, max(m, n), min(m, n))
