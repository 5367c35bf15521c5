"""Copies in scratch files, which are borrowed in place of inputs."""

import errno
import mmap
import tempfile

import numpy as np
import pytest

import mulacc
from mulacc.sharing import scratch
from tests.support.oracles import check_matmul, check_polymul, residues

P = 29 * 2**57 + 1  # with its roots of unity, borrowing pays on every instruction set
SMALL = 1 << 15


def in_file(tmp_path, name, values, mode="r+"):
    values.tofile(tmp_path / name)
    return np.memmap(tmp_path / name, values.dtype, mode, shape=values.shape)


def in_shared_memory(values):
    array = np.frombuffer(mmap.mmap(-1, values.nbytes), values.dtype).reshape(values.shape)
    array[...] = values
    return array


@pytest.fixture
def long(rng, tmp_path):
    """Polynomials that only a borrowing plan multiplies quickly in a small workspace."""
    a, b = (in_file(tmp_path, name, residues(rng, P, 200_000)) for name in "ab")
    return residues(rng, P, 399_999), a, b


@pytest.mark.parametrize("mode", ["r+", "r", "c", "shared memory"])
def test_a_long_product_borrows_copies(rng, tmp_path, mode):
    c, a, b = (residues(rng, P, n) for n in (399_999, 200_000, 200_000))
    a, b = (
        in_shared_memory(x) if " " in mode else in_file(tmp_path, n, x, mode)
        for n, x in zip("ab", (a, b), strict=True)
    )
    assert not mulacc.prepare_polymul(c, a, b, field=P, workspace_bytes=SMALL).writes_inputs
    metrics = check_polymul(c, a, b, P, workspace_bytes=SMALL, verify=mode == "r")
    assert metrics.memory.scratch_file_bytes == a.nbytes + b.nbytes
    assert metrics.operations.mul < metrics.operations.classical_mul / 4
    assert "a copy of a and b in a scratch file" in metrics.plan


def test_the_block_fft_on_copies_and_on_the_files_themselves(rng, tmp_path):
    n = 3
    c, a, b = (
        in_file(tmp_path, *x)
        for x in zip("cab", np.split(residues(rng, n, 1_200_000), [600_000, 900_000]), strict=True)
    )
    for borrow, copied in (None, a.nbytes + b.nbytes), (True, 0):
        metrics = check_polymul(c, a, b, n, workspace_bytes=2 * SMALL, borrow=borrow)
        assert (metrics.algorithm, metrics.memory.scratch_file_bytes) == ("block-fft", copied)


def test_only_what_cannot_be_borrowed_is_copied(rng, tmp_path):
    c, a, b = residues(rng, P, 399_999), residues(rng, 2**31, 200_000), residues(rng, P, 200_000)
    narrow = in_file(tmp_path, "a", a.astype(">i4"))[::-1]
    metrics = check_polymul(c, narrow, b, P, workspace_bytes=SMALL, borrow=True)
    assert metrics.memory.scratch_file_bytes == 8 * len(a)


@pytest.mark.parametrize("options", [{"borrow": True}, {"algorithm": "tft"}])
def test_asking_for_it_borrows_in_place(long, options):
    assert mulacc.prepare_polymul(*long, field=P, workspace_bytes=SMALL, **options).writes_inputs
    assert check_polymul(*long, P, workspace_bytes=SMALL, **options).memory.scratch_file_bytes == 0


def test_no_copy_where_it_does_not_pay_or_is_forbidden(rng, tmp_path, long):
    assert check_polymul(*long, P).memory.scratch_file_bytes == 0
    assert check_polymul(*long, P, workspace_bytes=SMALL, borrow=False).memory.scratch_file_bytes == 0
    a, b = (in_file(tmp_path, name, residues(rng, P, (40, 40))) for name in "xy")
    assert check_matmul(np.zeros((40, 40), np.uint64), a, b, P).memory.scratch_file_bytes == 0


@pytest.mark.parametrize("verb", ["matmul", "syrk", "square"])
def test_no_verb_writes_by_default(tmp_path, verb):
    shape, prepare = (1024, 1024), getattr(mulacc, f"prepare_{verb}")
    inputs = [
        np.memmap(tmp_path / name, np.uint64, "w+", shape=shape) for name in "ab"[: 1 + (verb == "matmul")]
    ]
    c = np.zeros(shape, np.uint64)
    assert prepare(c, *inputs, field=P, workspace_bytes=0, borrow=True).writes_inputs
    assert not prepare(c, *inputs, field=P, workspace_bytes=0).writes_inputs


def test_a_value_is_checked_before_it_is_narrowed(rng, tmp_path):
    a = np.ones(120_000, np.int64)
    a[77] = 2**32 + 1
    c = np.zeros(239_999, np.uint32)
    with pytest.raises(mulacc.InvalidValue, match=r"a\[77\] is 4294967297"):
        mulacc.polymul_acc(
            c, in_file(tmp_path, "a", a), np.ones_like(a), field=2**31 - 1, workspace_bytes=SMALL
        )
    assert not c.any()


def test_a_full_disk_costs_only_time(long, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(scratch.os, "posix_fallocate", full)
    metrics = check_polymul(*long, P, workspace_bytes=SMALL)
    assert metrics.memory.scratch_file_bytes == 0
    assert "for want of a scratch file (No space left on device)" in metrics.plan


def test_a_scratch_file_has_no_name(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    array = scratch.scratch_array((3, 5), np.dtype(np.uint16))
    assert array.shape == (3, 5)
    assert not array.any()
    assert not list(tmp_path.iterdir())
