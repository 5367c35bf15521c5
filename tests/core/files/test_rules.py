"""Tables that can be read in two ways: what is read, what is refused, and the switch that settles it."""

import io

import numpy as np
import pytest

from mulacc import AmbiguousInput
from mulacc.errors import InvalidValue
from mulacc.fields import parse_field
from mulacc.files import read_array, write_array
from tests.core.files.test_text import read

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
        ("a,b\n1,2\n3,4\n5,6\n", GF256, {}, BODY),
        ("02 03\n01 02\n", GF256, {}, [[2, 3], [1, 2]]),
        ("007,012\n100,003\n", Z, {}, [[7, 12], [100, 3]]),
        ("100 200\n110 10\n", GF3, {}, [[1, 2], [2, 1]]),
        ("0,1\n5,7\n", Z, {}, [[0, 1], [5, 7]]),
        ("1,250\n2,375\n", Z, {}, [[1, 250], [2, 375]]),
        ("1.000\n0.000\n", Z, {}, [[1], [0]]),
        ("i,j\n7,1\n2,9\n", Z, {}, [[7, 1], [2, 9]]),
        ("0,1,2\n1,2,0\n2,0,1\n", Z, {}, [[0, 1, 2], [1, 2, 0], [2, 0, 1]]),
        ("0,1\n1,0\n1,1\n", Z, {}, [[0, 1], [1, 0], [1, 1]]),
        ("1,2,3\n400,500,600\n", Z, {}, [[1, 2, 3], [400, 500, 600]]),
        ("1 0 0\n2 1 0\n3 4 1\n", Z, {}, [[1, 0, 0], [2, 1, 0], [3, 4, 1]]),
        ("Matrix A\n1 2 3\n4 5 6\n", Z, {}, [[1, 2, 3], [4, 5, 6]]),
        ("f\n1\n2\n", GF17, {}, [[1], [2]]),
        ('"1" 5 7\n"2" 9 4\n', GF17, {}, [[5, 7], [9, 4]]),
        ("A =\n 3 2\n 1 2\n 3 4\n 5 6\n", GF17, {}, [[3, 2], *BODY]),
        ("| 0 5 7 |\n| 1 9 4 |\n", Z, {}, [[0, 5, 7], [1, 9, 4]]),
        (" . 2\n 1 .\n", GF17, {}, [[0, 2], [1, 0]]),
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
def test_what_is_clear_is_read(content, field, options, expected):
    assert read(content, field, **options) == expected


SHIFTS = [[0, -1, 22, 5], [-1, 17, 3, 0], [8, -1, -1, 11]]


@pytest.mark.parametrize(
    ("content", "field", "cause", "switch", "if_true", "if_false"),
    [
        ("3 2\n1 2\n3 4\n5 6\n", GF17, "line 1.* size", "header", BODY, [[3, 2], *BODY]),
        ("2 2\n1 0\n0 1\n", GF2, "size", "header", [[1, 0], [0, 1]], [[0, 0], [1, 0], [0, 1]]),
        ("Matrix A\n3 2\n1 2\n3 4\n5 6\n", GF17, "size", "header", None, [[3, 2], *BODY]),
        ("3\n7\n8\n9\n", Z, "size", "header", [[7], [8], [9]], [[3], [7], [8], [9]]),
        ("4 4 2\n1 1 5\n2 3 7\n", Z, "sparse", "header", None, [[4, 4, 2], [1, 1, 5], [2, 3, 7]]),
        ("3  7 8 9", Z, "FLINT", "header", None, [[3, 7, 8, 9]]),
        ("2 17  8 9", Z, "FLINT", "header", None, [[2, 17, 8, 9]]),
        ("ff ab\n1 2\n", GF256, "line 1.*'ff ab'.* hexadecimal", "header", [[1, 2]], None),
        ("dead,beef\n1,2\n", Z, "hexadecimal", "header", [[1, 2]], None),
        ("e d\n1 2\n", GF256, "hexadecimal", "header", [[1, 2]], None),
        ("666\n123\n", parse_field(7), "decimal", "bits", [[6, 6, 6], [1, 2, 3]], [[1], [4]]),
        ("ff\n1\n", GF256, "hexadecimal", "header", [[1]], None),
        ("w,w^2+1\n1,0\n", GF256, "notation", "header", [[1, 0]], None),
        ("Z(3) Z(3)^0\n1 0\n", GF3, "notation", "header", [[1, 0]], None),
        ("T,F\n1,0\n", GF2, "notation", "header", [[1, 0]], None),
        ("A (2x2)\n1,2\n3,4\n", Z, "slip", "header", BODY[:2], None),
        ("0,1\n1,2\n3,4\n5,6\n", Z, "pandas", "header", BODY, [[0, 1], *BODY]),
        ("0,1,2\n1,0,1\n", GF2, "pandas", "header", [[1, 0, 1]], [[0, 1, 0], [1, 0, 1]]),
        ("0\n70\n90\n", Z, "pandas", "header", [[70], [90]], [[0], [70], [90]]),
        ("0,7\n1,9\n2,4\n", Z, "rows", "index", [[7], [9], [4]], [[0, 7], [1, 9], [2, 4]]),
        ("id,v\n1,7\n2,9\n", Z, "rows", "index", [[7], [9]], [[1, 7], [2, 9]]),
        ("a b\n4 1 2\n9 3 4\n", Z, "rows", "index", BODY[:2], [[4, 1, 2], [9, 3, 4]]),
        ("My matrix\n1 1 2\n2 3 4\n", Z, "rows", "index", BODY[:2], [[1, 1, 2], [2, 3, 4]]),
        ("1011 0010\n", GF2, "decimal", "bits", [[1, 0, 1, 1, 0, 0, 1, 0]], [[1, 0]]),
        ('["110", "011"]', GF2, "decimal", "bits", None, [0, 1]),
        ("12\n21\n", GF3, "decimal", "bits", [[1, 2], [2, 1]], [[0], [0]]),
        ("110\n011\n", Z, "decimal", "bits", BITS[:2], [[110], [11]]),
        ("10 02\n", GF256, "hexadecimal", "bits", None, [[10, 2]]),
        ("degree,c\n2,7\n0,9\n", Z, "rows", "index", [[7], [9]], [[2, 7], [0, 9]]),
        ("1 7  5\n1 7  6\n", Z, "FLINT", "header", None, [[1, 7, 5], [1, 7, 6]]),
        ("7,00\n5,00\n", Z, "decimal comma", "bits", None, [[7, 0], [5, 0]]),
        ("7,00E+03\n", Z, "decimal comma", "bits", None, [[7, 0]]),
        ("1,250.00\n2,375.00\n", Z, "thousands", "bits", None, [[1, 250], [2, 375]]),
        ("value\n7,250\n2,375\n", Z, "thousands", "bits", None, [[7, 250], [2, 375]]),
        ("5, 1,250, 2,375", Z, "thousands", "bits", None, [[5, 1, 250, 2, 375]]),
        ("[1,250, 2,375]", Z, "thousands", "bits", None, [1, 250, 2, 375]),
        ("1,000\n2,500", Z, "thousands", "bits", None, [[1, 0], [2, 500]]),
        (
            "\n".join(" ".join(map(str, row)) for row in SHIFTS),
            GF2,
            "quasi-cyclic",
            "bits",
            None,
            (np.array(SHIFTS) % 2).tolist(),
        ),
    ],
)
def test_a_refusal_names_the_switch_that_settles_it(content, field, cause, switch, if_true, if_false):
    with pytest.raises(AmbiguousInput, match=cause) as refusal:
        read(content, field)
    for value, flag, expected in ((True, f"--{switch}", if_true), (False, f"--no-{switch}", if_false)):
        assert (flag in refusal.value.detail) == (expected is not None)
        if expected:
            assert read(content, field, **{switch: value}) == expected


@pytest.mark.parametrize("order", [2, 3, 7, 101, 2**61 - 1])
def test_few_random_tables_are_refused(order, rng):
    refused, field = 0, parse_field(order)
    for _ in range(1000):
        table = rng.integers(order, size=rng.integers(1, 7, 2)).tolist()
        try:
            assert read("".join(",".join(map(str, row)) + "\n" for row in table), field) == table
        except AmbiguousInput:
            refused += 1
    assert refused < 10


@pytest.mark.parametrize("format", ["csv", "json", "npy"])
@pytest.mark.parametrize("field", [GF2, GF17, GF256, parse_field("bn254"), Z], ids=str)
def test_what_is_written_is_read_back(field, format):
    tables = [
        [[3, 2], *BODY],
        [[0, 1, 2], [1, 9, 9], [2, 7, 5]],
        [[110], [101]],
        [[4, 4, 2], [1, 1, 5], [2, 3, 7]],
    ]
    switches = {"header": False, "index": False, "bits": False, "limbs": True, "empty": True}
    for values in (*tables, [[], []], [3, 7, 8, 9], []):
        array = field.reduce(np.array(values, object))
        file = io.BytesIO(b"".join(write_array(array, field, format)))
        again = read_array(file, field, vector=np.ndim(values) == 1, **switches)
        assert field.to_ints(again) == field.to_ints(array)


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
        ("7\n8\n\n9\n", Z, {}, "line 3, column 1: this line is empty"),
        ("7\n\n\n8\n\n9\n", Z, {}, "line 2, column 1: this line is empty"),
        ("123\n301\n", parse_field("GF(4)"), {}, "--bits"),
        ("7\n\n9\n", Z, {}, "line 2, column 1: this line is empty"),
        ("5 . 2\n1 0 3\n", GF17, {}, "line 1, column 2: .* a zero or a missing value"),
        ("u,v\n1,x\n3,4\n", Z, {"header": True}, "line 2, column 2"),
        ("u,v\nff,ab\n3,4\n", Z, {"header": True}, "line 2, column 1"),
        ("120\n031\n", GF3, {"bits": True}, "line 2, column 2: the digit 3"),
        ("ff ab\n1 2\n", GF256, {"header": False}, "line 1, column 1: .* hexadecimal"),
        ("1 2\nff ab\n", GF256, {}, "line 2, column 1: .* write 0x"),
        ("110\n01\n", GF2, {"bits": True}, "line 2, column 3: this row has 2"),
        ("[110]", GF2, {"bits": True}, "brackets"),
        ('coefficient\n""\n3\n', Z, {"header": True}, "line 2, column 1: .* may be missing"),
        *(
            (content, Z, {}, "line 1, column 1: .* thousands")
            for content in ('"1,250"\n"2,375"', "1,250\t2,375", "1.250;2.375", "1.000\n2.000", "1.000\t2.000")
        ),
        ("about 1\n\n2\n\n3\n", Z, {}, "line 1, column 1"),
    ],
)
def test_a_row_is_never_lost_in_silence(content, field, options, message):
    with pytest.raises(InvalidValue, match=message):
        read(content, field, **options)


def test_rows_of_bits_longer_than_a_piece(rng):
    rows = rng.integers(2, size=(2, 400_000)).tolist()
    assert read("\n".join("".join(map(str, row)) for row in rows), GF2) == rows
