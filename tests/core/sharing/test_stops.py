"""However a call stops, what it writes in memory is wholly old or new, and the exception says which."""

import os
import signal
import subprocess
import sys
import threading
import traceback
from contextlib import contextmanager

import numpy as np
import pytest

import mulacc
from tests.support.oracles import matrix_product, residues

P = 2**31 - 1
SLOW = {"algorithm": "strassen-winograd", "threshold": 2, "workspace_bytes": 0, "threads": 1}


@contextmanager
def once_written(c, *actions):
    """Takes each action in turn, from when c first changes."""
    old, done = c.copy(), threading.Event()

    def watch():
        while np.array_equal(c, old) and not done.wait(0.001):
            pass
        for action in actions:
            if not done.is_set():
                action()
            done.wait(0.15)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield old
    finally:
        done.set()
        watcher.join()


def interrupt():
    os.kill(os.getpid(), signal.SIGINT)


def said(raised):
    return "".join(traceback.format_exception_only(raised.value))


@pytest.mark.parametrize("options", [{}, {"durability": "none"}, {"field": "Z"}, {"verify": True}])
def test_ctrl_c_finishes_a_product(rng, options):
    c, a, b = (residues(rng, 1000, (256, 256)).astype(np.int64) for _ in range(3))
    with once_written(c, interrupt) as old, pytest.raises(KeyboardInterrupt, match="c is wholly new"):
        mulacc.matmul_acc(c, a, b, beta=3, **{"field": P, **SLOW, **options})
    assert np.array_equal(c, 3 * old + a @ b)


def test_any_handlers_exception_waits_for_the_end(rng):
    def expire(*_):
        raise TimeoutError("too slow")

    c, a, b = (residues(rng, P, (256, 256)) for _ in range(3))
    signal.signal(signal.SIGINT, expire)
    with once_written(c, interrupt) as old, pytest.raises(TimeoutError, match=r"^too slow") as raised:
        mulacc.matmul_acc(c, a, b, field=P, **SLOW)
    assert "c is wholly new" in said(raised)
    assert np.array_equal(c, (old + matrix_product(a, b, P)) % P)


@pytest.mark.parametrize(("beta", "times"), [(1, 2), (0, 1)])
def test_a_second_ctrl_c_or_beta_0_stops_at_once(rng, beta, times):
    c, a, b = (residues(rng, P, (2048, 2048)) for _ in range(3))
    inputs = a.copy(), b.copy()
    with once_written(c, *[interrupt] * times), pytest.raises(KeyboardInterrupt, match="c may be partly"):
        mulacc.matmul_acc(c, a, b, field=P, beta=beta, **SLOW)
    assert all(map(np.array_equal, (a, b), inputs))


@pytest.mark.parametrize("stop", [mulacc.Cancelled, KeyboardInterrupt])
@pytest.mark.parametrize("field", [P, "Z"])
def test_a_product_with_a_control_is_undone(rng, stop, field):
    c, a, b = (residues(rng, 1000, (1024, 1024)).astype(np.int64) for _ in range(3))
    control = mulacc.Control()
    action = interrupt if stop is KeyboardInterrupt else control.cancel
    with once_written(c, action) as old, pytest.raises(stop, match="c is unchanged"):
        mulacc.prepare_matmul(c, a, b, field=field, beta=3, **SLOW).run(control)
    assert np.array_equal(c, old)


def test_without_durability_a_cancellation_says_what_it_leaves(rng):
    c, a, b = (residues(rng, P, (1024, 1024)) for _ in range(3))
    control = mulacc.Control()
    with once_written(c, control.cancel), pytest.raises(mulacc.Cancelled, match="c may be partly updated"):
        mulacc.prepare_matmul(c, a, b, field=P, durability="none", **SLOW).run(control)


def stepwise(rng, folder):
    """Calls that write their first array by more than one native product, each with that array."""
    c, a, b = residues(rng, 7, (3, 40)), residues(rng, 7, (3, 200)), residues(rng, 6, 41) + 1
    x, y, z = (residues(rng, 7, (4, 4, 2)) for _ in range(3))
    wide, matrix = residues(rng, 7, (4, 4)).astype(object), np.array([[1, -2], [3, 5]])

    np.save(folder / "c.npy", x[..., 0])
    x[..., 1].tofile(folder / "c.raw")
    marked, raw = np.load(folder / "c.npy", "r+"), np.memmap(folder / "c.raw", x.dtype, shape=(4, 4))

    def add_one(out):
        out += 1

    return {
        "polyrem_acc": (c, lambda: mulacc.polyrem_acc(c, a, b, field=7, beta=3)),
        "coefficients": (x, lambda: mulacc.matmul_acc(x, y, z, field="GF(7^2)", coefficients=True)),
        "a .npy file": (marked, lambda: mulacc.square_acc(marked, [*y[..., 0]], field=7, beta=2)),
        "a raw file": (raw, lambda: mulacc.square_acc(raw, y[..., 0], field=7, beta=2)),
        "objects": (wide, lambda: mulacc.square_acc(wide, y[..., 0], field=7, beta=2)),
        "Z": (wide, lambda: mulacc.square_acc(wide, y[..., 0], field="Z", beta=2)),
        "linear_acc": (c, lambda: mulacc.linear_acc(c, [[2, 1], [3, 1], [1, 0]], [add_one] * 2, field=7)),
        "overwrite": (matrix, lambda: mulacc.linalg.inv(matrix, field=7, overwrite=True)),
    }


@pytest.mark.parametrize(
    "name",
    ["polyrem_acc", "coefficients", "a .npy file", "a raw file", "objects", "Z", "linear_acc", "overwrite"],
)
def test_ctrl_c_between_any_two_steps(rng, tmp_path, name):
    """The exceptions are kept, as a prompt keeps the last, so nothing may wait for their frames to go."""
    c, call = stepwise(rng, tmp_path)[name]
    old = c.copy()
    call()
    new, seen = c.copy(), []
    assert not np.array_equal(old, new)

    def run(calls):
        """Interrupts it as it makes so many calls, and gives how many were left."""

        def count(frame, event, _):
            nonlocal calls
            if event == "call" and not frame.f_code.co_flags & 0x20 and (calls := calls - 1) == 0:
                raise KeyboardInterrupt

        c[...] = old
        sys.setprofile(count)
        try:
            call()
        except KeyboardInterrupt as error:
            text = str(error)
            assert np.array_equal(c, old) or np.array_equal(c, new), text
            assert np.array_equal(c, old) or "unchanged" not in text
            seen.append(error)
        finally:
            sys.setprofile(None)
        return calls

    total = -run(0)
    for calls in {*np.linspace(1, total, 100).astype(int), *range(total - 40, total)}:
        run(calls)
    assert any("is unchanged" in str(error) for error in seen)
    run(0)
    assert np.array_equal(c, new) and not any(tmp_path.glob("*journal"))


SHORT_OF_MEMORY = """
import re, resource, sys, numpy as np, mulacc
rng = np.random.default_rng(0)
c, a, b = (rng.integers(1, 998244353, n, np.uint32) for n in eval(sys.argv[2]))
old, call = c.copy(), getattr(mulacc, sys.argv[1])
call(c.copy(), a, b, field=998244353, workspace_bytes=1 << 20)
size = int(re.search(r"VmSize:\\s+(\\d+)", open("/proc/self/status").read())[1]) << 10
resource.setrlimit(resource.RLIMIT_AS, (size + (4 << 20), -1))
for beta in 3, 0:
    try:
        call(c, a, b, field=998244353, beta=beta, threads=1, workspace_bytes=64 << 20)
    except MemoryError:
        print(np.array_equal(c, old))
"""


@pytest.mark.skipif(
    not {"MULACC_SANITIZED", "QEMU_CPU"}.isdisjoint(os.environ), reason="a tool's own memory would count"
)
@pytest.mark.parametrize(
    ("verb", "lengths"), [("polymul_acc", (39_999, 20_000, 20_000)), ("polyrem_acc", (9_999, 40_000, 10_000))]
)
def test_a_want_of_memory_writes_nothing(verb, lengths):
    command = [sys.executable, "-c", SHORT_OF_MEMORY, verb, str(lengths)]
    assert subprocess.check_output(command, text=True).split() == ["True"] * 2


@pytest.mark.parametrize("c", [np.array([5, 6]), np.array([-1, 99]), np.array([None, 6])])
def test_a_divisor_that_is_no_unit_writes_nothing(c):
    old = c.copy()
    with pytest.raises(mulacc.Singular, match="must be a unit"):
        mulacc.polyrem_acc(c, [1, 2, 3, 4], [1, 1, 2], field="Z/8", beta=0)
    assert np.array_equal(c, old)


@pytest.mark.parametrize("spec", ["GF(251)", "GF(2^5)", "GF(7^3)", "bn254"])
@pytest.mark.parametrize("verify", [False, True])
def test_beta_0_never_reads_c(rng, spec, verify):
    field = mulacc.parse_field(spec)
    a, b = field.random(rng, (9, 9)), field.random(rng, (9, 9))
    expected = field.zeros((9, 9))
    mulacc.matmul_acc(expected, a, b, field=field)
    for c in (np.empty_like(a), np.empty_like(a, order="F"), field.zeros((9, 18))[:, ::2]):
        c[...] = np.iinfo(c.dtype).max
        mulacc.matmul_acc(c, a, b, field=field, beta=0, verify=verify)
        assert np.array_equal(c, expected)
