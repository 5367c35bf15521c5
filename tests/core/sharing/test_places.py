import ctypes
import mmap
import multiprocessing
from multiprocessing import shared_memory

import numpy as np
import pytest

import mulacc
from mulacc.sharing import OWN_MEMORY, place_of, places


def unavailable(_):
    raise OSError


@pytest.fixture(params=["as the system offers", "from the list of mappings", "without /proc"])
def way(request, monkeypatch):
    if request.param != "as the system offers":
        monkeypatch.setattr(places, "_queried", unavailable)
    if request.param == "without /proc":
        monkeypatch.setattr(places, "_listed", unavailable)
    return request.param


def offset(array):
    return array.ctypes.data + place_of(array).shift


def test_own_memory(way):
    owners = [bytes(64), bytearray(64), memoryview(bytearray(64)), (ctypes.c_uint8 * 4096)()]
    for array in [np.zeros(8)[2:], *(np.frombuffer(owner, np.uint8) for owner in owners)]:
        assert place_of(array) == OWN_MEMORY


def test_mappings_of_a_file_agree_on_offsets(way, tmp_path):
    whole = np.memmap(tmp_path / "x", np.uint8, "w+", shape=20_000)
    tail, private = (np.memmap(tmp_path / "x", np.uint8, mode, offset=9_000) for mode in "rc")
    other = np.memmap(tmp_path / "y", np.uint8, "w+", shape=20_000)
    assert place_of(whole).space == place_of(tail).space == place_of(private).space != place_of(other).space
    assert offset(whole[9_005:]) == offset(np.asarray(tail)[5:]) == offset(private[5:]) == 9_005
    assert [place_of(x).shared for x in (whole, tail, private)] == [True, True, False]


def test_shared_memory_of_every_kind(way):
    block = shared_memory.SharedMemory(create=True, size=64)
    owners = [block.buf, mmap.mmap(-1, 64)]
    if way != "without /proc":
        owners.append(multiprocessing.RawArray("b", 64))
    found = [place_of(np.frombuffer(owner, np.uint8)) for owner in owners]
    block.close()
    block.unlink()
    assert all(place.shared for place in found)
    assert len({place.space for place in found} - {0}) == len(owners)


def test_an_overlap_through_any_two_mappings_is_refused(tmp_path):
    (tmp_path / "x").write_bytes(bytes(16))
    with (tmp_path / "x").open("r+b") as file:
        c, a = (np.frombuffer(mmap.mmap(file.fileno(), 0), np.uint8).reshape(4, 4) for _ in range(2))
        private = np.memmap(file, np.uint8, "c", shape=(4, 4))
    (tmp_path / "x").unlink()
    b = np.ones((4, 4), np.uint8)
    for operand in (a, private):
        with pytest.raises(mulacc.Overlap, match="c overlaps a"):
            mulacc.matmul_acc(c, operand, b, field=7)
    a[...] = 1
    mulacc.matmul_acc(private, a, b, field=7)
    assert (private == 5).all()
    assert (a == 1).all()
