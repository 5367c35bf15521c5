"""`mulacc.load`, and the files that SciPy reads for it."""

import io
import sys

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import mulacc
from tests.core.files.test_formats import alist, read, saved

MATRIX = np.array([[1, 0, -2], [0, 0, 9]])


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return mulacc.load(tmp_path / "file", **options)

    return load


def mat(compressed=False, **variables):
    file = io.BytesIO()
    scipy.io.savemat(file, variables, do_compression=compressed)
    return file.getvalue()


def test_a_sparse_file_gives_a_sparse_array(load):
    checks = np.array([[1, 1, 0, 1], [0, 1, 1, 1], [1, 0, 1, 0]])
    matrix = load(alist(checks), field=2)
    assert isinstance(matrix, scipy.sparse.csr_array) and (matrix.toarray() == checks).all()
    assert mulacc.matmul(matrix, [1, 1, 1, 1], field=2).tolist() == [1, 1, 0]
    assert load(alist(checks), field=2, sparse=False).tolist() == checks.tolist()
    assert load("1000000 2000000 M\n5 6 -3\n0 0 0\n", field="Z")[4, 5] == -3
    assert load("1 2 M\n1 2 -1\n0 0 0\n", field="Z/2^70").tolist() == [[0, 2**70 - 1]]


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("-1,2\n", {"field": 7}, [[6, 2]]),
        ("-1,2\n", {"field": "Z"}, [[-1, 2]]),
        ("-1,2\n", {"field": "Z/2^70", "vector": True}, [2**70 - 1, 2]),
        ("1 2 3\n", {"field": 7, "vector": True, "order": "descending"}, [3, 2, 1]),
        ("1 + 2x", {"field": 7, "order": "descending"}, [1, 2]),
        ("1 2\n0 1\n", {"field": "GF(9)", "coefficients": True}, [7, 3]),
        ("2 2\n1 2\n3 4\n", {"field": 7, "header": True}, [[1, 2], [3, 4]]),
        ("", {"field": 7, "empty": True}, []),
        (saved(np.save, np.uint64(3)), {"field": 7}, [3]),
        (saved(np.save, np.array([[1, 2]], np.uint64)), {"field": "Z", "limbs": True}, [1 + 2**65]),
        (saved(np.save, np.array([[1, 2]], np.uint64)), {"field": "Z", "limbs": False}, [[1, 2]]),
    ],
    ids=range(11),
)
def test_the_switches(load, content, options, expected):
    assert load(content, **options).tolist() == expected


@pytest.mark.parametrize("format", ["csr", "csc", "coo", "dia"])
def test_sparse_npz(load, format):
    content = saved(scipy.sparse.save_npz, scipy.sparse.coo_array(MATRIX).asformat(format))
    assert (load(content, field=7).toarray() == MATRIX % 7).all()


def test_entries_at_one_place_add_up_as_in_scipy():
    matrix = scipy.sparse.coo_array(([1, 1], ([0, 0], [1, 1])), (1, 2))
    assert read(saved(scipy.sparse.save_npz, matrix), "GF(2^8)") == [[0, 2]]


def test_mat():
    assert read(mat(A=MATRIX.astype(float)), "7") == (MATRIX % 7).tolist()
    assert read(mat(compressed=True, H=scipy.sparse.csc_array(MATRIX)), "Z") == MATRIX.tolist()
    assert read(mat(f=np.array([[1, 2**63]], np.uint64)), "Z", vector=True) == [1, 2**63]


def test_what_scipy_cannot_give_is_refused():
    # With an unknown type for its values, this file crashes SciPy's reader.
    crashing = bytearray(mat(A=np.ones((1, 1))))
    crashing[-16] = 8
    beyond = scipy.sparse.csr_array(MATRIX)
    beyond.indices[0] = 99
    for content, cause in (
        (mat(Hx=MATRIX, Hz=MATRIX), "2 variables, 'Hx, Hz'"),
        (mat(A=MATRIX * 1j), "complex"),
        (mat(A=MATRIX / 2), "no integer"),
        (bytes(crashing), "damaged"),
        (saved(scipy.sparse.save_npz, beyond), "damaged"),
    ):
        with pytest.raises(mulacc.InvalidValue, match=cause):
            read(content)
    with pytest.raises(mulacc.TooLarge, match="memory"):
        read(mat(compressed=True, A=np.zeros((1000, 4000))), max_memory=1 << 23)


def test_without_scipy(load, monkeypatch):
    content, entries = mat(A=MATRIX), "1 2 M\n1 2 5\n0 0 0\n"
    monkeypatch.setitem(sys.modules, "scipy", None)
    for needs_it in (content, entries):
        with pytest.raises(mulacc.InvalidRequest, match=r"mulacc\[scipy\]"):
            load(needs_it, field=7)
    assert load(entries, field=7, sparse=False).tolist() == [[0, 5]]
