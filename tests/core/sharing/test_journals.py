"""An operand that is written in a named file is whole again after a kill, or the call on it is refused."""

import os
import shutil
import signal
import time

import numpy as np
import pytest

import mulacc
from mulacc.durability import disk
from mulacc.durability.errors import Busy, DirtyBuffer, NoSpace
from mulacc.durability.file_update import update_file
from tests.core.sharing.test_claims import FORK, exit_codes
from tests.core.sharing.test_stops import interrupt, once_written
from tests.support.oracles import matrix_product, residues

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")

P, N = 2**31 - 1, 512
ENDLESS = {"field": P, "algorithm": "strassen-winograd", "threshold": 1, "workspace_bytes": 0, "threads": 1}


class File:
    """A matrix in a `.npy` file, or in one with no header."""

    def __init__(self, path, values):
        self.path, self.old, self.journal = path, values, path.with_name(f"{path.name}.mulacc-journal")
        self.save(values)

    def save(self, values):
        np.save(self.path, values) if self.path.suffix == ".npy" else values.tofile(self.path)

    def open(self, mode="r+"):
        if self.path.suffix == ".npy":
            return np.load(self.path, mode)
        return np.memmap(self.path, self.old.dtype, mode, shape=self.old.shape)

    def start(self, work):
        """A process that has begun to change it."""
        process = FORK.Process(target=work)
        process.start()
        while np.array_equal(self.open("r"), self.old):
            assert process.is_alive()
            time.sleep(0.002)
        return process

    def kill(self, work=None):
        a = np.array(self.old)
        process = self.start(work or (lambda: mulacc.matmul_acc(self.open(), a, a.copy(), **ENDLESS)))
        process.kill()
        process.join()
        time.sleep(0.02)  # a tick of the file system's clock


@pytest.fixture(params=["c.npy", "c.raw"])
def file(request, rng, tmp_path):
    return File(tmp_path / request.param, residues(rng, P, (N, N)))


def is_left_as(file, values):
    return np.array_equal(file.open("r"), values) and [*file.path.parent.iterdir()] == [file.path]


def test_recover_rolls_back(file):
    file.kill()
    assert file.journal.stat().st_mode & 0o077 == 0
    assert mulacc.recover(file.path)
    assert is_left_as(file, file.old)
    assert not mulacc.recover(str(file.path))


@pytest.mark.parametrize("durability", ["journal", "none"])
def test_the_next_call_that_writes_rolls_back_first(rng, file, durability):
    file.kill()
    a, b = residues(rng, P, (N, 2)), residues(rng, P, (2, N))
    metrics = mulacc.matmul_acc(file.open(), a, b, field=P, durability=durability)
    assert metrics.memory.journal_bytes == file.old.nbytes * (durability == "journal")
    assert is_left_as(file, (file.old + matrix_product(a, b, P)) % P)


@pytest.mark.parametrize("mode", ["r", "c"])
def test_so_does_one_that_only_reads(file, mode):
    file.kill()
    ones = np.ones(N, np.uint32)
    assert np.array_equal(mulacc.matmul(file.open(mode), ones, field=P), file.old.sum(1) % P)
    assert is_left_as(file, file.old)


@pytest.mark.parametrize("view", [np.s_[100:356, 3:259], np.s_[::-2, ::2]], ids=["block", "strided"])
def test_only_the_view_that_was_written_is_journalled(file, view):
    a = np.array(file.old[view])
    file.kill(lambda: mulacc.matmul_acc(file.open()[view].T, a, a.copy(), **ENDLESS))
    assert a.nbytes < file.journal.stat().st_size < a.nbytes + 1000
    assert mulacc.recover(file.path)
    assert is_left_as(file, file.old)


@pytest.mark.parametrize("call", ["borrowed", "overwritten", "linear_acc"])
def test_every_way_of_writing_a_file_is_journalled(file, call):
    def hang(out):
        out += 1
        time.sleep(600)

    def work():
        if call == "borrowed":
            mulacc.matmul_acc(np.zeros_like(file.old), file.open(), file.old, **ENDLESS)
        elif call == "linear_acc":
            mulacc.linear_acc(file.open()[:4], [[2]] * 4, [hang], field=P)
        else:
            mulacc.solving.elimination.Elimination.to_inverse = lambda _: time.sleep(600)
            mulacc.linalg.inv(file.open(), field=P, overwrite=True)

    file.kill(work)
    assert mulacc.recover(file.path)
    assert is_left_as(file, file.old)


def test_a_journal_is_never_applied_to_a_file_saved_anew(file):
    file.kill()
    file.save(fresh := file.old // 2)
    nothing = np.zeros((N, 0), int)
    if file.path.suffix == ".raw":
        for call in (
            lambda: mulacc.recover(file.path),
            lambda: mulacc.syrk_acc(file.open(), nothing, field=P),
            lambda: mulacc.linalg.rank(file.open("r"), field=P),
        ):
            with pytest.raises(DirtyBuffer, match=r"force=True.*delete .*c\.raw\.mulacc-journal"):
                call()
        file.journal.unlink()
    mulacc.syrk_acc(file.open(), nothing, field=P)
    assert is_left_as(file, fresh)


def test_a_file_that_was_written_through_a_mapping_is_refused_until_its_owner_decides(file):
    file.kill()
    file.open()[...] = 1
    with pytest.raises(DirtyBuffer, match=r"may have been written since.*mulacc\.recover"):
        mulacc.matmul(file.open(), np.ones(N, int), field=P)
    assert (file.open() == 1).all()
    assert mulacc.recover(file.path, force=file.path.suffix == ".raw")
    assert is_left_as(file, file.old)


def test_a_copy_without_its_journal_is_refused(rng, tmp_path):
    file = File(tmp_path / "c.npy", residues(rng, P, (N, N)))
    file.kill()
    copy = np.load(shutil.copy(file.path, tmp_path / "d.npy"), "r")
    with pytest.raises(DirtyBuffer, match=r"partly updated, and its journal d\.npy\.mulacc-journal is gone"):
        mulacc.matmul(copy, copy, field=P)
    assert not (tmp_path / "d.npy.mulacc-journal").exists()


def test_the_library_rolls_back_what_the_command_left(rng, tmp_path):
    file = File(tmp_path / "c.npy", residues(rng, P, (N, N)))

    def work():
        with update_file(file.path) as update:
            update.begin()
            update.array[:9] = 0
            time.sleep(600)

    file.kill(work)
    assert mulacc.matmul(file.open("r")[0], [1] * N, field=P) == int(file.old[0].sum()) % P
    assert is_left_as(file, file.old)


def test_a_live_update_is_left_alone(file):
    a = np.array(file.old[:256, :256])
    process = file.start(lambda: mulacc.matmul_acc(file.open()[:256, :256], a, a.copy(), **ENDLESS))
    try:
        os.kill(process.pid, signal.SIGSTOP)
        with pytest.raises(Busy):
            mulacc.recover(file.path)
        assert mulacc.matmul(file.open()[400], [1] * N, field=P) == int(file.old[400].sum()) % P
        assert file.journal.exists()
    finally:
        process.kill()
        process.join()


def test_processes_write_parts_of_one_file(file):
    def worker(rows):
        def work():
            for _ in range(40):
                mulacc.matmul_acc(file.open()[rows], [[1]] * 8, [[1] * N], field=P)

        return work

    assert exit_codes(*(worker(np.s_[i : i + 8]) for i in (0, 8, 16))) == [0] * 3
    assert is_left_as(file, (file.old + 40 * (np.arange(N)[:, None] < 24)) % P)


@pytest.mark.parametrize("beta", [0, 3])
def test_ctrl_c_rolls_back_at_once(file, beta):
    c, a = file.open(), np.array(file.old)
    with once_written(c, interrupt), pytest.raises(KeyboardInterrupt, match="c is unchanged"):
        mulacc.matmul_acc(c, a, a.copy(), beta=beta, **ENDLESS)
    assert is_left_as(file, file.old)
    assert not mulacc.recover(file.path)


def test_a_singular_matrix_in_a_file_is_left_as_it_was(tmp_path):
    file = File(tmp_path / "a.npy", np.array([[2, 3], [4, 6]]))
    with pytest.raises(mulacc.Singular, match=r"rank 1, not 2$"):
        mulacc.linalg.inv(file.open(), field=7, overwrite=True)
    assert is_left_as(file, file.old)


def test_no_space_for_the_journal_names_the_way_out(file, monkeypatch):
    def full(*_):
        raise NoSpace("the disk has no space for the data")

    monkeypatch.setattr(disk, "allocate", full)
    with pytest.raises(NoSpace, match=r'c needs a journal of its own size beside .* durability="none"'):
        mulacc.syrk_acc(file.open(), [[1]] * N, field=P)
    assert is_left_as(file, file.old)
    mulacc.syrk_acc(file.open(), [[1]] * N, field=P, durability="none")
    assert is_left_as(file, (file.old + 1) % P)


def test_a_file_that_was_moved_or_deleted_under_its_mapping(file):
    c, column = file.open(), [[1]] * N
    mulacc.syrk_acc(c, column, field=P)
    moved = file.path.rename(file.path.with_name("moved\n.bin"))
    assert mulacc.sharing.place_of(c).file.path == moved
    assert mulacc.syrk_acc(c, column, field=P).memory.journal_bytes == c.nbytes
    moved.unlink()
    assert mulacc.syrk_acc(c, column, field=P).memory.journal_bytes == 0
    assert np.array_equal(c, (file.old + 3) % P)
    assert not any(file.path.parent.iterdir())


@pytest.mark.parametrize("value", [None, "fsync", True])
def test_durability_is_checked(value):
    with pytest.raises(mulacc.InvalidRequest, match="durability must be 'journal' or 'none'"):
        mulacc.matmul_acc(np.zeros((), int), [1], [1], field=7, durability=value)
