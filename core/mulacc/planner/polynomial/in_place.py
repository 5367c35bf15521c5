"""Polynomial plans that transform a, b and c where they lie, by the field's own roots."""

import math
from collections.abc import Iterator

from mulacc._kernels import transforms
from mulacc.fields import Field
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem, refusal
from mulacc.planner.polynomial.convolvers import own_roots, sizes_up_to


def plan_paper_transform(problem: Problem, algorithm: str) -> Plan:
    """`fft` (alg:fft2pow) or `tft` (alg:fftaccu), over any field that has the roots."""
    field, (m, n) = problem.field, problem.sizes
    padded = algorithm == "fft"
    if padded and m and n and (m != n or n & (n - 1)):
        raise refusal(f"fft needs two equal lengths that are a power of two, not {m} and {n}: use tft")
    length = m + n - 1 + padded if m and n else 1
    levels = (length - 1).bit_length()
    if levels > field.two_adicity:
        has = f"those of {field} stop at 2^{field.two_adicity}" if field.is_field else f"{field} is no field"
        raise refusal(f"{algorithm} needs a root of unity of order 2^{levels}, but {has}: use auto")
    problem.require_writable(algorithm)
    return Plan(
        algorithm,
        f"{algorithm} of size {length}, in place, by {problem.isa} butterflies",
        problem.methods.butterfly_seconds(levels) * length * max(levels, 1) + 20 * cutoffs.LEAF_SECONDS,
        0,
        lambda: transforms.InPlaceFft(field.ring, problem.methods.butterflies(levels), padded),
        writes_inputs=True,
        kind=(Method.butterflies,),
    ).for_batch(problem)


def ring_steps(field: Field, levels: int) -> transforms.RingSteps:
    """The steps of a transform of size 2^levels, by the ring's own additions and scalings."""
    roots = [field.root_of_unity(order) for order in range(2, levels + 1)]
    half = field.inverse(field.add(1, 1)) if levels else 0
    return transforms.RingSteps(field.ring, roots, [field.inverse(root) for root in roots], half)


def truncated_transforms(costs: Costs, m: int, n: int, cap: int) -> Iterator[Plan]:
    """The paper's tft for the upper levels, over leaves that are copied to the workspace or the stack."""
    convolver, length = own_roots(costs), m + n - 1
    whole = next(sizes_up_to(length))
    if not convolver or not convolver.nodes(whole):
        return
    room = min(cap, cutoffs.KEPT_WORKSPACE)
    sizes = sizes_up_to(max(whole if whole - length < convolver.grain else whole // 2, convolver.grain))
    leaf = next(x for x in sizes if x <= transforms.STACK_LEAF or 2 * convolver.bytes(x) <= room)
    # A node that is longer than an operand has padding in place of that operand's butterflies.
    levels = math.log2(whole / leaf)
    butterflies = length * (levels + 1 + sum(math.log2(max(x / leaf, 1)) + 1 for x in (m, n)))
    seconds = length / leaf * convolver.seconds(leaf) + 20 * cutoffs.LEAF_SECONDS
    seconds += butterflies * (convolver.speeds.multiply_add + convolver.speeds.add) * 1e-9
    yield Plan(
        "tft",
        f"tft of size {length}, in place, over {convolver.describe(leaf)}",
        seconds + (levels + 1) * convolver.streaming_seconds(2 * length),
        2 * convolver.bytes(leaf) if leaf > transforms.STACK_LEAF else 0,
        lambda: transforms.InPlaceFft(costs.field.ring, transforms.WordSteps(convolver.native, leaf), False),
        writes_inputs=True,
        kind=(Method.butterflies, convolver.method),
    )
