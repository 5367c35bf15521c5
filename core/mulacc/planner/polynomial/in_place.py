"""Polynomial plans that transform a, b and c where they lie: the paper's two, and the block FFT."""

import math
from collections.abc import Iterator

from mulacc._kernels import transforms
from mulacc.fields import Field
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.plan import Plan, Problem, ranked, refusal
from mulacc.planner.polynomial.convolvers import Convolver, lane_bytes, multi_prime, own_roots, sizes_up_to

# From this length on, no twist exists modulo 2, 3, 5, 17 or 257.
SHORTEST_BLOCK = 256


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
        paper_level_seconds(problem.costs, levels) * length * max(levels, 1) + 20 * cutoffs.LEAF_SECONDS,
        0,
        lambda: transforms.InPlaceFft(field.ring, paper_steps(problem.costs, levels), padded),
        writes_inputs=True,
    ).for_batch(problem)


def paper_level_seconds(costs: Costs, levels: int) -> float:
    """A product's time for each coefficient and level, in the paper's transform of size 2^levels."""
    if convolver := own_roots(costs):
        return cutoffs.PAPER_LEVEL_SECONDS * convolver.speeds.level
    return costs.transform_seconds(1 << levels, 1) / (max(levels, 1) << levels)


def paper_steps(costs: Costs, levels: int) -> transforms.TransformSteps:
    convolver = own_roots(costs)
    return transforms.WordSteps(convolver.native, 0) if convolver else ring_steps(costs.field, levels)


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
    )


def block_fft_candidates(problem: Problem) -> list[Plan]:
    field, (m, n) = problem.field, problem.sizes
    if not problem.costs.word_transforms:
        raise refusal(f"block-fft serves moduli up to 2^64, and not {field}: use auto")
    block = _shortest_block(m, n)
    if not _twist(field.characteristic, block):
        factor = next((p for p in (2, 3, 5, 17, 257, 65537) if field.characteristic % p == 0), "such a prime")
        raise refusal(
            f"block-fft needs a unit λ for which λ^{block} − 1 is a unit too, and there is none modulo a "
            f"multiple of {factor}: use auto"
        )
    problem.require_writable("block-fft")
    threads = problem.threads_for(cutoffs.BLOCK_FFT_SECONDS * (m + n))
    cap = problem.cap(threads)
    if plans := ranked(block_transforms(problem.costs, m, n, cap, threads)):
        return [plan.for_batch(problem, threads) for plan in plans]
    convolver = multi_prime(problem.costs, block)
    assert convolver
    raise refusal(
        f"block-fft needs {_block_bytes(convolver, block, 1)} bytes of workspace for this product, but "
        f"workspace_bytes is {cap}: raise it, or use auto"
    )


def block_transforms(costs: Costs, m: int, n: int, cap: int, threads: int) -> Iterator[Plan]:
    """The block FFT, at each length of block that fits. The shortest may have to run on fewer threads."""
    block, workers = _shortest_block(m, n), 1
    while True:
        own = own_roots(costs)
        convolver = own if own and own.nodes(block) > 1 else multi_prime(costs, block)
        twist = _twist(costs.field.characteristic, block)
        if not (twist and convolver and convolver.nodes(block) > 1):
            return
        if _block_bytes(convolver, block, workers) > cap:
            return
        yield _block_transform(convolver, block, twist, m, n)
        if block > max(m, n):
            return
        block, workers = 2 * block, threads


def _block_transform(convolver: Convolver, block: int, twist: int, m: int, n: int) -> Plan:
    blocks = [max(1, -(-length // block)) for length in (m, n)]
    count, speeds = sum(blocks) - 1, convolver.speeds
    # Twice, each operand goes down its levels and back for each part of c, a few levels in one sweep.
    levels = sum(math.log2(x) + 0.5 for x in (*blocks, count))
    block_bytes = block * lane_bytes(convolver.field.characteristic)
    levels_at_once = math.log2(min(max(transforms.CACHED_BLOCK_BYTES // block_bytes, 2), 8))
    arithmetic = count * block * (2.5 * levels * speeds.add + 6 * speeds.multiply_add) * 1e-9
    waiting = (levels / levels_at_once + 4) * convolver.streaming_seconds(2 * (m + n))
    workspace = _block_bytes(convolver, block, 1)
    return Plan(
        "block-fft",
        f"block-fft on {count} blocks, in place, over {convolver.describe(block)}",
        2 * count * convolver.seconds(block) + arithmetic + waiting + cutoffs.fresh_memory_seconds(workspace),
        workspace,
        lambda: transforms.BlockFft(convolver.native, block, twist),
        writes_inputs=True,
    )


def _shortest_block(m: int, n: int) -> int:
    """Blocks of length r have roots for 2r of them."""
    block = SHORTEST_BLOCK
    while -(-m // block) + -(-n // block) - 1 > 2 * block:
        block *= 2
    return block


def _block_bytes(convolver: Convolver, block: int, workers: int) -> int:
    """Four ragged blocks, and for each worker either a leaf's two operands or three blocks to rotate."""
    plain = block * lane_bytes(convolver.field.characteristic)
    return 4 * plain + workers * max(2 * convolver.bytes(block), 3 * plain)


def _twist(modulus: int, block: int) -> int | None:
    """A unit λ for which λ^block − 1 is a unit."""
    return next((x for x in range(2, 256) if math.gcd(x * (pow(x, block, modulus) - 1), modulus) == 1), None)
