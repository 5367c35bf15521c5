"""Files that can be read in two ways: the reading, the warning, and the switch that settles it."""

import re

import pytest

from mulacc import AmbiguousInput
from mulacc.errors import InvalidValue
from mulacc.fields import parse_field
from tests.core.files.test_text import read

pytestmark = pytest.mark.filterwarnings("error::mulacc.AmbiguousInput")

GF2, GF3, GF17, GF256, Z = map(parse_field, (2, 3, 17, "GF(2^8)", "Z"))
BITS = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
BODY = [[1, 2], [3, 4], [5, 6]]


@pytest.mark.parametrize(
    ("content", "field", "options", "expected"),
    [
        ("110\n011\n101\n", GF2, {}, BITS),
        ('Parity checks\n\n# H\n"110",\r\n"011",\r\n\r\n"101",', GF2, {}, BITS),
        ("3 3\n110\n011\n101\n", GF2, {"header": True}, BITS),
        ("1011", GF2, {"vector": True}, [1, 0, 1, 1]),
        ("1\n0\n1\n", GF2, {"vector": True}, [1, 0, 1]),
        ("10\n11\n12\n", GF2, {"vector": True}, [0, 1, 0]),
        ("110\n011\n101\n", GF2, {"bits": False}, [[0], [1], [1]]),
        ("11 0\n01 1\n10 1\n", GF2, {"bits": True}, BITS),
        ("120\n012\n", GF3, {"bits": True}, [[1, 2, 0], [0, 1, 2]]),
        ("110\n101\n", Z, {}, [[110], [101]]),
        ("01,02\n03,04\n", GF17, {}, [[1, 2], [3, 4]]),
        ("1 2\n3 4\n", GF17, {}, [[1, 2], [3, 4]]),
        ("3 2\n1 2\n3 4\n5 6\n", GF17, {"header": True}, BODY),
        ("a,b\n1,2\n3,4\n5,6\n", GF17, {}, BODY),
        ("x0,x1\n1,2\n3,4\n5,6\n", GF256, {}, BODY),
        ("A\n1,2\n3,4\n5,6\n", GF256, {}, BODY),
        ("0,1,2\n1,3,4\n2,5,6\n", Z, {"index": True, "header": False}, BODY),
        (",a,b\n7,1,2\n2,3,4\n9,5,6\n", Z, {"index": True}, BODY),
        ("1,2\n####\n3,4\n5,6\n", Z, {}, BODY),
        ("########\n# notes\n########\n3\n#\n5\n", Z, {"vector": True}, [3, 5]),
        ("3\n\n4\n\n5\n\n", Z, {"vector": True}, [3, 4, 5]),
        ('Our report\n""\ncoefficient\n3\n5\n', Z, {"vector": True}, [3, 5]),
        ("Column 1\n3\n5\n", Z, {"vector": True}, [3, 5]),
        *(
            (f"{title}\n{empty}\n3\n5\n", Z, {"vector": True}, [3, 5])
            for title in ("Results 2024", "Coefficients of f, mod 17", "Table 1: degree 1", "Our results")
            for empty in ("", '""', ",", " ")
        ),
    ],
)
def test_what_is_clear_is_read_in_silence(content, field, options, expected):
    assert read(content, field, **options) == expected


@pytest.mark.parametrize(
    ("content", "field", "expected", "warning", "switch"),
    [
        ("3 2\n1 2\n3 4\n5 6\n", GF17, [[3, 2], *BODY], "line 1 .* size", {"header": False}),
        ("x y\n3 2\n1 2\n3 4\n5 6\n", GF17, [[3, 2], *BODY], "remove the size", {"header": False}),
        ("3\n7\n8\n9\n", GF17, [[3], [7], [8], [9]], "size", {"header": False}),
        ("4 4 2\n1 1 5\n2 3 7\n", Z, [[4, 4, 2], [1, 1, 5], [2, 3, 7]], "size", {"header": False}),
        ("3  7 8 9", Z, [[3, 7, 8, 9]], "FLINT", {"header": False}),
        ("2 17  8 9", Z, [[2, 17, 8, 9]], "FLINT", {"header": False}),
        ("ff ab\n1 2\n", GF256, [[1, 2]], "line 1 .* 'ff ab' .* hexadecimal", {"header": True}),
        ("dead,beef\n1,2\n", Z, [[1, 2]], "hexadecimal", {"header": True}),
        ("a,b\n1,2\n", GF256, [[1, 2]], "hexadecimal", {"header": True}),
        ("ff\n1\n", GF256, [[1]], "hexadecimal", {"header": True}),
        ("w,w^2+1\n1,0\n", GF256, [[1, 0]], "generator", {"header": True}),
        ("Z(3) Z(3)^0\n1 0\n", GF3, [[1, 0]], "generator", {"header": True}),
        ("T,F\n1,0\n", GF2, [[1, 0]], "truth", {"header": True}),
        ("110\n01\n", GF2, [[0], [1]], "line 1: '110' .* decimal", {"bits": False}),
        ("1011 0010\n", GF2, [[1, 0]], "decimal", {"bits": False}),
        ('["110", "011"]', GF2, [0, 1], "decimal", {"bits": False}),
        ("120\n211\n", GF3, [[0], [1]], "decimal", {"bits": False}),
        ("110\n011\n", Z, [[110], [11]], "line 2: '011'", {"bits": False}),
        ("10 02\n", GF256, [[10, 2]], "hexadecimal", {"bits": False}),
        ("1,000\n2,500\n", Z, [[1, 0], [2, 500]], "thousands", {"bits": False}),
        ("0,7\n1,9\n2,4\n", Z, [[0, 7], [1, 9], [2, 4]], "number the rows", {"index": False}),
        ("id,v\n1,7\n2,9\n", Z, [[1, 7], [2, 9]], "number the rows", {"index": False}),
        ("0,1,2\n1,0,1\n", GF2, [[0, 1, 0], [1, 0, 1]], "pandas", {"header": False}),
        ("0\n70\n90\n", Z, [[0], [70], [90]], "pandas", {"header": False}),
        ('coefficient\n""\n3\n', Z, [[3]], "line 2 .* no value", {"header": False}),
    ],
)
def test_a_doubt_names_the_switch_that_settles_it(content, field, expected, warning, switch):
    ((name, value),) = switch.items()
    with pytest.warns(AmbiguousInput, match=warning) as caught:
        assert read(content, field) == expected
    (text,) = (str(one.message) for one in caught)
    assert re.search(f"--{name}" if value else f"--no-{name}", text)
    assert read(content, field, **switch) == expected


@pytest.mark.parametrize("row", ["1,x", "ff,ab"])
def test_a_header_that_was_asked_for_is_one_row(row):
    with pytest.warns(AmbiguousInput, match="lines 1 and 2 were both skipped"):
        assert read(f"u,v\n{row}\n3,4\n", header=True) == [[3, 4]]


@pytest.mark.parametrize("call", ["poly1d", "np.diag", "diagonal_matrix"])
def test_a_call_that_changes_its_list_is_doubted(call):
    with pytest.warns(AmbiguousInput, match=f"{call}.* ignored"):
        assert read(f"{call}([1, 2])") == [1, 2]


def test_an_empty_cell_in_a_single_column_is_doubted():
    with pytest.warns(AmbiguousInput, match="line 3 is empty"):
        assert read("7\n8\n\n9\n", vector=True) == [7, 8, 9]


@pytest.mark.parametrize(
    ("content", "field", "options", "message"),
    [
        ("3\n####\n5\n", Z, {}, "line 2, column 1: '####' .* too narrow"),
        ("####\n3\n5\n", Z, {}, "line 1, column 1: .* too narrow"),
        ("3\n5\n##", Z, {}, "line 3, column 1: .* too narrow"),
        ("1 2\n#### ####\n5 6\n", Z, {}, "line 2, column 1: .* too narrow"),
        ("1,2\n##,4\n5,6\n", Z, {}, "line 2, column 1: .* too narrow"),
        ("1,2\n3,####\n", Z, {}, "line 2, column 2: .* too narrow"),
        ("110\n####\n101\n", GF2, {}, "line 2, column 1: .* too narrow"),
        ("ff ab\n1 2\n", GF256, {"header": False}, "line 1, column 1: .* hexadecimal"),
        ("1 2\nff ab\n", GF256, {}, "line 2, column 1: .* write 0x"),
        ("110\n01\n", GF2, {"bits": True}, "line 2, column 3: this row has 2"),
        ("[110]", GF2, {"bits": True}, "brackets"),
        ('coefficient\n""\n3\n', Z, {"header": True}, "line 2, column 1: a value is missing"),
        ("about 1\n\n2\n\n3\n", Z, {}, "line 1, column 1"),
    ],
)
def test_a_row_is_never_lost_in_silence(content, field, options, message):
    with pytest.raises(InvalidValue, match=message):
        read(content, field, **options)


def test_rows_of_bits_longer_than_a_piece(rng):
    rows = rng.integers(2, size=(2, 400_000)).tolist()
    assert read("\n".join("".join(map(str, row)) for row in rows), GF2) == rows
