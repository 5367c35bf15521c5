"""The caller's inputs are not written by default, and mulacc never reads one that another call has mixed."""

import ctypes
import mmap
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse

import mulacc
from tests.core.sharing.test_claims import endless_product, exit_codes
from tests.support.oracles import Oracle, check_polymul, polynomial_product, residues

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")

P = 29 * 2**57 + 1


def sealed(values):
    """An array that looks writable, and ends the process that writes to it."""
    array = np.frombuffer(mmap.mmap(-1, values.nbytes, mmap.MAP_PRIVATE), values.dtype).reshape(values.shape)
    array[...] = values
    address = ctypes.c_void_p(array.ctypes.data)
    assert ctypes.CDLL(None).mprotect(address, ctypes.c_size_t(array.nbytes), mmap.PROT_READ) == 0
    return array


SQUARE, LONG = (512, 512), 150_000
CALLS = {
    "matmul": (lambda a, b, **x: mulacc.matmul(a, b, **x), SQUARE, SQUARE),
    "syrk_acc": (lambda a, **x: mulacc.syrk_acc(np.zeros_like(a), a, **x), SQUARE),
    "square_acc": (lambda a, **x: mulacc.square_acc(np.zeros_like(a), a, **x), SQUARE),
    "polymul": (lambda a, b, **x: mulacc.polymul(a, b, **x), LONG, LONG),
    "a square": (lambda a, **x: mulacc.polymul(a, a, **x), LONG),
    "modulo": (lambda a, b, **x: mulacc.polymul(a, b, modulo="x^65536+1", **x), LONG, LONG),
    "toeplitz_acc": (lambda a, b, **x: mulacc.toeplitz_acc(np.zeros_like(b), a, b, **x), 59_999, 30_000),
    "polyrem_acc": (lambda a, b, **x: mulacc.polyrem_acc(np.zeros_like(b[1:]), a, b, **x), LONG, 20_000),
    "polydivmod": (mulacc.polydivmod, LONG, 20_000),
    "series_divide": (mulacc.series_divide, LONG, 20_000),
}


@pytest.mark.parametrize("name", CALLS)
def test_only_borrow_writes_the_callers_memory(rng, name):
    call, *shapes = CALLS[name]
    inputs = [sealed(residues(rng, P, shape)) for shape in shapes]

    def run(**options):
        signal.signal(signal.SIGSEGV, signal.SIG_DFL)
        call(*inputs, field=P, workspace_bytes=0, **options)

    assert exit_codes(run) == [0]
    if name in ("matmul", "polymul", "a square", "modulo", "polyrem_acc"):  # on any instruction set
        assert exit_codes(lambda: run(borrow=True)) != [0]


def test_what_the_library_converted_is_borrowed_with_no_further_copy(rng):
    a, b = residues(rng, P, 100_000), residues(rng, P, 100_000)
    expected = (polynomial_product(a, b, 199_999) % P).tolist()
    for x, y, copied in (a.tolist(), b.tolist(), 0), (a + P, b + P, 0), (a, b.tolist(), a.nbytes):
        c = np.zeros(199_999, np.uint64)
        metrics = mulacc.polymul_acc(c, x, y, field=P, workspace_bytes=0, reduce=True)
        assert (metrics.algorithm, metrics.memory.scratch_file_bytes) == ("tft", copied)
        assert c.tolist() == expected


def test_a_square_takes_one_copy(rng):
    a = residues(rng, P, 200_000)
    metrics = check_polymul(residues(rng, P, 399_999), a, a, P, workspace_bytes=1 << 15)
    assert metrics.memory.scratch_file_bytes == a.nbytes


Q = 2**31 - 1
READERS = {
    "over Z": lambda a: mulacc.matmul(a[700], a[900], field="Z", limbs=False),
    "in a wide field": lambda a: mulacc.matmul(a[700].view(np.int64), [1] * 1024, field=2**127 - 1),
    "rows in a list": lambda a: mulacc.matmul([a[700], a[900]], [1] * 1024, field=Q),
    "numpy.poly1d": lambda a: mulacc.polymul(np.poly1d(a[700]), [1], field=Q),
    "modulo": lambda a: mulacc.polymul([1] * 9, [2] * 9, field=Q, modulo=a[700, :5]),
    "modulo, with a shortcut": lambda a: (
        mulacc.polymul_acc(c := np.zeros(4, int), *np.ones((2, 9), int), field=Q, modulo=a[700, :5]) and c
    ),
    "gamma": lambda a: (
        mulacc.bilinear_acc(c := np.ones(3, int), [1, 2], [3, 4], "karatsuba", gamma=a[700, :3], field=Q)
        and c
    ),
    "alpha": lambda a: (
        mulacc.matmul_acc(c := np.ones((), int), [1], [1], field=Q, alpha=a[700, 0, ...]) and c
    ),
}


@pytest.mark.parametrize("name", READERS)
def test_a_conversion_waits_for_a_borrower(rng, name):
    a, b = (residues(rng, Q, (1024, 1024)).astype(np.uint64) for _ in range(2))
    a[700, 4] = 1
    row, expected = a[700].copy(), np.array(READERS[name](a))
    with ThreadPoolExecutor() as pool:
        with endless_product(a, b):
            assert not np.array_equal(a[700], row)
            reading = pool.submit(READERS[name], a)
            threading.Event().wait(0.05)
        assert np.array_equal(reading.result(), expected)


def test_a_signal_handler_is_refused_what_the_call_below_it_uses(rng):
    c, a, b = (residues(rng, P, (1024, 1024)) for _ in range(3))
    other, control, seen = np.ones(4, np.uint64), mulacc.Control(), []

    def handler(*_):
        if control.progress and not control.cancelled:
            for x in a[700], c[700], other:
                try:
                    seen.append(mulacc.matmul(x, x, field=P))
                except mulacc.InvalidRequest as error:
                    seen.append(error.detail)
            control.cancel()

    before = signal.signal(signal.SIGVTALRM, handler)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.01, 0.01)
    try:
        with pytest.raises(mulacc.Cancelled):
            mulacc.prepare_matmul(c, a, b, field=P, algorithm="strassen-winograd", threshold=1).run(control)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    assert all("is in use by the call that this one interrupts" in detail for detail in seen[:2])
    assert seen[2:] == [4]


@pytest.mark.parametrize("field", [101, "Z"])
@pytest.mark.parametrize(
    ("form", "part"), [("csr", "indices"), ("csc", "indptr"), ("coo", "row"), ("coo", "col")]
)
def test_c_may_not_overlap_the_indices_of_a_sparse_factor(field, form, part):
    a = scipy.sparse.eye_array(8, dtype=np.int64, format=form)
    indices = getattr(a, part)
    before = indices.copy()
    for factors in (a, np.full(8, 77)), (np.full(8, 77), a):
        with pytest.raises(mulacc.Overlap, match="c overlaps the indices of the sparse"):
            mulacc.matmul_acc(indices[:8], *factors, field=field)
    assert np.array_equal(indices, before)


@pytest.mark.parametrize("spec", ["GF(7)", "GF(7^3)"])
@pytest.mark.parametrize("call", [mulacc.linalg.rref, mulacc.linalg.null_space])
def test_a_result_is_never_a_shared_mapping(rng, monkeypatch, call, spec):
    monkeypatch.setattr(mulacc.sharing.scratch, "MOST_IN_MEMORY", 16)
    a = np.repeat(Oracle(spec).random(rng, (3, 6, 3) if "^" in spec else (3, 6)) % 7, 2, 0).astype(int) - 7
    result = call(a, field=spec, coefficients="^" in spec)
    before = result.copy()
    assert exit_codes(lambda: result.fill(5)) == [0]
    assert result.size and np.array_equal(result, before)
