"""The word leaves on every instruction set, at the edges of their tiles, blocks and lazy sums."""

import itertools

import numpy as np
import pytest

import mulacc
from mulacc._kernels import engine, matrices
from mulacc.fields import parse_field
from mulacc.planner.matrix.planes import schemes
from tests.support.oracles import WORD_MODULI, check_matmul, matrix_product, residues

MODULI = [
    *WORD_MODULI,
    65537,
    2**17,
    2**20,
    2**22,
    2**23 - 15,
    2**25 + 1,
    2**26,
    2**26 + 1,
    2**29 - 3,
    2**31,
    2**52,
    2**52 + 1,
    2**59,
]
MODULI += [255, 1447, 2896, 3329, 4096, 23170, 65280, 65535, 2**24 - 3, 2**27, 2**27 + 1]


def run_kernel(kernel, c, a, b, *, alpha=1, part=engine.Part.whole, threads=1):
    return engine.accumulate(
        kernel, c, a, b, 2, False, alpha, 1, part, c.shape[1], 1 << 26, threads, mulacc.Control()
    )


@pytest.fixture
def units(every_isa):
    """The micro-kernels of each set. One with tiles shares the others with its base."""
    found = matrices.plane_loops()
    return [found["tiles"]] if "tiles" in found else list(found.values())


def plane_kernels(units, n, blocks=4096):
    """A kernel for every scheme, whatever the planner would choose, with its depth."""
    ring = parse_field(f"Z/{n}").ring
    for loops in units:
        rows, cols, _, _, entry_bytes = loops.tile
        for planes in schemes(n, 8 * entry_bytes):
            depth = min(blocks, planes.depth)
            blocking = matrices.Blocking(3 * rows, depth, 2 * cols)
            yield (
                matrices.PlaneMatrix(ring, loops, planes.scheme, blocking, 1, matrices.DirectMatrix(ring)),
                depth,
            )


@pytest.mark.parametrize("n", MODULI)
def test_every_scheme_at_its_greatest_depth(units, rng, n):
    # Constant rows and columns make the largest sums, for digits and for residues alike.
    edges = [0, 1, n - 1, n // 2, (n - 1) // 2, n // 2 + 1, 127, 128, 255, 0x7F7F, 0x7F80, 0x8080, 0xFF80]
    # Karatsuba's digits are at their largest beside n/2, where the low one wraps round.
    half = 1 << ((n - 1).bit_length() + 1) // 2 - 1
    edges += [sign * ((n // 2 // half - i) * half - j) for sign in (1, -1) for i in range(3) for j in (0, 1)]
    values = np.concatenate([np.array([x % n for x in edges], np.uint64), residues(rng, n, 60)])
    products = np.outer(values.astype(object), values.astype(object))
    for kernel, depth in plane_kernels(units, n):
        a = np.repeat(values[:, None], depth, axis=1)
        c = np.full(products.shape, n - 1, np.uint64)
        run_kernel(kernel, c, a, a.T.copy())
        assert np.array_equal(c.astype(object), (products * depth - 1) % n)


@pytest.mark.parametrize("n", [251, 65521, 2**23 - 15, 2**31 - 1, 2**64 - 59])
@pytest.mark.parametrize("part", list(engine.Part))
def test_planes_over_several_blocks_and_triangles(units, rng, n, part):
    for (kernel, _), size, order in zip(
        itertools.cycle(plane_kernels(units, n, 70)), (150, 70, 7, 1, 45), "CFCCC"
    ):
        c, a, b = (residues(rng, n, shape).copy(order) for shape in ((size, size), (size, 83), (83, size)))
        mask = {"whole": np.asarray, "lower": np.tril, "upper": np.triu}[part.name](np.ones(c.shape, int))
        expected = (c.astype(object) + 3 * matrix_product(a, b, n) * mask) % n
        tallies = run_kernel(kernel, c, a, b, alpha=3, part=part, threads=1 + size % 3)
        assert np.array_equal(c.astype(object), expected)
        assert tallies[0] == mask.sum() * 83


@pytest.mark.parametrize("n", MODULI)
def test_direct_sums_of_the_largest_residues(isa, n):
    kernel = matrices.DirectMatrix(parse_field(f"Z/{n}").ring)
    for (rows, cols), order in itertools.product([(1, 1), (17, 2), (2, 17), (5, 9)], "CF"):
        c, a, b = (
            residues(None, n, s, largest=True).copy(order) for s in ((rows, cols), (rows, 9001), (9001, cols))
        )
        run_kernel(kernel, c, a, b)
        assert (c == 9000 % n).all()


@pytest.mark.parametrize("workspace", [None, 0, 40_000, 300_000])
def test_random_shapes(every_isa, rng, workspace):
    sizes = [1, 2, 3, 4, 5, 15, 16, 17, 33, 64, 65, 130]
    for n in MODULI:
        m, k, w = (int(size) for size in rng.choice(sizes, 3))
        c, a, b = (residues(rng, n, shape).copy(rng.choice(["C", "F"])) for shape in ((m, w), (m, k), (k, w)))
        alpha, beta = (int(x) for x in residues(rng, n, 2))
        metrics = check_matmul(c, a, b, n, alpha=alpha, beta=beta, workspace_bytes=workspace)
        assert every_isa in metrics.plan


@pytest.mark.parametrize("n", [251, 65521, 2**31 - 1, 2**64 - 59])
@pytest.mark.parametrize(
    "shape", [(1, 1100, 70), (70, 1100, 1), (2, 20, 1600), (300, 1, 40), (16, 5000, 16), (270, 140, 18)]
)
def test_thin_shapes(every_isa, rng, n, shape):
    m, k, w = shape
    for order, workspace in (("C", None), ("F", 0)):
        c, a, b = (residues(rng, n, shape).copy(order) for shape in ((m, w), (m, k), (k, w)))
        check_matmul(c, a, b, n, alpha=-1, workspace_bytes=workspace)


@pytest.mark.parametrize("n", [65521, 2**60 - 93])
@pytest.mark.parametrize("shape", [(400, 400, 400), (3000, 600, 20), (20, 600, 3000)])
def test_threads_give_the_same_result(rng, n, shape):
    m, k, w = shape
    c, a, b = (residues(rng, n, shape) for shape in ((m, w), (m, k), (k, w)))
    for workspace in (None, 0):
        alone, shared = c.copy(), c.copy()
        one = mulacc.matmul_acc(alone, a, b, field=n, threads=1, workspace_bytes=workspace, verify=True)
        many = mulacc.matmul_acc(shared, a, b, field=n, threads=3, workspace_bytes=workspace)
        assert np.array_equal(alone, shared)
        assert one.threads == 1 < many.threads <= 3
