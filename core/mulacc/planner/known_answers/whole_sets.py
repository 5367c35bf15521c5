"""Checks every kind of kernel of a set that has no base, against the portable set.

Sets differ in how they lay out their transforms and digits, so such a set can give way only while nothing is
planned or running: as mulacc is imported.
"""

from typing import NamedTuple

import numpy as np

from mulacc import machine
from mulacc._kernels import engine
from mulacc._kernels.verification import Trial, Verdict
from mulacc.fields import Field
from mulacc.fields.extension import Extension
from mulacc.fields.modular import Modular
from mulacc.operands.divisor import Divisor
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.operands.shapes import Shape
from mulacc.planner.costs.isas import WIDE_PRIMES
from mulacc.planner.known_answers.elementwise import elementwise_fault
from mulacc.planner.known_answers.fourier import fourier_fault
from mulacc.planner.known_answers.micro_kernels import micro_kernel_fault
from mulacc.planner.known_answers.sample import WORKSPACE, Sample
from mulacc.planner.known_answers.spectra import spectra_fault
from mulacc.planner.matrix.product import matrix_candidates
from mulacc.planner.plan import Plan, Problem
from mulacc.planner.polynomial.product import polynomial_candidates
from mulacc.planner.remainder.product import remainder_candidates
from mulacc.verification.matrices import verify_matmul
from mulacc.verification.polynomials import verify_polymul

_CLASSICAL = {1: engine.ClassicalPolynomial, 2: engine.ClassicalMatrix}


class Case(NamedTuple):
    """A product, which is taken by each kind of plan that the planner prices for it."""

    field: Field
    sizes: Shape
    algorithm: str = "auto"
    workspace: int = WORKSPACE
    wraps: bool = False  # whether it is taken modulo x^n + 1, for n its own length
    verified: bool = False


def _prime(p: int) -> Field:
    return Modular.of(p, prime=True)


def _extension(p: int, *exponents: int) -> Field:
    """By the sum of these powers of x. Parsing it would take longer than its product."""
    return Extension.unchecked(p, tuple(int(i in exponents) for i in range(max(exponents) + 1)))


def _cases() -> list[Case]:
    """The word moduli are one for each kind of arithmetic. Planes of matrices have their own check."""
    bit, tiny, short, wide = map(_prime, (2, 13, 3329, 2**127 - 1))
    long_words = 2**60 - 2**18 + 1, 2**64 - 2**24 + 1, 2**64 - 2**32 + 1
    with_roots = [_prime(p) for p in (998244353, 2**32 - 2**20 + 1, WIDE_PRIMES[0], *long_words)]
    narrow, _, fifty, sixty, word, _ = with_roots
    power = Modular.of(2**32, prime=False)
    byte, pair, long = _extension(2, 8, 4, 3, 1, 0), _extension(2, 15, 1, 0), _extension(2, 127, 1, 0)
    return [
        *(Case(x, sizes) for x in (short, fifty, word) for sizes in ((2, 35, 19), (19, 35, 2))),
        *(Case(x, (4, 5, 7)) for x in with_roots),
        *(Case(x, (2, 9, 70), verified=True) for x in (short, narrow, power)),
        Case(bit, (33, 60, 130), verified=True),
        Case(byte, (5, 7, 330), verified=True),
        Case(pair, (5, 7, 70)),
        Case(long, (3, 5, 9), verified=True),
        Case(wide, (3, 5, 9)),
        Case(_extension(5, 3, 1, 0), (2, 3, 40)),
        *(Case(x, (40, 70), "classical") for x in (tiny, fifty, word, byte)),
        Case(bit, (300, 200), "classical", verified=True),
        *(Case(x, (90, 60), "tft") for x in with_roots),
        Case(tiny, (257, 256), wraps=True),
        Case(short, (129, 128), wraps=True),
        *(Case(x, (65, 64), wraps=True) for x in (fifty, sixty, word, power)),
        Case(narrow, (8189, 4), "fft", wraps=True),
        Case(narrow, (600, 400), "block-fft", 4 << 10),
        Case(_prime(2**31 - 1), (8, 6200), workspace=32 << 10),
        Case(bit, (2100, 2100), "additive-fft", 16 << 10),
        Case(pair, (90, 60), "additive-fft", 64 << 10),
        Case(wide, (40, 30), "multi-prime-fft"),
    ]


def choose_trusted_set() -> None:
    """Go down from the selected set to the first that passes. No product may have been planned."""
    while (whole := machine.base_of(name := machine.selected_isa())) not in machine.TRUSTED:
        with machine.using_isa(whole):
            fault = engine.with_default_floats(first_fault)
        if not fault:
            return
        sets = machine.instruction_sets()
        machine.distrust(name, fault, sets[sets.index(whole) - 1])


def first_fault() -> str | None:
    """What the selected set gets wrong, if anything."""
    if fault := micro_kernel_fault():
        return fault
    cases = _cases()
    samples = [Sample(case.field, case.sizes) for case in cases]
    with machine.using_isa("portable"):
        answers = [x.answer(_CLASSICAL[x.rank](x.field.ring)) for x in samples]
    for case, sample, answer in zip(cases, samples, answers, strict=True):
        for plan in _plans(case):
            if sample.answer(plan.kernel, case.workspace) != answer:
                return f"a product over {case.field} was wrong, by {plan.description}"
        if case.verified and not _verifies(sample, answer):
            return f"verify misjudged a product over {case.field}"
    fields = dict.fromkeys(case.field for case in cases)
    with_roots = [x for x in fields if x.two_adicity > 16]
    return (
        spectra_fault(with_roots)
        or elementwise_fault(fields)
        or fourier_fault([*with_roots, _prime(2**64 * 12 + 1)])
    )


def _plans(case: Case) -> list[Plan]:
    field, sizes, algorithm, workspace, wraps, _ = case
    obstacle = NO_BORROWING if algorithm == "auto" else None  # a formula takes long to compile
    problem = Problem(sizes, 1, 1, field, algorithm, None, workspace, 1, obstacle, machine.active_isa())
    if wraps:
        degree = sum(sizes) - 1
        return remainder_candidates(problem, Divisor(field, degree, field.negative(1), {0: 1, degree: 1}))
    plans = (matrix_candidates if len(sizes) == 3 else polynomial_candidates)(problem)
    # The fastest of each kind is enough.
    return [*{(plan.kind, plan.writes_inputs): plan for plan in reversed(plans)}.values()]


def _verifies(sample: Sample, answer: bytes) -> bool:
    """Whether `verify` refuses c as it was, and accepts the answer."""
    c, a, b, control = sample.c.copy(), sample.a, sample.b, engine.Control()
    check = (verify_matmul if sample.rank == 2 else verify_polymul).check(sample.field, c, a, b)
    trial = Trial(check, c, a, b, *sample.scalars)
    trial.expect(control)
    before = trial.confirm(control)
    c[...] = np.frombuffer(answer, c.dtype, c.size).reshape(c.shape)
    return (before, trial.confirm(control)) == (Verdict.wrong_result, Verdict.right)
