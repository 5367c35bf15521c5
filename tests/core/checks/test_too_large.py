"""Operands that stand for far more than they hold are refused at once, under a cap on memory."""

import subprocess
import sys
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

import mulacc
from mulacc import linalg
from mulacc.verbs import VERBS

HUGE = 10**10


def one_entry(*shape):
    return scipy.sparse.coo_array(([1], [[0]] * len(shape)), shape)


def repeated(*shape, dtype=np.uint8):
    return np.broadcast_to(np.ones((), dtype), shape)


def calls_of_every_verb():
    """With each input in turn as a huge view."""
    for verb in VERBS.values():
        function = getattr(
            getattr(mulacc, verb.group) if verb.group else mulacc, verb.word().replace("-", "_")
        )
        arguments = (
            {"field": 17, **verb.example} | {"c": np.zeros(1, int)}
            if verb.written
            else {"field": 17, **verb.example}
        )
        for name in verb.inputs:
            for dtype in np.uint8, np.int8, bool, float, object:
                huge = repeated(HUGE, *np.shape(verb.example[name]), dtype=dtype)
                yield f"{verb.name}: {name} of {dtype}", partial(function, **arguments | {name: huge})


def other_calls():
    column, row, flat = np.ones((10**6, 1), int), np.ones((1, 10**6), int), np.ones((0, HUGE), int)
    square, bits = repeated(2**15, 2**15), mulacc.Bits(repeated(10**6, 10**5), 10**5, bitorder="big")
    for field in 2, 65521, "bn254", "Z":
        yield f"an outer product in {field}", partial(mulacc.matmul, column, row, field=field)
        yield f"of nothing in {field}", partial(mulacc.matmul, flat.T, flat, field=field)
        yield f"a batch in {field}", partial(mulacc.polymul, column[..., None], column, field=field)
        yield (
            f"a sparse result in {field}",
            partial(mulacc.matmul, *[one_entry(10**6, 10**6)] * 2, field=field),
        )
        yield (
            f"an inner size in {field}",
            partial(mulacc.matmul, one_entry(2, HUGE), one_entry(HUGE, 2), field=field),
        )
        yield (
            f"a view within the limit in {field}",
            partial(mulacc.matmul, square, repeated(2**15, 2**15, dtype=float), field=field),
        )
    for call in linalg.rank, linalg.det, linalg.rref, linalg.inv, linalg.null_space, linalg.factor:
        for field, n in (2, 10**6), (2, 180_000), (65521, 10**5), (65521, HUGE):
            yield f"{call.__name__} of sparse {n} in {field}", partial(call, one_entry(n, n), field=field)
        yield f"{call.__name__} of bits", partial(call, bits)
        yield f"{call.__name__} of a view within the limit", partial(call, square, field=2**61 - 1)
    for call in mulacc.mul, mulacc.polyval:
        yield f"an outer {call.__name__}", partial(call, column, row, field=65521)
    yield "an outer polymatmul", partial(mulacc.polymatmul, column[..., None], row[..., None], field=7)
    yield "powers", partial(mulacc.powers, 3, HUGE, field=7)
    yield "a transform", partial(mulacc.ntt, [1], size=2**32, field=2**64 - 2**32 + 1)
    yield "a power", partial(mulacc.polypow, [1, 1], HUGE, field=65521)
    yield "a null space", partial(linalg.null_space, flat, field=7)
    yield "a sparse null space", partial(linalg.null_space, one_entry(1, 10**7), field=2)
    yield "a solution", partial(linalg.solve, flat, np.ones(0, int), field=7)
    yield "ranks", partial(linalg.rank, flat.T[..., None], field=7)
    yield "a sparse vector", partial(mulacc.polymul, one_entry(HUGE), [1], field=7)
    yield "a dictionary", partial(linalg.rank, one_entry(HUGE, HUGE).todok(), field=7)
    yield "a modulus", partial(mulacc.polymul, [1], [1], modulo=repeated(HUGE), field=7)
    yield "a series", partial(mulacc.series_divide, [1], [1], length=2**32, field=7)
    yield "fixed", partial(mulacc.fixed, repeated(HUGE, dtype=bool), field=7)
    yield "fixed within the limit", partial(mulacc.fixed, repeated(2**30, dtype=int), field=7)
    yield "fixed and sparse", partial(mulacc.fixed, one_entry(HUGE, HUGE), field=7)
    yield "fixed and made dense", partial(linalg.rank, mulacc.fixed(one_entry(10**6, 10**6), field=7))
    yield "unpack", bits.unpack


def main():
    import resource

    cap = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + (1 << 30)
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
    for name, call in (*calls_of_every_verb(), *other_calls()):
        try:
            call()
            print(f"{name}: not refused", flush=True)
        except mulacc.TooLarge:
            pass
        except Exception as error:
            print(f"{name}: {error!r}", flush=True)


@pytest.mark.skipif("asan" in Path("/proc/self/maps").read_text(), reason="the sanitizer maps terabytes")
def test_each_is_refused_under_a_cap():
    done = subprocess.run([sys.executable, __file__], capture_output=True, text=True)
    assert (done.stdout, done.stderr, done.returncode) == ("", "", 0)


def test_sparse_factors_take_memory_for_their_entries_alone():
    k = 4 * 10**9
    a = scipy.sparse.coo_array(([2, 3, 5], ([0, 1, 1], [k - 1, 7, k - 1])), (2, k))
    b = scipy.sparse.coo_array(([4, 6, 1], ([k - 1, 8, 7], [0, 0, 1])), (k, 2))
    c = np.zeros((2, 2), int)
    tracemalloc.start()
    try:
        for left, field in (a, 101), (a.tocsr(), 101), (a, "Z"):
            assert mulacc.matmul(left, b, field=field, verify=True).tolist() == [[8, 0], [20, 3]]
        mulacc.syrk_acc(c, a.tocsr(), field=101)
        assert c.tolist() == [[4, 10], [10, 34]] and tracemalloc.get_traced_memory()[1] < 8 << 20
    finally:
        tracemalloc.stop()


def test_a_view_may_repeat_a_matrix_for_each_item_of_another_operand():
    a, b = np.ones((200, 200), np.uint8), np.ones((30_000, 200, 1), np.uint8)
    mulacc.prepare_matmul(b.copy(), np.broadcast_to(a, (30_000, 200, 200)), b, field=7)
    with pytest.raises(mulacc.TooLarge, match="a is a broadcast view that repeats 200 numbers"):
        mulacc.prepare_matmul(b.copy(), np.broadcast_to(a[0], (30_000, 200, 200)), b, field=7)


if __name__ == "__main__":
    main()
