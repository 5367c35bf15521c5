"""Threads, cancellation, interrupts and the workspace, while a product runs."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mulacc
from mulacc import machine, prepare_matmul, prepare_polymul
from tests.support.oracles import matrix_product, residues

P = 2**61 - 1
SLOW = {"field": P, "threshold": 1, "workspace_bytes": 0}


def slow_product(rng, kind):
    """One that would take a minute or more, with its inputs."""
    if kind == "matrix":
        c, a, b = (residues(rng, P, (1024, 1024)) for _ in range(3))
        return prepare_matmul(c, a, b, algorithm="strassen-winograd", **SLOW), a, b
    if kind == "polynomial":
        c, a, b = (residues(rng, P, size) for size in (1 << 21, 1 << 20, 1 << 20))
        return prepare_polymul(c, a, b, algorithm="karatsuba", **SLOW), a, b
    c, a, b = (residues(rng, P, size) for size in (1 << 19, 1 << 20, 1 << 20))
    return prepare_polymul(c, a, b, modulo=f"x^{1 << 19}-5", algorithm="karatsuba", **SLOW), a, b


def once_under_way(control, action):
    def wait():
        while control.progress == 0:
            time.sleep(0.002)
        action()

    threading.Thread(target=wait, daemon=True).start()


@pytest.mark.parametrize("kind", ["matrix", "polynomial", "remainder"])
@pytest.mark.parametrize("error", [mulacc.Cancelled, KeyboardInterrupt])
def test_stopping_restores_the_inputs(rng, kind, error):
    product, a, b = slow_product(rng, kind)
    before, control = (a.copy(), b.copy()), mulacc.Control()
    once_under_way(
        control, control.cancel if error is mulacc.Cancelled else lambda: os.kill(os.getpid(), signal.SIGINT)
    )
    with pytest.raises(error):
        product.run(control)
    assert product.writes_inputs
    assert 0 < control.progress < 1
    assert np.array_equal(a, before[0])
    assert np.array_equal(b, before[1])


def test_a_product_that_waits_for_its_input_can_be_cancelled(rng):
    product, a, _ = slow_product(rng, "matrix")
    first, second, c = mulacc.Control(), mulacc.Control(), np.zeros(1024, np.uint64)
    with ThreadPoolExecutor() as pool:
        running = pool.submit(product.run, first)
        while first.progress == 0:
            time.sleep(0.002)
        threading.Timer(0.2, second.cancel).start()
        try:
            with pytest.raises(mulacc.Cancelled, match="before it began"):
                prepare_matmul(c, a, np.ones(1024, np.uint64), field=P).run(second)
        finally:
            first.cancel()
        assert isinstance(running.exception(), mulacc.Cancelled)
    assert not c.any()


def test_threads_that_share_operands(rng):
    a, b = residues(rng, P, (48, 48)), residues(rng, P, (48, 48))
    product, total = matrix_product(a, b, P), np.zeros_like(a)

    def work(i):
        options = {"algorithm": "strassen-winograd", "threshold": 3} if i % 2 else {"verify": True}
        c = np.zeros_like(a)
        mulacc.matmul_acc(c, a, b, field=P, **options)
        mulacc.matmul_acc(total, a, b, field=P, **options)
        return np.array_equal(c.astype(object), product % P)

    with ThreadPoolExecutor(6) as pool:
        assert all(pool.map(work, range(36)))
    assert np.array_equal(total.astype(object), 36 * product % P)


def test_the_workspace_is_measured_not_repeated(rng):
    def peak(size, **options):
        c, a, b = (residues(rng, P, (size, size)) for _ in range(3))
        return mulacc.matmul_acc(c, a, b, field=P, threads=1, **options).memory.workspace_bytes

    assert 0 < peak(64) < peak(200) == peak(200, workspace_bytes=1 << 70) < 8 << 20
    assert 0 < peak(200, workspace_bytes=500_000) <= 500_000


RESIDENT = """
import re, sys, numpy as np, mulacc
def status(key):
    return int(re.search(key + r":\\s+(\\d+)", open("/proc/self/status").read())[1]) << 10
verb, shapes = {
    "matrix": (mulacc.matmul_acc, [(1024, 1024)] * 3),
    "polynomial": (mulacc.polymul_acc, [1 << 21, 1 << 20, 1 << 20]),
}[sys.argv[1]]
c, a, b = (np.full(shape, 998244352, np.uint32) for shape in shapes)
before, code = status("VmRSS"), status("RssFile")
verb(c, a, b, field=998244353, threads=1, borrow=True, workspace_bytes=eval(sys.argv[2]))
# How much of the library is paged in with the code that ran depends on the system's cache.
print(status("VmHWM") - before - (status("RssFile") - code))
"""


@pytest.mark.skipif(
    not {"MULACC_SANITIZED", "QEMU_CPU"}.isdisjoint(os.environ), reason="a tool's own memory would count"
)
@pytest.mark.parametrize("kind", ["matrix", "polynomial"])
@pytest.mark.parametrize(("workspace", "mebibytes"), [(None, 12), (0, 1)])
def test_resident_memory(kind, workspace, mebibytes):
    rise = subprocess.check_output([sys.executable, "-c", RESIDENT, kind, str(workspace)])
    assert int(rise) <= mebibytes << 20


def test_an_instruction_set_can_be_forced():
    def run(name):
        command = [sys.executable, "-c", "import mulacc; print(mulacc.machine.active_isa())"]
        return subprocess.run(command, env={**os.environ, "MULACC_ISA": name}, capture_output=True, text=True)

    assert run("portable").stdout == "portable\n"
    assert "MULACC_ISA is 'mmx', but this processor runs portable" in run("mmx").stderr


@pytest.mark.parametrize(
    ("quota", "most"), [("50000 100000", 1), ("max 100000", None), ("1500000 10000", 150)]
)
def test_threads_follow_the_quota(tmp_path, quota, most):
    (tmp_path / "cpu.max").write_text(quota + "\n")
    cores = len(os.sched_getaffinity(0))
    assert machine.available_threads(tmp_path) == min(cores, most or cores)
