"""Folded pieces of operands that are evaluated in place."""

import numpy as np
import pytest

import mulacc
from mulacc import machine
from mulacc._kernels.transforms import MOST_ROWS, EvaluatedFolding, mixing_bytes
from mulacc.planner import Method
from mulacc.planner.plan import Plan
from mulacc.planner.polynomial.convolvers import convolvers
from mulacc.planner.polynomial.folding import coprime_points
from tests.core.planner.problems import READ_ONLY, candidates, polymul_plan, pose
from tests.core.planner.test_candidates import check as check_plans
from tests.kernels.engine.test_process import MODES, rounded
from tests.kernels.transforms.operands import GOLDILOCKS, LAYOUTS, operands
from tests.support.oracles import check_polymul, polynomial_product, residues

SIZE = 32
ROW = 2 * SIZE
# Both ends of each way to cut an element, a prime with roots of its own, and a composite.
MODULI = [
    1019,
    998244353,
    2**31 - 1,
    2**31 + 11,
    2**32 - 5,
    2**32 + 15,
    2**60 - 93,
    2**60 + 33,
    2**64 - 59,
    1019 * (2**40 - 87),
]


def negacyclic_convolvers(modulus, size):
    return [x for x in convolvers(pose(f"Z/{modulus}", ()).costs, size) if x.nodes(size) > 1]


def plans_of(modulus, rows, borrows, threads=1, size=SIZE):
    for convolver in negacyclic_convolvers(modulus, size):
        twists = [twist for _, twist in coprime_points(convolver, 2 * size, rows, 1)]
        assert len(twists) == rows
        kernel = EvaluatedFolding(convolver.native, size, twists, borrows)
        workspace = max(convolver.pair_bytes(size), threads * mixing_bytes(rows))
        yield Plan("", "", 0, workspace, lambda kernel=kernel: kernel, threads=threads)


def check_product(plans, modulus, c, a, b, check_plans=check_plans):
    expected = ((c - 3 * polynomial_product(a, b, len(c))) % modulus).astype(np.uint64)
    check_plans(plans, mulacc.prepare_polymul, c, (a, b), expected, field=f"Z/{modulus}", alpha=-3)


@pytest.mark.parametrize("modulus", MODULI)
@pytest.mark.parametrize("borrows", [True, False])
def test_every_kind_of_ragged_end(rng, isa, modulus, borrows):
    plans = list(plans_of(modulus, 20, borrows))
    whole = [(8 * ROW, 8 * ROW), (8 * ROW, 8 * ROW + 1), (4 * ROW, 15 * ROW + 2), (1, 1), (SIZE, SIZE + 2)]
    for m, n in [*whole, (5, 19 * ROW), *rng.integers(1, 10 * ROW, (4, 2)).tolist()]:
        check_product(plans, modulus, *operands(rng, modulus, m, n, layouts=rng.choice(list(LAYOUTS), 3)))


@pytest.mark.parametrize("modulus", MODULI)
def test_the_longest_sums_of_the_largest_residues(rng, isa, modulus):
    length = MOST_ROWS * SIZE
    plans = list(plans_of(modulus, MOST_ROWS, borrows=True))
    check_product(plans, modulus, *operands(rng, modulus, length, length + 1, largest=True))


def test_a_square_borrows_its_one_input_once(rng, isa):
    modulus, a = 2**61 - 1, residues(rng, 2**61 - 1, 9 * ROW + 7)
    check_product(plans_of(modulus, 19, borrows=True), modulus, residues(rng, modulus, 2 * len(a) - 1), a, a)


def test_inputs_too_long_for_the_points_are_halved(rng):
    check_product(plans_of(2**61 - 1, 5, borrows=False), 2**61 - 1, *operands(rng, 2**61 - 1, 700, 1100))


@pytest.mark.parametrize("mode", MODES)
def test_in_every_rounding_mode(rng, mode):
    modulus, check = 2**60 - 93, rounded(check_plans, mode)
    check_product(plans_of(modulus, 9, borrows=True), modulus, *operands(rng, modulus, 270, 290), check)


def test_threads_share_the_strips(rng):
    plans = plans_of(2**61 - 1, 10, borrows=True, threads=2, size=2048)
    check_product(plans, 2**61 - 1, *operands(rng, 2**61 - 1, 19_000, 21_000))


@pytest.mark.parametrize("twists", [[1, 2, 2], [1, 0], [1, 1018]])
def test_points_that_are_not_apart_are_refused_before_any_product(twists):
    convolver = negacyclic_convolvers(1019, SIZE)[0]
    with pytest.raises(ValueError, match="unit"):
        EvaluatedFolding(convolver.native, SIZE, twists, True)


@pytest.mark.parametrize("modulus", [2**50 - 27, 2**60 - 93, GOLDILOCKS])
def test_the_planner_offers_it_and_borrows_only_what_it_may(rng, isa, modulus):
    for obstacle in (None, READ_ONLY):
        problem = pose(modulus, (21_000, 17_003), workspace=70_000, obstacle=obstacle)
        plans = [plan for plan in candidates("polymul", problem) if Method.evaluated in plan.kind]
        assert {plan.writes_inputs for plan in plans} == {False, not obstacle}
        check_product(plans, modulus, *operands(rng, modulus, *problem.sizes))


def test_auto_takes_it_for_read_only_inputs_and_squares(rng):
    modulus, options = 2**60 - 93, {"workspace_bytes": 300_000}
    c, a, b = (residues(rng, modulus, length) for length in (299_999, 150_000, 140_000))
    with machine.using_isa("portable"):  # each set has costs of its own
        for other, more in (b, {"borrow": False}), (a, {}):
            assert Method.evaluated in polymul_plan(c, a, other, field=modulus, **options, **more).kind
            check_polymul(c, a, other, modulus, **options, **more)
