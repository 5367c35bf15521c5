import pytest

from mulacc.formulas.notation import parse_steps
from mulacc.formulas.program import Program
from mulacc.formulas.prover import ProofFailed, prove


@pytest.mark.parametrize("text", ["c0 += c1\nc0 -= c1", "c0 <-> c1\nc0 <-> c1", "a0 += b0\na0 -= b0"])
def test_steps_that_cannot_run_in_place_are_refused(text):
    with pytest.raises(ProofFailed, match="in place"):
        prove(Program(parse_steps(text), (1, 1, 2), double_width=True), {})
