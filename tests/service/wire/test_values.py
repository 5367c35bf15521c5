import io

import pytest

from mulacc import AmbiguousInput
from mulacc.errors import InvalidValue
from mulacc.fields import parse_field
from mulacc.files import read_array
from mulacc_service.settings import Settings
from mulacc_service.wire.jsontext import parse
from mulacc_service.wire.values import to_array

Z = parse_field("Z")


def inline(text, field=Z):
    return field.to_ints(to_array(parse(text.encode()), field, "/a", Settings()))


def uploaded(text):
    return Z.to_ints(read_array(io.BytesIO(text.encode()), Z))


@pytest.mark.parametrize("read", [inline, uploaded])
def test_a_number_means_the_same_inline_and_in_a_file(read):
    assert read('[1e3, 1.5e3, 1E+2, -2.0, "-0x1F", "+7"]') == [1000, 1500, 100, -2, -31, 7]
    for refused in ("[1.5]", "[1e16]", "[true]", '["1_0"]'):
        with pytest.raises(InvalidValue):
            read(refused)


def test_strings_of_bits_are_refused():
    with pytest.raises(AmbiguousInput, match='"110" may be bits'):
        inline('["110", "011"]', parse_field(2))
    assert inline('["1", "0"]', parse_field(2)) == [1, 0]
