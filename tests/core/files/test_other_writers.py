"""What NumPy, SciPy and pandas write of random matrices is read back exactly."""

import io
import json
import sys
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from mulacc.errors import InvalidValue
from mulacc.fields import parse_field
from tests.core.files.test_text import read

FIELDS = list(map(parse_field, ("Z", 2, 17, "GF(2^61-1)", "bn254")))


def written(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def printed(show, array):
    with np.printoptions(threshold=sys.maxsize):
        return show(array)


def market(matrix, **options):
    return written(scipy.io.mmwrite, matrix, **options)


def named(matrix):
    return pd.DataFrame(matrix).add_prefix("column ")


WRITERS = {
    "save": lambda m: written(np.save, m),
    "save fortran": lambda m: written(np.save, np.asfortranarray(m, ">i8")),
    "savetxt": lambda m: written(np.savetxt, m),
    "savetxt csv": lambda m: written(np.savetxt, m, fmt="%d", delimiter=",", header="a 1", footer="end"),
    "savetxt padded": lambda m: written(np.savetxt, m, fmt="%20.1f", newline="\r\n"),
    "str": lambda m: printed(str, m),
    "repr": lambda m: printed(repr, m),
    "json": lambda m: json.dumps(m.tolist()),
    "json floats": lambda m: json.dumps(m.astype(float).tolist(), indent=1),
    "mmwrite": market,
    "mmwrite comment": lambda m: market(m.astype(float), field="integer", comment="two\nlines"),
    "mmwrite 17 digits": lambda m: market(m.astype(float), precision=17),
    "mmwrite sparse": lambda m: market(scipy.sparse.coo_array(m)),
    "to_string": lambda m: pd.DataFrame(m).to_string(),
    "to_string named": lambda m: pd.DataFrame(m).add_prefix("col").to_string(),
    "to_csv spaces": lambda m: pd.DataFrame(m).to_csv(sep=" "),
    "to_csv": lambda m: pd.DataFrame(m).to_csv(),
    "to_csv floats": lambda m: pd.DataFrame(m.astype(float)).to_csv(sep="\t"),
    "to_csv named": lambda m: named(m).to_csv(index=False),
    "to_csv bare": lambda m: named(m).to_csv(index=False, header=False, sep=";"),
    "to_csv quoted": lambda m: named(m).to_csv(quoting=1),
    "to_csv german": lambda m: named(m.astype(float)).to_csv(sep=";", decimal=","),
    "to_json": lambda m: pd.DataFrame(m).to_json(orient="values"),
}


def matrices(rng, count=40):
    """Of every symmetry, with zeros and with round numbers, which a float prints short."""
    for _ in range(count):
        shape, digits = rng.integers(1, 7, 2), int(rng.integers(1, 9))
        m = rng.integers(-(10**digits), 10**digits, shape) * 10 ** rng.integers(7, size=shape)
        m *= rng.random(shape) < 0.8
        square = m[: min(shape), : min(shape)]
        yield (m, m, square + square.T, square - square.T)[rng.integers(4)]


def reduced(matrix, field):
    return (matrix.astype(object) % field.order if field.order else matrix).tolist()


@pytest.mark.parametrize("writer", WRITERS)
def test_a_matrix_comes_back(writer, rng):
    for matrix in matrices(rng):
        field = FIELDS[rng.integers(len(FIELDS))]
        content, switches = WRITERS[writer](matrix), {"bits": False}
        if matrix.shape[1] == 1 and not matrix[0, 0] and writer in ("savetxt csv", "to_csv bare"):
            switches["header"] = False  # pandas heads a single column with 0
        assert read(content, field, **switches) == reduced(matrix, field)


@pytest.mark.parametrize(
    "write",
    [
        lambda m: pd.DataFrame(m).to_csv(index=False),
        lambda m: pd.DataFrame(m).to_csv(header=False),
        lambda m: named(m).rename_axis("key").to_csv(),
        lambda m: named(m).reset_index().to_csv(index=False),
        lambda m: named(m).to_string(),
        lambda m: market(m.astype(float)),
        lambda m: market(scipy.sparse.csr_array(m.astype(np.float32))),
        lambda m: written(np.savetxt, m, fmt="%g"),
        lambda m: market(m.astype(float), precision=3),
        lambda m: printed(str, m.astype(float)),
    ],
)
def test_a_writer_that_adds_or_drops_something_is_never_misread_in_silence(write, rng):
    for _ in range(30):
        matrix = rng.integers(3, 10 ** rng.integers(2, 13), (rng.integers(3, 7), rng.integers(1, 5)))
        with suppress(InvalidValue):
            assert read(write(matrix)) == matrix.tolist()


@pytest.mark.parametrize(
    "entry",
    ["1.23e+05", "1e+06", "1E22", "1.2345679E8", "1.23456792e+08", "1E8", "1.2345678901234568E17", "1.25E1"],
)
def test_matrix_market_floats_that_may_be_rounded(entry):
    with pytest.raises(InvalidValue, match=r"(lost digits|not an integer)"):
        read(f"%%MatrixMarket matrix array real general\n1 1\n{entry}\n")


def test_one_value_that_no_float32_has_shows_that_all_are_doubles():
    matrix = np.array([[123456790, 10**8, 123456789]])
    assert read(market(matrix.astype(float))) == matrix.tolist()
    assert read(market(np.array([[2**24 - 1, 10**6]], np.float32))) == [[2**24 - 1, 10**6]]


def test_a_header_longer_than_a_piece(rng):
    frame = pd.DataFrame(matrix := rng.integers(100, size=(2, 40_000)))
    assert read(frame.to_csv()) == read(frame.add_prefix("c").to_csv()) == matrix.tolist()
    assert read(frame.to_csv(index=False), header=True) == matrix.tolist()
