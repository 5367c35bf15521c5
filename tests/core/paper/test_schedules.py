from dataclasses import replace

import pytest

from mulacc.formulas.notation import listing, parse_steps
from mulacc.formulas.prover import ProofFailed, prove
from mulacc.formulas.tensor import matrix_tensor, polynomial_tensor
from mulacc.paper import KARATSUBA, PLAIN_SQUARE, PLAIN_SYRK, SQUARE, STRASSEN_WINOGRAD, five_products
from mulacc.paper.symmetric import prove_symmetric

SCHEDULES = [
    (STRASSEN_WINOGRAD, matrix_tensor(2, 2, 2), (7, 18, 0)),
    (KARATSUBA, polynomial_tensor(2, 2), (3, 10, 0)),
    (SQUARE, matrix_tensor(2, 2, 2), (7, 12, 0)),
]


@pytest.mark.parametrize(("program", "tensor", "counts"), SCHEDULES)
def test_schedule_is_proved_and_needs_every_step(program, tensor, counts):
    prove(program, tensor)
    assert program.counts == counts
    assert parse_steps(listing(program)) == program.steps
    for i in range(len(program.steps)):
        with pytest.raises(ProofFailed):
            prove(replace(program, steps=program.steps[:i] + program.steps[i + 1 :]), tensor)


@pytest.mark.parametrize("prime", [2, 13, 7])
def test_the_symmetric_schedule_is_proved_and_needs_every_step(prime):
    program = five_products(prime)
    assert sum(step.dst.operand == "a" and step.dst.region == "whole" for step in program.steps) in (8, 12)
    for i in range(len(program.steps)):
        with pytest.raises(ProofFailed):
            prove_symmetric(replace(program, steps=program.steps[:i] + program.steps[i + 1 :]), prime)


def test_the_plain_schedules_are_proved():
    prove_symmetric(PLAIN_SYRK)
    prove(PLAIN_SQUARE, matrix_tensor(2, 2, 2))
