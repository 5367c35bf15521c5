"""Every text format gives the clean file's values, or a refusal that names the place."""

import io
import json
import re
import tracemalloc

import numpy as np
import pytest

from mulacc.errors import InvalidField, InvalidValue, TooLarge
from mulacc.fields import parse_field
from mulacc.files import decode_text, parse_rational, read_array, write_array

Z = parse_field("Z")
MATRIX = [[1, -2, 3], [40, 5, 6]]
CLEAN = "1,-2,3\n40,5,6\n"
MARKET = "%%MatrixMarket matrix "


def read(content, field=Z, **options):
    data = content.encode() if isinstance(content, str) else content
    return field.to_ints(read_array(io.BytesIO(data), field, **options))


def saved(**options):
    file = io.BytesIO()
    np.savetxt(file, MATRIX, **options)
    return file.getvalue()


SAME_MATRIX = [
    CLEAN,
    CLEAN.strip(),
    *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
    *(CLEAN.replace(",", mark) for mark in (";", "\t", " ", "   ", " , ", "; ", "|", ",\t", "\xa0")),
    *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", "\n\n", "\n,,\n", '\n"","",""\n')),
    *(CLEAN.replace("-", minus) for minus in "−–"),
    ("Größe\n" + CLEAN).encode("cp1252"),
    CLEAN + "\x1a",
    f"```csv\n{CLEAN}```\n",
    f"```json\n{MATRIX}\n```\n",
    f"\x1b[31m{MARKET}array integer general\x1b[0m\n2 3\n1\n40\n-2\n5\n3\n6\n",
    "x,y,z\n" + CLEAN,
    "Column 1,Column 2,Column 3\n" + CLEAN,
    "Matrix A (2 x 3),,\n,,\nc0,c1,c2\n" + CLEAN,
    "2024 results\n" + CLEAN,
    "Matrix A mod 17\n1 -2 3\n40 5 6",
    "sep=;\n1;-2;3\n40;5;6",
    ",0,1,2\n0,1,-2,3\n1,40,5,6\n",
    '"","V1","V2","V3"\n"1",1,-2,3\n"2",40,5,6\n',
    ",,,\n,1,-2,3\n,40,5,6\n",
    '"1","-2","3"\n="40",\'5,+6\n',
    "1,0;-2,00;3\n4,0E+01;5;6\n",
    "0x1,-0X2,3\n0x28,5,6\n",
    "| a | b | c |\n|---|---|---|\n| 1 | -2 | 3 |\n| 40 | 5 | 6 |\n",
    saved(),
    saved(delimiter=",", header="a 1 2 3", footer="end"),
    saved(fmt="%.3f"),
    json.dumps(MATRIX),
    json.dumps(MATRIX, indent=2),
    json.dumps({"values": MATRIX}, indent=2),
    '[["1","-2","0x3"],[4e1,5.0,"6"]]',
    str(np.array(MATRIX)),
    str(np.array(MATRIX, float)),
    repr(np.array(MATRIX, np.int16)),
    ">>> A\n" + repr(np.array(MATRIX)),
    str([list(row) for row in np.array(MATRIX)]),
    "A = matrix(ZZ, [[1, -2, 3], [40, 5, 6]])",
    "%1 = [1, -2, 3; 40, 5, 6]",
    "A = [1 -2 3;40 5 6];",
    "A = [1 -2 3\n     40 5 6]",
    "[1, -2, 3;\n 40, 5, 6;\n]",
    "Out[1]= {{1, -2, 3},\n {40, 5, 6}}",
    "{\n  {1, -2, 3},\n  {40, 5, 6}\n};",
    "matrix {{1, -2, 3}, {40, 5, 6}}",
    "[[1 -2 3]\n[40 5 6]\n]",
    "| 1  -2 3 |\n| 40 5  6 |\n",
    ">> A\n\nA =\n\n  2×3 int32 matrix\n\n    1   -2    3\n   40    5    6\n\n",
    "2×3 Matrix{Int64}:\n  1  -2  3\n 40   5  6\n",
    '"a b" "c" "d"\n"1" 1 -2 3\n"2" 40 5 6\n',
    "age height weight\n1 1 -2 3\n2 40 5 6\n",
    "x,y,z\n1,1,-2,3\n2,40,5,6\n",
    "|    | a | b | c |\n|---:|--:|--:|--:|\n|  0 | 1 | -2 | 3 |\n|  1 | 40 | 5 | 6 |\n",
    "sage: A\n[ 1 -2  3]\n[40  5  6]\n",
    "[ 1 -2| 3]\n[-----+--]\n[40  5| 6]\n",
    MARKET + "array integer general\n% by columns\n2 3\n1\n40\n-2\n5\n3\n6\n",
    MARKET + "coordinate real general\n2 3 6\n2 3 6.0\n1 1 1\n1 2 -2\n1 3 3\n2 1 4.0e1\n\n2 2 5\n",
    "# a comment\n2 3 M\n1 1 1\n1 2 -2\n1 3 3\n2 1 40\n2 2 5\n2 3 6\n0 0 0\n",
]


@pytest.mark.parametrize("content", SAME_MATRIX)
def test_a_file_as_people_save_it(content):
    assert read(content) == MATRIX


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (MARKET + "coordinate integer symmetric\n2 2 2\n1 1 7\n2 1 3\n", {}, [[7, 3], [3, 0]]),
        (MARKET + "coordinate pattern general\n2 2 1\n1 2\n", {}, [[0, 1], [0, 0]]),
        (MARKET + "array integer symmetric\n2 2\n1\n2\n3\n", {}, [[1, 2], [2, 3]]),
        (MARKET + "array integer skew-symmetric\n2 2\n5\n", {}, [[0, -5], [5, 0]]),
        ("0 3 M\n0 0 0", {}, []),
        ("1\n2\n3\n", {}, [[1], [2], [3]]),
        ("coefficient\n1\n2\n3\n", {"vector": True}, [1, 2, 3]),
        ("Polynomial mod 17\n\n1\n2\n", {"vector": True}, [1, 2]),
        ("1,2,3", {"vector": True}, [1, 2, 3]),
        ("(1, 2, 3)", {}, [1, 2, 3]),
        ("[ 1, 2\n, 3, 4\n]", {}, [1, 2, 3, 4]),
        ("[1 2\n;3 4]", {}, [[1, 2], [3, 4]]),
        ("[1, 2, 3]~", {}, [1, 2, 3]),
        ("[1; 2; 3]", {}, [[1], [2], [3]]),
        ("[1; 2; 3]", {"vector": True}, [1, 2, 3]),
        ("[\n 1,\n 2\n]", {}, [1, 2]),
        (str(np.arange(30)), {}, list(range(30))),
        (str(np.arange(48)), {"vector": True}, list(range(48))),
        (str(np.arange(96).reshape(2, 48)), {}, np.arange(96).reshape(2, 48).tolist()),
        ("[[[1 2]]\n\n [[3 4]]]", {}, [[[1, 2]], [[3, 4]]]),
        ("[[], []]", {}, [[], []]),
        ("[]", {}, []),
        ("0,1,2\n3,4,5\n", {}, [[0, 1, 2], [3, 4, 5]]),
        ("0,1\n1,0\n", {}, [[0, 1], [1, 0]]),
        ("0,1,2\n7,8,9\n", {"header": True}, [[7, 8, 9]]),
        ("0,1,2\n7,8,9\n", {"header": False}, [[0, 1, 2], [7, 8, 9]]),
        ("Results,,\n10,20,30\n7,8,9\n", {"header": True}, [[7, 8, 9]]),
        (",a,b\n0,7,8\n1,9,6\n", {"header": True}, [[7, 8], [9, 6]]),
        ("x,1,2\n7,8,9\n", {"header": True}, [[7, 8, 9]]),
        ('"1,234,567",1\xa0000\n', {}, [[1234567, 1000]]),
        (f"{2**64},-1\n1,{-(2**200)}\n", {}, [[2**64, -1], [1, -(2**200)]]),
        pytest.param("1" + "0" * 5000, {}, [[10**5000]], id="5001 digits"),
    ],
)
def test_shapes_and_values(content, options, expected):
    assert read(content, **options) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2,3\n4,,6\n", "line 2, column 2: a value is missing"),
        ("1\t2\t3\n\t5\t6\n", "line 2, column 1: a value is missing"),
        (",2,3\n4,5,6\n", "line 1, column 1: a value is missing"),
        ("1,,3\n4,,6\n", "line 1, column 2: a value is missing"),
        ('1\n""\n3\n', "line 2, column 1: a value is missing"),
        ("1,2,3\n4,5,\n", "line 2, column 3: this row has 2 values"),
        ("a,b,c\n1,2,\n4,5,\n", "line 1, column 3: .* names more columns"),
        (("1,2\n" + "3,–4\n").encode("cp1252"), "line 2, column 2: .* not a number"),
        (",a,b\n7,1,2\n", "line 2, column 1: the header has no name"),
        ("1,2\n3,1.23457E+11\n", "line 2, column 2: '1.23457E\\+11' may have lost digits"),
        ("1E+05,2\n", "line 1, column 1: .* lost digits"),
        ("1.152921504606846976e+18\n", "line 1, column 1: .* 2\\^53"),
        ("1.000000000000000001e+00\n", "not an integer"),
        ("1,2.5\n", "line 1, column 2: '2.5' is not an integer"),
        ("3.0000000000000001\n", "not an integer"),
        ("1/2,1\n", "not an integer"),
        ("1_0,1\n", "not a number"),
        ("5;1.000\n", "line 1, column 2: .* thousands"),
        ("5\n1.000\n", "line 2, column 1: .* thousands"),
        ('5,"1,000"\n', "line 1, column 2: .* thousands"),
        ("5 1\xa0000\n", "line 1, column 2: .* one number or two"),
        ("1 200; 3 400\n", "line 1, column 1"),
        ("1,x,3\n4,5,6\n", "line 1, column 2: '1,x,3' could be a row"),
        ("one 2 3\n4 5 6\n", "line 1, column 1"),
        ("A = 1 2 3\n4 5 6\n", "line 1, column 1"),
        ("NaN,NaN\n1,2\n", "line 1, column 1"),
        ("#N/A,2\n1,2\n", "line 1, column 1"),
        ("1,2\n#REF!,2\n", "line 2, column 1"),
        ("about 1\n2\n", "line 1, column 1"),
        ("1O\n2\n", "line 1, column 1"),
        ("Results\n0,1,2\n7,8,9\n", "line 2, column 1: .* pandas"),
        ("0,1,2\n7,8,9\n", "line 1, column 1: .* pandas"),
        ("1,2\n3,4\nTotal,6\n", "line 3, column 1"),
        ("a,b\n", "line 1, column 1"),
        ("", "no values"),
        ("[[1,2],[3]]", "line 1, column 10: this list has 1 items"),
        ("[[1,2],3]", "line 1, column 8: a number stands"),
        ("[1,[2]]", "line 1, column 4: a list stands"),
        ("[[],[[]]]", "this list has 1 items"),
        ("[1,,2]", "line 1, column 4: a value is missing"),
        ("[1 200, 2]", "parted by commas"),
        ("[1, 2 200]", "parted by commas"),
        ("[1 2; 3]", "line 1, column 8: this row has 1 values"),
        ("[1 2\n3]", "line 2, column 2: this row has 1 values"),
        ("[1; 2;; 3; 4]", "line 1, column 7: a semicolon"),
        ("[1 2; 3 4]'", "follows the array"),
        ("[1 2; 3 4]\n[5 6 7 8]", "second array"),
        (str(np.arange(48)), "rows, or one wrapped vector"),
        ("A =\n\n   1.0e+03 *\n\n    1.0000    2.0000\n", "line 3"),
        ("poly1d([1, 2])", "poly1d.* may change its list"),
        ("np.diag([1, 2])", "diag.* may change its list"),
        ("[1, null]", "line 1, column 5"),
        ("[true]", "line 1, column 2"),
        ("[[1,2],[3,4]", "cut off"),
        ("[[1,2]] 5", "follows the array"),
        ("[[1,2]]\n[[3,4]]", "second array"),
        ("[x 2]\n[3 4]", "line 1, column 1"),
        ('{"order": "descending", "values": [1]}', "expected a list"),
        (str(np.arange(2000)), "print left out"),
        (str(np.array([1.0, 123456789012.0])), "lost digits"),
        ("[" * 100, "nested more than"),
        (MARKET + "array complex general\n1 1\n1 0\n", "line 1, column 4"),
        (MARKET + "array integer general\n2 1\n1\n", "line 4, column 1: .* cut off"),
        (MARKET + "coordinate integer general\n2 2 1\n0 1 5\n", "line 3, column 1: the row"),
        (MARKET + "coordinate integer general\n2 2 1\n1 1 5\n2 2 5\n", "line 4, column 1: .* goes on"),
        (MARKET + "coordinate integer symmetric\n2 2 2\n1 2 5\n2 1 5\n", "line 4, column 1: .* twice"),
        ("2 2 M\n1 1 5\n", "cut off"),
        ("2 2 M\n1 3 5\n0 0 0\n", "line 2, column 2"),
        (b"PK\x03\x04 an xlsx", "zip archive"),
        (b"\x80\x04K\x01.", "pickle"),
    ],
)
def test_what_is_unclear_is_refused(content, message):
    with pytest.raises(InvalidValue, match=message):
        read(content)


@pytest.mark.parametrize("content", ["x^2+", "2x+", "2x^2+3y", "2*t^2 + + ", "x^-1"])
def test_a_malformed_polynomial_is_called_one(content):
    with pytest.raises(InvalidValue, match="polynomial"):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        "1x2 matrix over GF(7):\n 3 6\n",
        *(f"{MARKET}array integer general\n{x}: GF(7)\n1 2\n3\n6\n" for x in ("%Field", "%% field")),
    ],
)
def test_a_declared_field_is_checked_however_it_is_typed(content):
    assert read(content, parse_field(7)) == [[3, 6]]
    with pytest.raises(InvalidField, match="declares"):
        read(content, parse_field(5))


def test_a_damaged_file_is_read_or_refused(rng):
    for content in SAME_MATRIX * 10:
        data = bytearray(content.encode() if isinstance(content, str) else content)
        for place in rng.integers(len(data), size=2):
            data[place : place + rng.integers(3)] = bytes(
                rng.choice(list(b'\n\t ,;"[](-.0ex#\xa0'), 1).tolist()
            )
        try:
            assert read_array(io.BytesIO(data), Z, max_elements=1000).size < 1000
        except TooLarge:
            pass
        except InvalidValue as refusal:
            assert re.search(r"line \d+, column \d+|the file", refusal.detail)


def test_values_are_reduced_into_the_field():
    assert read(CLEAN, parse_field(17)) == [[1, 15, 3], [6, 5, 6]]
    assert read("[-1, -7]", parse_field("GF(7^3)")) == [6, 42]
    with pytest.raises(InvalidValue, match="line 1, column 13") as refusal:
        read("[[1, 2],[3, 256]]", parse_field("GF(2^8)"))
    assert refusal.value.pointer == "/1/1"


@pytest.mark.parametrize("content", ["1,2,3\n4,5,6", "[1,2,3,4,5,6]", "2000000000 2000000000 M\n0 0 0"])
def test_the_limit_on_elements(content):
    with pytest.raises(TooLarge):
        read(content, max_elements=5)


@pytest.mark.parametrize("joint", [",", ", ", " ", "\t"])
@pytest.mark.parametrize("brackets", ["{}\n{}", "[[{}]{joint}[{}]]", "[{};{}]"])
def test_lines_longer_than_a_piece(joint, brackets):
    rows = np.random.default_rng(1).integers(-(10**12), 10**12, (2, 20_000)).tolist()
    assert read(brackets.format(*(joint.join(map(str, row)) for row in rows), joint=joint)) == rows


@pytest.mark.parametrize("template", ["{}", "[{}]"])
def test_memory_does_not_grow_with_the_file(template, tmp_path):
    def peak(count):
        stream = io.BytesIO(template.format(",".join(["123456789012345"] * count)).encode())
        array = np.zeros(count, np.uint64)
        tracemalloc.start()
        read_array(stream, parse_field("Z/2^64"), lambda *_: array, vector=True, spool_dir=tmp_path)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert (array == 123456789012345).all()
        return size

    assert peak(300_000) < peak(150_000) + 2**19


def test_formula_files_share_the_decoding():
    assert decode_text("1\xa0−1/2\r\n".encode("utf-16")) == "1 -1/2\n"
    assert parse_rational("-1/2") == parse_rational("-5.0e-01") == -0.5


@pytest.mark.parametrize("format", ["csv", "json"])
def test_the_longest_integers_that_are_written_are_read(format):
    values = [[-(2 ** (2**20 - 2)), 1], [2, 3**200_000]]
    assert read(b"".join(write_array(np.array(values, object), Z, format))) == values
