import os
import subprocess
import sys

import pytest

from mulacc import machine
from mulacc._kernels import isa as native

REFERENCE = "avx512-reference"


def vector_bytes():
    return len(native.probe("exclusive_or", *[bytes(native.PROBE_BYTES)] * 3, 0))


def start_with(name):
    command = [sys.executable, "-c", "import mulacc; print(mulacc.machine.active_isa())"]
    return subprocess.run(command, env={**os.environ, "MULACC_ISA": name}, capture_output=True, text=True)


def test_a_reference_set_is_never_the_default_nor_a_user_s_choice():
    assert machine.instruction_sets()[0] == "portable"
    assert REFERENCE not in machine.instruction_sets()
    assert start_with("").stdout.strip() == machine.instruction_sets()[-1]
    with pytest.raises(ValueError, match=f"MULACC_ISA is '{REFERENCE}', but this processor runs portable"):
        machine.select_isa(REFERENCE)


@pytest.mark.skipif(REFERENCE not in machine.testable_sets(), reason="it is not built, or not needed")
def test_a_reference_set_is_planned_for_as_the_one_that_it_imitates():
    with machine.using_isa("portable"):
        with machine.using_isa(REFERENCE):
            assert (machine.active_isa(), vector_bytes()) == ("avx512", 64)
        assert (machine.active_isa(), vector_bytes()) == ("portable", 16)


def test_an_unknown_set_changes_nothing():
    before = machine.active_isa(), vector_bytes()
    with (
        pytest.raises(ValueError, match="'mmx' is not one of the instruction sets"),
        machine.using_isa("mmx"),
    ):
        pass
    with pytest.raises(ValueError, match="no such instruction set"):
        native.select("mmx")
    assert (machine.active_isa(), vector_bytes()) == before
