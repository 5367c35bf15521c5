"""`auto` and `multi-prime-fft` for polynomials over the larger rings."""

import functools
from collections.abc import Iterator
from dataclasses import replace

from mulacc._kernels import rings, transforms
from mulacc.errors import AlgorithmNotApplicable
from mulacc.paper import catalogue
from mulacc.planner.folding import plan_multi_prime
from mulacc.planner.in_place import plan_paper_transform, ring_steps
from mulacc.planner.lifts import MULTI_PRIME, SHORTEST, Lift
from mulacc.planner.plan import Plan, Problem, cheapest
from mulacc.planner.recursion import plan_recursion
from mulacc.planner.ring_costs import (
    has_own_leaves,
    karatsuba_threshold,
    transform_seconds,
)
from mulacc.planner.ring_leaves import ring_polynomial_leaf
from mulacc.planner.word_polynomial import plan_word_polynomial

# On a product that takes less time than this, planning a lift costs more than it can save.
WORTH_A_LIFT = 100e-6


@functools.lru_cache(maxsize=256)
def plan_ring_polynomial(problem: Problem) -> Plan:
    """`auto` or `multi-prime-fft`, in any finite ring."""
    if problem.algorithm == MULTI_PRIME:
        return plan_multi_prime(problem) if problem.field.family == "word" else _whole_lift(problem)
    return cheapest(_candidates(problem)) if has_own_leaves(problem.field) else plan_word_polynomial(problem)


def _candidates(problem: Problem) -> Iterator[Plan]:
    field, shorter, length = problem.field, min(problem.sizes), sum(problem.sizes)
    karatsuba = catalogue.resolve("karatsuba", "polynomial", field)
    assert karatsuba is not None
    best = ring_polynomial_leaf(problem)
    threshold = problem.threshold or karatsuba_threshold(field, problem.isa)
    if shorter > threshold and not problem.obstacle:
        best = cheapest([best, plan_recursion(problem, karatsuba, threshold, ring_polynomial_leaf)])
    yield best
    if shorter < SHORTEST or best.cost < problem.batch * WORTH_A_LIFT:
        return
    if field.family == "word":
        yield plan_word_polynomial(problem)
        return
    threads = problem.threads_for(min(best.cost / problem.batch, length * 1e-7))
    lift = Lift(problem, threads, plan_ring_polynomial)
    usable = lift.room >= 4 * SHORTEST and lift.moving(min(length, lift.room)) * problem.batch < best.cost
    if usable:
        yield lift.in_pieces(problem)
    if problem.obstacle or 2 * shorter <= lift.room:
        return
    if usable:
        for longest in (lift.room // 2, lift.room // 4):
            yield plan_recursion(problem, karatsuba, longest, lift.in_pieces)
    if (length - 2).bit_length() <= field.two_adicity:
        yield _truncated_transform(problem, threads)


def _truncated_transform(problem: Problem, threads: int) -> Plan:
    """The paper's tft, over the longest leaves whose product and lift fit a thread's workspace."""
    field, length = problem.field, sum(problem.sizes) - 1
    levels = (length - 1).bit_length()
    share = problem.cap(threads) // threads // 64 * 64
    # The leaf's product is stored as c is, which may be wider than the field needs.
    product_bytes, lift = 2 * 8 * max(field.limbs, 1), Lift(problem, threads, plan_ring_polynomial)
    leaf = 1 << levels - 1
    while leaf > 1 and leaf * product_bytes + lift.bytes_for(2 * leaf) > share:
        leaf //= 2
    if leaf == 1:
        paper = plan_paper_transform(problem, "tft")
        return replace(paper, cost=problem.batch * transform_seconds(field, length, 1))
    left = share - leaf * product_bytes - 64
    inner = plan_ring_polynomial(
        Problem((leaf, leaf), 1, 1, field, "auto", None, left, 1, "a leaf", problem.isa)
    )
    steps = rings.lifted_steps(ring_steps(field, levels), inner.kernel, leaf, share)
    leaves = length // leaf + (length % leaf // SHORTEST).bit_count()
    return Plan(
        transforms.InPlaceFft(field.ring, steps, False),
        "tft",
        f"tft of size {length}, in place, over leaves of {leaf} by {inner.description}",
        problem.batch * (leaves * inner.cost + transform_seconds(field, length, leaf)),
        writes_inputs=True,
        threads=threads,
    )


def _whole_lift(problem: Problem) -> Plan:
    m, n = problem.sizes
    if not m or not n:
        return replace(ring_polynomial_leaf(problem), algorithm=MULTI_PRIME)
    lift = Lift(problem, problem.threads_for((m + n) * 1e-7), plan_ring_polynomial)
    if m + n > lift.room:
        raise AlgorithmNotApplicable(
            f"{MULTI_PRIME} needs the product to fit the workspace: over {problem.field} these lengths need "
            f"more than {lift.bytes_for(m + n)} bytes, but workspace_bytes is {lift.cap}",
            "/algorithm",
        )
    return lift.plan(problem, max(m, n), min(m, n))
