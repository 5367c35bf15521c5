from dataclasses import replace

import pytest

from mulacc.formulas.notation import listing, parse_steps
from mulacc.formulas.program import Program
from mulacc.formulas.prover import ProofFailed, prove
from mulacc.formulas.tensor import matrix_tensor, polynomial_tensor
from mulacc.paper.schedules import KARATSUBA, SQUARE, STRASSEN_WINOGRAD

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


@pytest.mark.parametrize("text", ["c0 += c1\nc0 -= c1", "c0 <-> c1\nc0 <-> c1", "a0 += b0\na0 -= b0"])
def test_steps_that_cannot_run_in_place_are_refused(text):
    with pytest.raises(ProofFailed, match="in place"):
        prove(Program(parse_steps(text), (1, 1, 2), double_width=True), {})
