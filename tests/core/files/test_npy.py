"""The .npy reader against NumPy's own writer, and the writers against the readers of NumPy and Python."""

import io
import json

import numpy as np
import pytest

from mulacc.errors import AmbiguousInput, InvalidRequest, InvalidValue
from mulacc.fields import Integers, parse_field
from mulacc.files import MalformedFile, read_array, write_array

FIELDS = [*map(parse_field, ("17", "goldilocks", "GF(2^8)", "bn254")), Integers.with_limbs(3)]


def saved(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def read(data, field):
    return field.to_ints(read_array(io.BytesIO(data), field))


@pytest.mark.parametrize("dtype", [order + kind + size for order in "<>" for kind in "iu" for size in "1248"])
@pytest.mark.parametrize("layout", "CF")
@pytest.mark.parametrize("spelling", ["251", "2^64-59", "bn254"])
def test_every_integer_dtype_and_order(dtype, layout, spelling):
    field, limits = parse_field(f"GF({spelling})" if spelling[0] == "2" else spelling), np.iinfo(dtype)
    values = np.array([limits.min, limits.max, 1, 2, 3, 4] * 2, object).reshape(2, 2, 3)
    assert read(saved(values.astype(dtype, order=layout)), field) == (values % field.order).tolist()


@pytest.mark.parametrize("shape", [(700, 500), (300_000, 2), (2, 300_000), (0, 3)])
def test_fortran_order_across_blocks(shape):
    values = np.asfortranarray(np.random.default_rng(2).integers(0, 251, shape, np.uint8))
    assert np.array_equal(read_array(io.BytesIO(saved(values)), parse_field(251)), values)


@pytest.mark.parametrize("layout", "CF")
def test_limbs_are_reduced(layout):
    field = parse_field("bn254")
    limbs = np.array([[[2**64 - 1] * 4, [5, 0, 0, 0]], [[0, 1, 0, 0], [0, 0, 0, 0]]], ">u8", order=layout)
    assert read(saved(limbs), field) == [[(2**256 - 1) % field.order, 5], [2**64, 0]]


def test_integers_keep_their_sign():
    z = parse_field("Z")
    assert read(saved(np.array([[-(2**63), 2**63 - 1]])), z) == [[-(2**63), 2**63 - 1]]
    assert read(saved(np.array([2**64 - 1], np.uint64)), z) == [2**64 - 1]


@pytest.mark.parametrize("layout", "CF")
def test_unsigned_words_over_z_are_limbs_or_values(layout):
    z, values = parse_field("Z"), [[1, 2], [2**63, 2**64 - 1]]
    data = saved(np.array(values, np.uint64, order=layout))
    assert z.to_ints(read_array(io.BytesIO(data), z, limbs=False)) == values
    assert read(data, z) == [1 + 2**65, -(2**63)]


def test_a_value_past_an_extension_field_is_placed():
    values = np.asfortranarray([[1, 2, 300], [4, 5, 6]])
    with pytest.raises(InvalidValue, match="300 at \\[0, 2\\]"):
        read(saved(values), parse_field("GF(2^8)"))


def test_a_pickle_is_refused_unopened(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "opened").touch, ()

    with pytest.raises(InvalidValue, match="pickled"):
        read(saved(np.array([Trap()])), FIELDS[0])
    assert not (tmp_path / "opened").exists()


@pytest.mark.parametrize("array", [np.ones(2, complex), np.ones(2, "M8[s]"), np.array(["1"])])
def test_other_arrays_are_refused(array):
    with pytest.raises(InvalidValue, match="dtype"):
        read(saved(array), FIELDS[0])


def test_a_file_of_any_other_length_is_refused():
    data = saved(np.arange(3, dtype=np.uint8))
    for damaged in [data + b"\0", *(data[:length] for length in range(len(data)))]:
        with pytest.raises(MalformedFile if len(damaged) > 5 else InvalidValue):
            read_array(io.BytesIO(damaged), FIELDS[0])


@pytest.mark.parametrize("field", FIELDS, ids=str)
@pytest.mark.parametrize("shape", [(3, 4), (2, 0), (2, 3, 2), (2, 33_000)])
def test_writers(field, shape):
    array = field.random(np.random.default_rng(3), shape)[::-1]
    values = field.to_ints(array)

    def written(format, **options):
        return b"".join(write_array(array, field, format, **options))

    assert np.array_equal(np.load(io.BytesIO(written("npy"))), array)
    assert json.loads(written("json", integers="numbers")) == values
    assert (b'"' in written("json")) == (array.size > 0 and field.dtype == np.uint64)
    if len(shape) == 2:
        assert written("csv").decode() == "".join(",".join(map(str, row)) + "\n" for row in values)
    else:
        assert read(written("json"), field) == values
        with pytest.raises(InvalidRequest, match="CSV cannot"):
            write_array(array, field, "csv")


def test_bytes_that_are_not_what_they_seem():
    assert read(saved(np.array([255, 0], np.uint8).view(bool)), parse_field(17)) == [1, 0]
    with pytest.raises(AmbiguousInput, match="int8"):
        read(saved(np.array([-54], np.int8)), parse_field("aes"))
