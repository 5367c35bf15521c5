"""What a file declares of itself is honoured, or refused by name."""

import pytest

import mulacc
from tests.core.files.test_formats import read

MARKET = "%%MatrixMarket matrix coordinate integer general\n"
NAME = "# Created by Octave 9.2.0\n# name: A\n"


@pytest.mark.parametrize(
    ("content", "field", "expected"),
    [
        ("GF([[1, 200]], order=2^8)", "aes", [[1, 200]]),
        ("A = matrix(GF(7), [[1, -2]])", "7", [[1, 5]]),
        ("matrix(ZZ/7, {{1, -2}})", "7", [[1, 5]]),
        ("[Mod(5, 7), Mod(1, 7); Mod(0, 7), Mod(3, 7)]", "7", [[5, 1], [0, 3]]),
        ("[5, 8]*Mod(1, 7)", "7", [5, 1]),
        ("<2 x 2 integer matrix mod 7>\n[5 1]\n[0 3]\n", "7", [[5, 1], [0, 3]]),
        ("matrix field=2 rows=1 cols=83\n" + "1" * 80 + "\n010\n", "2", [[1] * 80 + [0, 1, 0]]),
        ("matrix field=11 rows=2 cols=2\n10 1\n 2 3\n", "11", [[10, 1], [2, 3]]),
        (" 1     4     2     2\n32\n01\n", "GF(4)", [[3, 2], [0, 1]]),
        ("6 11 1 4\n10 1 2 3\n", "11", [[10, 1, 2, 3]]),
        (MARKET + "% Field: GF(7)\n1 2 1\n1 2 -1\n", "7", [[0, 6]]),
        (MARKET + "% Field: GF(4) Format: VectorInt\n1 2 1\n1 2 3\n", "GF(4)", [[0, 3]]),
        (NAME + "# type: scalar\n5\n\n\n", "7", [[5]]),
        (NAME + "# type: bool matrix\n# ndims: 2\n 2 2\n 1\n 1\n 0\n 1\n", "7", [[1, 0], [1, 1]]),
        (NAME + "# type: diagonal matrix\n# rows: 2\n# columns: 3\n4\n5\n", "7", [[4, 0, 0], [0, 5, 0]]),
        (NAME + "# type: sparse bool matrix\n# nnz: 0\n# rows: 1\n# columns: 2\n", "7", [[0, 0]]),
        (NAME + "# type: matrix\n# rows: 3\n# columns: 2\n 2 2\n 1 0\n 0 1\n", "7", [[2, 2], [1, 0], [0, 1]]),
    ],
)
def test_it_is_honoured(content, field, expected):
    assert read(content, field) == expected


@pytest.mark.parametrize(
    ("declared", "field", "powers"),
    [
        ("GF(4)", "GF(4)", [1, 2, 3]),
        ("GF(2^3) PrimitiveP(x): x^3+x^2+1", "GF(8, x^3+x^2+1)", [1, 2, 4, 5, 7, 3, 6]),
        ("GF(9) PrimitiveP(x): x^2+x-1 Format: PowerInt", "GF(9, x^2+x+2)", [1, 3, 7, 8, 2, 6, 5, 4]),
    ],
)
def test_powers_of_x(declared, field, powers):
    count = len(powers) + 2
    entries = "".join(f"1 {k + 2} {k}\n" for k in range(-1, count - 1))
    assert read(f"{MARKET}% Field: {declared}\n1 {count} {count}\n{entries}", field) == [[0, *powers, 1]]


@pytest.mark.parametrize(
    ("content", "field", "cause"),
    [
        ("GF([1, 2], order=7)", "Z", "declares a ring of '7'"),
        ("matrix(GF(7), [[1, 2]])", "5", "declares a ring of '7'"),
        ("[Mod(1, 5), Mod(1, 7)]", "5", "declares a ring of '7'"),
        ("<1 x 2 integer matrix mod 7>\n[5 1]\n", "5", "declares a ring of '7'"),
        ("matrix field=3 rows=1 cols=2\n12\n", "5", r"declares the field GF\(3\)"),
        ("matrix field=256 rows=1 cols=2\n1 2\n", "aes", r"declares the field GF\(2\^8\)"),
        ("matrix field=3 rows=2 cols=2\n12\n", "3", "4 values should follow"),
        ("permutation degree=2\n2\n1\n", "3", "MeatAxe"),
        (MARKET + "% Field: GF(8) PrimitiveP(x): x^3+x^2+1\n1 1 0\n", "GF(8)", r"x\^3\+x\^2\+1"),
        (MARKET + "% Field: GF(7) Format: PowerInt\n1 1 0\n", "7", "QDistRnd's format 'PowerInt'"),
        (NAME + "# type: permutation matrix\n# size: 2\n# orient: c\n2\n1\n", "7", "'permutation matrix'"),
        (NAME + "# type: double_range\n# base, limit, increment\n1 5 1\n", "7", "'double_range'"),
        (NAME + "# type: matrix\n# ndims: 3\n 1 1 2\n 1\n 2\n", "7", "3 axes"),
        (NAME + "# type: matrix\n# rows: 2\n# columns: 2\n 1 2\n", "7", "4 values should follow"),
        (
            NAME + "# type: int8 matrix\n# ndims: 2\n 1 1\n 5\n\n" + NAME + "# type: scalar\n1\n",
            "7",
            "second variable",
        ),
        ("4 2 8\n1 2\n1 1 1 1\n2 2\n1 5\n2 3\n1 7\n2 1\n1 5 3 7\n2 3 4 1\n", "GF(8)", "non-binary alist"),
        ("4 2 8\n\n1 1 1 1\n2 2\n\n1 5 3 7\n2 3 4 1\n", "GF(8)", "non-binary alist"),
        ("4 2\n1 2\n1 1 1 1\n2 2\n1 5\n2 3\n1 7\n2 1\n1 5 3 7\n2 3 4 1\n", "GF(8)", "non-binary"),
        ("4 2\n1 2\n1 1 1 1\n2 2\n1 1\n2 2\n1 1\n2 2\n1 1 3 1\n2 2 4 2\n", "GF(8)", "non-binary"),
        ("4 2 27\n\n0 -1 5 3\n-1 2 0 9\n", "2", "quasi-cyclic"),
        (
            "Title KEY\n  3  1  1  1\niua    2  2  2  0\n(26I3)  (40I2)  (26I3)\n  1  2  3\n 1 2\n 5 7\n",
            "7",
            "Rutherford",
        ),
        (b"MATLAB 7.3 MAT-file\0\0", "7", "-v7.3"),
    ],
)
def test_or_it_is_refused_by_name(content, field, cause):
    with pytest.raises(mulacc.MulaccError, match=cause):
        read(content, field)
