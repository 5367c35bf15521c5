import os
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest

from mulacc.errors import AlgorithmNotApplicable, InvalidFormula, InvalidRequest, TooLarge
from mulacc.fields import parse_field
from mulacc.formulas.compiled import CompiledFormula
from mulacc.formulas.compiler import compile_formula, optimise, read_formula
from mulacc.formulas.direct import translate
from mulacc.formulas.notation import parse_steps
from mulacc.formulas.optimiser.peephole import merge
from mulacc.formulas.prover import prove
from mulacc.paper.catalogue import built_in, resolve, toom
from tests.core.formulas.published import EXACT, classical, compiled, files, replay

pytestmark = pytest.mark.skipif("MULACC_SANITIZED" in os.environ, reason="these run no kernel")

KARATSUBA = [[1, 0], [1, 1], [0, 1]], [[1, 0], [1, 1], [0, 1]], [[1, 0, 0], [-1, 1, -1], [0, 0, 1]]


def random_matrices(rng, values):
    t, m, n, s = (rng.randint(1, 6) for _ in range(4))
    return [[[rng.choice(values) for _ in range(w)] for _ in range(h)] for h, w in ((t, m), (t, n), (s, t))]


@pytest.mark.parametrize(
    ("name", "unoptimised", "additions", "scalings", "share"),
    [
        ("2x2x2_7_Winograd", 42, 18, 0, 1),
        ("2x2x2_7_Strassen", 30, 30, 0, 1),
        ("3x3x3_23_58", 212, 132, 32, 0.8),
        ("4x4x4_49_156", 882, 680, 32, 0.8),
        ("4x4x4_48_rational", 1856, 1509, 743, 0.8),
    ],
)
def test_programs_are_shorter_than_plinopts(name, unoptimised, additions, scalings, share):
    formula = compiled(name)
    assert formula.unoptimised.additions == unoptimised
    assert formula.counts.additions <= share * additions
    assert formula.counts.additions + formula.counts.scalings <= share * (additions + scalings)


@pytest.mark.parametrize("source", [lambda: toom(3), lambda: compiled("2o2o4_5_Toom3")])
def test_toom_3_in_double_width(source):
    wide = source().describe()["double_width"]
    assert wide["unoptimised"] == {"products": 5, "additions": 68, "scalings": 52}
    assert wide["counts"]["additions"] <= 56
    assert wide["counts"]["scalings"] <= 51
    assert all(len(step["dst"]) == 2 for step in wide["program"] if step["op"] == "product")


@pytest.mark.parametrize(("name", "shape"), EXACT.items())
def test_published_formulas_are_recognised(name, shape):
    formula = read_formula(files=files(name))
    assert (formula.kind, formula.shape) == ("matrix" if len(shape) == 3 else "polynomial", shape)


def test_the_three_that_need_care():
    with pytest.raises(InvalidFormula, match="approximate"):
        read_formula(files=files("bini223-10-52-approx"))
    with pytest.raises(InvalidFormula, match=r"first entry that fails is c0, where a0·b0"):
        read_formula(files=files("2x2x2_7_DPS-accurate"), kind="matrix")
    with pytest.raises(AlgorithmNotApplicable, match="bilinear formula"):
        resolve(compiled("2x2x2_7_DPS-accurate"), "matrix", parse_field(17))
    with pytest.raises(AlgorithmNotApplicable, match=r"1/2 divides by 2.*characteristic 2"):
        resolve(compiled("4x4x4_48_rational"), "matrix", parse_field("aes"))


@pytest.mark.parametrize("seed", range(4))
def test_winograd_takes_18_additions_however_it_is_written(seed):
    rng = np.random.default_rng(seed)
    formula = built_in("strassen-winograd").formula
    order, signs = rng.permutation(7), rng.choice([-1, 1], (2, 7, 1))
    alpha, beta, mu = (np.array(rows, int) for rows in (formula.alpha, formula.beta, formula.mu))
    rows = [
        (m * s)[order][:, rng.permutation(4)] for m, s in zip((alpha, beta, mu.T), (*signs, 1), strict=True)
    ]
    assert compile_formula(rows[0], rows[1], rows[2].T).counts == (7, 18, 0)


@pytest.mark.parametrize("seed", range(60))
def test_any_formula_compiles_to_a_program_that_computes_it(seed):
    rng = random.Random(seed)
    matrices = random_matrices(rng, [0, 0, 1, -1, 2, "1/3", "-5/2"][: rng.randint(3, 7)])
    formula = optimise(read_formula(*matrices), effort=seed % 3 * 20_000)
    alpha, beta, mu = (np.array([list(map(Fraction, row)) for row in rows]) for rows in matrices)
    a, b, c = (np.array([Fraction(rng.randrange(10**9)) for _ in range(n)]) for n in formula.program.blocks)

    def named(*operands):
        return {f"{x}{i}": v for x, row in zip("abc", operands, strict=True) for i, v in enumerate(row)}

    values = named(a, b, c)
    replay(formula.describe()["program"], values)
    assert values == named(a, b, c + mu @ ((alpha @ a) * (beta @ b)))
    assert formula.counts.additions <= formula.unoptimised.additions
    assert not formula.obstacle(parse_field(7), formula.program)


@pytest.mark.parametrize("seed", range(10))
def test_unoptimised_counts_are_the_papers(seed):
    matrices = random_matrices(random.Random(seed), [1, -1, 2, "1/3"])
    formula, entries = read_formula(*matrices), [v for rows in matrices for row in rows for v in row]
    t, counts = len(matrices[0]), translate(formula).counts
    assert (counts.products, counts.additions + t) == (t, 2 * len(entries) - 5 * t)
    assert counts.scalings == 2 * sum(v not in (1, -1) for v in entries)
    for double_width in (False, True):
        prove(translate(formula, double_width), formula.tensor)


def test_zero_rows_and_columns_cost_nothing():
    alpha, beta, mu = KARATSUBA
    formula = compile_formula([*alpha, [0, 0], [1, 1]], [*beta, [1, 1], [1, 1]], [[*row, 1, 0] for row in mu])
    assert (formula.kind, formula.counts.products, formula.double_width.counts) == (
        "polynomial",
        3,
        (3, 10, 0),
    )
    assert compile_formula([[0]], [[1]], [[1]]).program.steps == ()


def test_steps_cancel_and_merge_only_where_nothing_depends_on_them():
    before = "a0 += a1\nb0 *= 2\na0 += a2\na0 -= a1\nb0 *= 3\nc0 += a0 * b0\na0 -= a2\nc1 += c0\nc1 += c0"
    after = "b0 *= 6\na0 += a2\nc0 += a0 * b0\na0 -= a2\nc1 += 2 * c0"
    assert tuple(merge(parse_steps(before), lambda by: True, False)) == parse_steps(after)


def test_a_formula_may_hold_in_one_characteristic():
    alpha, beta, _ = KARATSUBA
    mu = [[1, 0, 0], [1, 1, 1], [0, 0, 1]]
    assert read_formula(alpha, beta, mu).kind == "bilinear"
    formula = compile_formula(alpha, beta, mu, field=2, kind="polynomial")
    assert [formula.applies_to(parse_field(f)) for f in (2, "aes", 3, "Z/4", "Z")] == [True, True] + [
        False
    ] * 3
    with pytest.raises(InvalidFormula, match=r"1/3 divides by 3"):
        read_formula([["1/3"]], [[1]], [[3]], field=3)


@pytest.mark.parametrize("name", ["4o4o8_Montgomery-13", "3x3x3_m23_Z.json", "3x3x3_23_58"])
def test_a_formula_that_never_divides_serves_every_ring(name):
    assert compiled(name).applies_to(parse_field("Z"))


@pytest.mark.parametrize("k", [2, 3, 4, 5, 8])
def test_toom_serves_wherever_its_points_are_distinct(k):
    primes = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43]
    assert [p for p in primes if toom(k).applies_to(parse_field(p))] == [p for p in primes if p > 2 * k - 3]
    assert read_formula(toom(k).formula.alpha, toom(k).formula.beta, toom(k).formula.mu).shape == (k, k)
    with pytest.raises(AlgorithmNotApplicable, match="from 2 to 16"):
        resolve("toom-17", "polynomial", parse_field(65521))


def test_rounded_constants_are_called_approximate():
    with pytest.raises(InvalidFormula, match="approximate"):
        read_formula([[3]], [[1]], [["0.333333"]])


def test_compiling_is_deterministic_and_survives_saving():
    first, second = (compile_formula(*KARATSUBA, name=name) for name in ("one", "two"))
    assert (first.id, first.listing, first.double_width) == (second.id, second.listing, second.double_width)
    for copy in (CompiledFormula.loads(first.dumps()), pickle.loads(pickle.dumps(first))):
        assert copy.describe() == first.describe()
    assert parse_steps(first.report()) == first.program.steps + first.double_width.steps
    with pytest.raises(InvalidFormula, match="damaged"):
        CompiledFormula.loads(first.dumps().replace("+=", "-=", 1))


@pytest.mark.parametrize(
    ("change", "error", "pointer"),
    [
        ({"alpha": [[1, 0], [1], [0, 1]]}, InvalidFormula, "/alpha/1"),
        ({"alpha": []}, InvalidFormula, "/alpha"),
        ({"beta": [[1, 0], [1, 1]]}, InvalidFormula, "/beta"),
        ({"mu": None}, InvalidFormula, "/mu"),
        *(({"mu": [[1, bad, 0]]}, InvalidFormula, "/mu/0/1") for bad in ("1/0", "y", 0.5, True, None, [1])),
        ({"mu": [[1, 2**600, 0]]}, TooLarge, "/mu/0/1"),
        ({"alpha": [[1] * 145] * 3}, TooLarge, "/alpha"),
        ({"alpha": [[1]] * 1025}, TooLarge, "/alpha"),
        ({"files": ["1"]}, InvalidFormula, "/files"),
        ({"kind": "matrix"}, InvalidFormula, "/kind"),
        ({"kind": "tensor"}, InvalidRequest, "/kind"),
    ],
)
def test_refusals_point_to_the_fault(change, error, pointer):
    with pytest.raises(error) as refusal:
        read_formula(**dict(zip(("alpha", "beta", "mu"), KARATSUBA, strict=True)) | change)
    assert refusal.value.pointer == pointer


def test_a_formula_too_dense_to_check_is_refused_at_once():
    with pytest.raises(TooLarge, match="monomials"):
        read_formula([[1] * 100] * 9, [[1] * 100] * 9, [[1] * 9] * 100)
    assert read_formula(*classical(4, 5, 6)).shape == (4, 5, 6)
