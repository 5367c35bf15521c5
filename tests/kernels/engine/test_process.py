"""Products inside somebody else's process: its floating-point modes, its exit and its forks."""

import ctypes
import ctypes.util
import platform
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

import mulacc
from mulacc.fields import parse_field
from tests.support.oracles import Oracle, matrix_product, residues

LIBM = ctypes.CDLL(ctypes.util.find_library("m"))
MODES = [mode << (22 if platform.machine() == "aarch64" else 10) for mode in (1, 2, 3)]


@contextmanager
def rounding(mode):
    assert LIBM.fesetround(mode) == 0
    try:
        one, tiny = 1.0, float("1e-30")
        before = (one + tiny, one - tiny, -one - tiny)
        yield
        assert LIBM.fegetround() == mode
        assert (one + tiny, one - tiny, -one - tiny) == before != (1, 1, -1)
    finally:
        LIBM.fesetround(0)


def rounded(verb, mode):
    """The verb alone runs in that mode: the oracle's FLINT may abort in it."""
    return rounding(mode)(verb)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("n", [251, 65521, 2**20 - 3, 2**31 - 1, 998244353, 2**50 - 27, 2**64 - 59, 2**64])
def test_word_moduli_in_every_rounding_mode(rng, isa, mode, n):
    size = 200 + MODES.index(mode)  # a shape that is planned in this mode
    c, a, b = (residues(rng, n, (size, size)) for _ in range(3))
    z, x, y = (residues(rng, n, length) for length in (20 * size, 10 * size, 10 * size))
    gram, square = np.zeros_like(c), np.zeros_like(c)
    Oracle(f"Z/{n}").check(rounded(mulacc.matmul_acc, mode), c, a, b, threads=2, verify=True)
    Oracle(f"Z/{n}").check(rounded(mulacc.polymul_acc, mode), z, x, y, threads=2, verify=True)
    with rounding(mode):
        mulacc.syrk_acc(gram, a, field=f"Z/{n}")
        mulacc.square_acc(square, a, field=f"Z/{n}")
    assert np.array_equal(gram, matrix_product(a, a.T, n) % n)
    assert np.array_equal(square, matrix_product(a, a, n) % n)


@pytest.mark.parametrize("mode", MODES)
def test_worker_threads_in_every_rounding_mode(rng, mode):
    n = 2**31 - 1
    c, a, b = (residues(rng, n, (400, 400)) for _ in range(3))
    assert Oracle(n).check(rounded(mulacc.matmul_acc, mode), c, a, b, threads=2).threads == 2


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("spelling", ["GF(2^8)", "GF(7^3)", "GF(65521^2)", "bn254", "Z"])
def test_other_rings_in_every_rounding_mode(rng, mode, spelling):
    field, oracle = parse_field(spelling), Oracle(spelling)
    oracle.check(rounded(mulacc.matmul_acc, mode), *(field.random(rng, (24, 24)) for _ in range(3)))
    oracle.check(rounded(mulacc.polymul_acc, mode), *(field.random(rng, (n,)) for n in (239, 120, 120)))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("n", [65521, 2**31 - 1, 2**50 - 27])
def test_steps_from_python_in_every_rounding_mode(rng, mode, n):
    size = 150 + MODES.index(mode)
    a, wide = residues(rng, n, (size, size)), residues(rng, n, (size, 2 * size))
    with rounding(mode):
        inverse = mulacc.linalg.inv(a, field=n, verify=True)
        basis = mulacc.linalg.factor(wide, field=n).null_space()
    assert np.array_equal(matrix_product(a, inverse, n) % n, np.eye(size))
    assert basis.shape == (size, 2 * size) and not (matrix_product(wide, basis.T, n) % n).any()


ENDLESS = """
import os, signal, sys, threading, time, numpy as np, mulacc
c, a, b = np.memmap(sys.argv[1], np.uint64, shape=(3, 1024, 1024))
options = dict(field=2**61 - 1, algorithm="strassen-winograd", threshold=1, workspace_bytes=0)
product, control = mulacc.prepare_matmul(c, a, b, **options), mulacc.Control()
def under_way():
    while control.progress == 0:
        time.sleep(0.002)
"""

AT_EXIT = """
threading.Thread(target=product.run, args=[control], daemon=True).start()
under_way()
threading.Thread(target=mulacc.matmul_acc, args=[c, a, b], kwargs=options, daemon=True).start()  # it waits
def busy():
    while True:
        mulacc.matmul_acc(*np.ones((3, 40, 40), np.uint8), field=7)
threading.Thread(target=busy, daemon=True).start()
time.sleep(0.1)
"""

IN_A_CHILD = """
def fork():
    if pid := os.fork():
        os._exit(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=lambda: (under_way(), os.kill(os.getpid(), signal.SIGINT))).start()
    try:
        product.run(control)
    except KeyboardInterrupt:
        os._exit(0 if control.progress < 1 else 1)
    os._exit(2)
threading.Thread(target=fork).start()
"""


@pytest.mark.parametrize("program", [AT_EXIT, IN_A_CHILD], ids=["daemon threads", "a child of a thread"])
def test_a_process_ends_cleanly_with_its_inputs_restored(rng, tmp_path, program):
    values = residues(rng, 2**61 - 1, (3, 1024, 1024))
    values.tofile(tmp_path / "x")
    command = [sys.executable, "-W", "ignore", "-c", ENDLESS + program, tmp_path / "x"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert np.array_equal(np.fromfile(tmp_path / "x", np.uint64).reshape(values.shape)[1:], values[1:])
