"""Processes that share operands."""

import fcntl
import multiprocessing
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing import shared_memory

import numpy as np
import pytest

import mulacc
from tests.support.oracles import matrix_product, polynomial_product, residues

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")

P = 2**31 - 1
FORK = multiprocessing.get_context("fork")
ENDLESS = {"field": P, "algorithm": "strassen-winograd", "threshold": 1, "workspace_bytes": 0}


def exit_codes(*targets):
    processes = [FORK.Process(target=target) for target in targets]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    return [process.exitcode for process in processes]


@pytest.fixture(params=["files", "shared memory"])
def share(request, tmp_path):
    """Stores an array, and gives a function by which each process opens it for itself."""
    blocks = []

    def store(values):
        if request.param == "files":
            blocks.append(path := tmp_path / str(len(blocks)))
            values.tofile(path)
            return lambda: np.memmap(path, values.dtype, shape=values.shape)
        blocks.append(block := shared_memory.SharedMemory(create=True, size=values.nbytes))
        block.buf[:] = values.tobytes()

        def attach():
            attached.append(shared_memory.SharedMemory(block.name))
            return np.ndarray(values.shape, values.dtype, attached[-1].buf)

        return attach

    attached = []
    yield store
    for block in blocks:
        block.unlink()


@pytest.mark.parametrize(
    ("verb", "named"),
    [("matmul", {"algorithm": "strassen-winograd"}), ("polymul", {"algorithm": "karatsuba"})],
)
def test_processes_that_share_inputs_and_a_total(rng, share, verb, named):
    a, b = (residues(rng, P, (96, 96) if verb == "matmul" else 3000) for _ in range(2))
    product = matrix_product(a, b, P) if verb == "matmul" else polynomial_product(a, b, 5999) % P
    zeros, rounds = np.zeros(product.shape, np.uint32), 6
    open_a, open_b, open_total = map(share, (a, b, zeros))

    def worker(options):
        def work():
            x, y, total = open_a(), open_b(), open_total()
            for _ in range(rounds):
                for c in (own := zeros.copy(), total):
                    getattr(mulacc, f"{verb}_acc")(
                        c, x, y, field=P, workspace_bytes=0, threshold=8, **options
                    )
                assert np.array_equal(own, product % P)

        return work

    assert exit_codes(*map(worker, [{}, {"borrow": True}, named, {"borrow": False}])) == [0] * 4
    assert np.array_equal(open_total(), 4 * rounds * product % P)
    assert np.array_equal(open_a(), a)
    assert np.array_equal(open_b(), b)


@contextmanager
def endless_product(a, b, **options):
    """Has another thread in the middle of a product."""
    control = mulacc.Control()
    product = mulacc.prepare_matmul(np.zeros_like(a, subok=False), a, b, **ENDLESS | options)
    with ThreadPoolExecutor() as pool:
        running = pool.submit(product.run, control)
        while control.progress == 0 and not running.done():
            time.sleep(0.002)
        try:
            yield
        finally:
            control.cancel()


def waits(a, seconds=0.3):
    """Whether a product that reads `a` is still waiting after that long."""
    control = mulacc.Control()
    timer = threading.Timer(seconds, control.cancel)
    timer.start()
    try:
        mulacc.prepare_matmul(np.zeros((), np.uint32), a[0], a[0], field=P).run(control)
    except mulacc.Cancelled:
        return True
    finally:
        timer.cancel()
    return False


@pytest.fixture
def matrices(rng, tmp_path):
    """Three in one file, of which a product borrows the first two."""
    residues(rng, P, (3, 1024, 1024)).tofile(tmp_path / "x")
    return lambda: np.memmap(tmp_path / "x", np.uint32, shape=(3, 1024, 1024))


def test_a_reader_waits_for_a_borrower_of_the_same_bytes_only(matrices):
    def read():
        assert waits(matrices()[1])
        assert not waits(matrices()[2], 60)

    with endless_product(*matrices()[:2]):
        assert exit_codes(read) == [0]


def test_a_killed_borrower_releases_its_locks(matrices):
    under_way = FORK.Event()

    def borrow():
        with endless_product(*matrices()[:2]):
            under_way.set()
            time.sleep(600)

    process = FORK.Process(target=borrow)
    process.start()
    try:
        assert under_way.wait(60)
        assert waits(matrices()[0])
    finally:
        process.kill()
        process.join()
    assert not waits(matrices()[0], 60)


def test_the_callers_own_lock_on_a_file_is_neither_dropped_nor_in_the_way(matrices, tmp_path):
    def try_to_lock():
        with (tmp_path / "x").open("r+b") as file, pytest.raises(BlockingIOError):
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)

    c, a, b = matrices()[:, :8, :8]
    with (tmp_path / "x").open("r+b") as file:
        fcntl.lockf(file, fcntl.LOCK_EX)
        mulacc.matmul_acc(c, a, b, **ENDLESS)
        assert exit_codes(try_to_lock) == [0]


def test_a_child_refuses_an_input_that_was_mixed_when_it_was_forked(rng):
    a, b = (residues(rng, P, (1024, 1024)) for _ in range(2))

    def child():
        with pytest.raises(mulacc.InvalidValue, match="a was borrowed by another thread when this process"):
            waits(a)
        assert not waits(np.ones((2, 2), np.uint32), 60)

    with endless_product(a, b):
        assert exit_codes(child) == [0]


def test_threads_take_turns_on_python_integers(rng):
    a, b = (residues(rng, P, (30, 30)).astype(object) for _ in range(2))
    for field, modulus in ((P, P), ("Z", 2**200)):
        total = np.zeros_like(a)
        with ThreadPoolExecutor(4) as pool:
            for done in [pool.submit(mulacc.matmul_acc, total, a, b, field=field) for _ in range(24)]:
                done.result()
        assert np.array_equal(total, 24 * (a @ b) % modulus)
