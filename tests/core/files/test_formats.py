"""alist, LinBox's dense format, archives, floats and polynomials as text."""

import gzip
import io

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import mulacc
from mulacc.files import MalformedFile, read_array, read_operand
from mulacc.files.target import Target
from mulacc.operands.sparse import Sparse


def read(content, field="17", **options):
    content, field = content.encode() if isinstance(content, str) else content, mulacc.parse_field(field)
    return field.to_ints(read_array(io.BytesIO(content), field, **options))


def saved(save, *arrays):
    file = io.BytesIO()
    save(file, *arrays)
    return file.getvalue()


def alist(matrix, padded=True):
    lists = [[(np.flatnonzero(line) + 1).tolist() for line in side] for side in (matrix.T, matrix)]
    weights = [list(map(len, side)) for side in lists]
    lines = [matrix.shape[::-1], list(map(max, weights)), *weights]
    lines += [
        x + [0] * (most - len(x)) * padded for side, most in zip(lists, lines[1], strict=True) for x in side
    ]
    return "".join(" ".join(map(str, line)) + " \r\n" for line in lines)


@pytest.mark.parametrize("padded", [True, False])
@pytest.mark.parametrize("shape", [(3, 7), (7, 3), (2, 5), (5, 2), (1, 4), (4, 40000)])
def test_alist(rng, shape, padded):
    matrix = rng.random(shape) < (0.4 if shape[1] < 100 else 0.01)
    assert read(alist(matrix, padded), "2") == matrix.tolist()


def test_a_damaged_alist_is_refused():
    text = "3 2\n2 2\n1 2 1\n2 2\n1\n1 2\n2\n1 2\n2 3\n"
    assert read(text, "2") == read(text[:-8], "2") == [[1, 1, 0], [0, 1, 1]]
    for damaged, complaint in (
        (text[:-4], "cut off"),
        (text.replace("2 3\n", "1 3\n"), "do not agree"),
        (text.replace("1 2 1", "1 2 2"), "weights"),
        (text.replace("\n2\n", "\n3\n"), "line 7, column 1: .* from 1 to 2"),
    ):
        with pytest.raises(mulacc.InvalidValue, match=complaint):
            read(damaged, "2")


@pytest.mark.parametrize(
    "text", ["2 3\n1 2 3 4 5 -1\n", "2 3\n1 2 3\n4 5 -1", "2 3\n1\n2 3\n\n4 5 -1\n", "2,3\n1,2,3\n4,5,16\n"]
)
def test_a_size_and_then_the_entries(text):
    assert read(text) == [[1, 2, 3], [4, 5, 16]]


def test_a_size_must_fit_what_follows():
    assert read("1 40000\n" + "12 " * 40000) == [[12] * 40000]
    with pytest.raises(mulacc.InvalidValue, match=r"line 2, column 5: .*6 values should follow it, not 5"):
        read("2 3\n1 2 3 4 5\n")
    with pytest.raises(mulacc.InvalidValue, match="this row has 1 values"):
        read("1,2\n3\n4\n")


@pytest.mark.parametrize("spec", ["7", "bn254", "Z"])
def test_files_of_entries_stay_sparse(rng, spec):
    dense, field = rng.integers(-3, 4, (30, 40)) * (rng.random((30, 40)) < 0.05), mulacc.parse_field(spec)
    content = saved(scipy.io.mmwrite, scipy.sparse.coo_array(dense))
    matrix = read_operand(io.BytesIO(content), Target(field, densest=1))
    assert isinstance(matrix, Sparse)
    identity = np.eye(40, dtype=int)
    assert np.array_equal(
        mulacc.matmul(matrix, identity, field=spec), mulacc.matmul(dense, identity, field=spec)
    )
    with pytest.raises(mulacc.InvalidValue, match=r"line 4.*given twice"):
        read_operand(io.BytesIO(b"90 90 M\n1 1 1\n2 2 1\n1 1 1\n0 0 0\n"), Target(field, densest=1))


@pytest.mark.parametrize("dtype", [bool, "f2", ">f4", "f8"])
@pytest.mark.parametrize("spec", ["2", "bn254", "Z"])
def test_booleans_and_whole_floats(dtype, spec):
    assert read(saved(np.save, np.eye(2, 3, dtype=dtype).T), spec) == [[1, 0], [0, 1], [0, 0]]


@pytest.mark.parametrize(
    ("value", "cause"), [(0.5, "no integer"), (np.nan, "no integer"), (2.0**53, "rounded")]
)
def test_other_floats_are_refused_with_their_place(value, cause):
    with pytest.raises(mulacc.InvalidValue, match=rf"at \[0, 1\] .*{cause}"):
        read(saved(np.save, np.array([[1, 2], [value, 3]]).T))


def test_archives():
    rows = [[1, 2], [3, 4], [5, 6]]
    plain = [b"1,2\n3,4\n5,6\n", *(saved(save, rows) for save in (np.save, np.savez, np.savez_compressed))]
    for content in plain + list(map(gzip.compress, plain)):
        assert read(content) == rows
    for content in (
        gzip.compress(plain[0])[:-3],
        plain[3][:-30],
        plain[2].replace(b"\x05\0\0\0\0", b"\x07\0\0\0\0"),
    ):
        with pytest.raises(MalformedFile, match="damaged"):
            read(content)
    with pytest.raises(mulacc.InvalidValue, match="2 arrays"):
        read(saved(np.savez, rows, rows))
    bomb = io.BytesIO(gzip.compress(b" " * 10**6))
    with pytest.raises(mulacc.TooLarge, match="1000 bytes"):
        read_array(bomb, mulacc.parse_field(17), max_unpacked=1000)


def test_a_polynomial_as_text():
    for text in (
        "1+2x-x^3",
        "# from Sage\n-x^3 + 2*x + 1\n",
        "-X**3 +\n  2*x + 1;",
        "\ufeff1 + 2x − x³\r\n",
        "f(t) = -t^3 + 2*t + 1",
        "1+2D-D^3",
        "1 + 0x2*y - y**3",
    ):
        assert read(text) == [1, 2, 0, 16]
    assert read("2^70x - 1", "Z", descending=True) == [2**70, -1]
    assert read("x\n-1\n2\n", vector=True) == [16, 2]
    assert read("x - x", "Z") == [0]
    with pytest.raises(mulacc.TooLarge, match="limit is 200000"):
        read("x^100000 + 2^2000", "Z", max_elements=200_000)
    assert read("3e+00") == [[3]]
    for text, field in (("3+4i", "17"), ("2t", "17"), ("s + t", "17"), ("a^2 + 1", "GF(8)")):
        with pytest.raises(mulacc.InvalidValue, match="line 1"):
            read(text, field)
    with pytest.raises(mulacc.InvalidValue, match="where a matrix is wanted"):
        read("1 + 2x", polynomial=False)
