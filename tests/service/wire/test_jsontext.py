import json
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mulacc.errors import InvalidValue, TooLarge
from mulacc.files.numbers import MAX_DIGITS
from mulacc_service.refusals import Malformed
from mulacc_service.wire import jsontext
from mulacc_service.wire.jsontext import Inexact, parse

AWKWARD = st.text('ab,[]{}"\\é:', max_size=5)
DOCUMENTS = st.recursive(
    st.integers() | AWKWARD | st.booleans() | st.none(),
    lambda inner: st.lists(inner, max_size=6) | st.dictionaries(AWKWARD, inner, max_size=3),
    max_leaves=30,
)


def in_windows(text, window):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(jsontext, "WINDOW", window)
        return parse(text.encode())


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(DOCUMENTS, st.integers(1, 40), st.sampled_from([None, 1]))
def test_windows_read_what_json_reads(document, window, indent):
    assert in_windows(json.dumps(document, indent=indent, ensure_ascii=False), window) == document


@pytest.mark.parametrize("window", [1, 5, 12, 1000])
def test_windows_refuse_what_json_refuses(window):
    whole = '{"a": [[1, 22], [3, "4,]"]], "b": {}, "c": [ ], "d": [5,6,7]}'
    changes = [(i, sign, skip) for i in range(len(whole)) for sign in ("", *',]}["') for skip in (0, 1)]
    for text in (whole[:i] + sign + whole[i + skip :] for i, sign, skip in changes):
        try:
            expected = json.loads(text)
        except ValueError:
            with pytest.raises(Malformed):
                in_windows(text, window)
        else:
            assert in_windows(text, window) == expected


@pytest.mark.parametrize("window", [3, 1000])
def test_the_limit_on_depth_is_exact_and_ignores_strings(window):
    deepest = "[" * 32 + '"[[[\\"[[["' + "]" * 32
    assert in_windows(deepest, window) == json.loads(deepest)
    with pytest.raises(Malformed, match="32 deep"):
        in_windows(f"[{deepest}]", window)


@pytest.mark.parametrize(
    ("text", "value"), [("3.0", 3), ("-0.0", 0), ("1e3", 1000), ("9007199254740991.0", 2**53 - 1)]
)
def test_whole_floats_are_integers(text, value):
    assert type(parse(text.encode())) is int
    assert parse(text.encode()) == value


@pytest.mark.parametrize(
    "text", ["1.5", "3.0000000000000001", "9007199254740992.0", "1e400", "1e-400", "1e-" + "9" * 30]
)
def test_other_floats_are_never_rounded(text):
    assert parse(text.encode()) == Inexact(text)


def test_integers_past_pythons_limit_on_digits():
    assert parse(b"[-1" + b"0" * 5000 + b"]") == [-(10**5000)]
    assert parse(b"[1" + b"0" * 200_000 + b", 2]") == [10**200_000, 2]
    with pytest.raises(TooLarge, match="digits"):
        parse(b"1" * (MAX_DIGITS + 1))


def test_arrays_are_counted(monkeypatch):
    monkeypatch.setattr(jsontext, "MAX_CONTAINERS", 10)
    with pytest.raises(TooLarge, match="arrays"):
        in_windows(json.dumps([[]] * 10), 16)


@pytest.mark.parametrize("window", [1, 9, 20, 40])
@pytest.mark.parametrize("fraction", ["6.5", "65e-1"])
def test_a_long_operand_is_refused_at_its_first_fraction(window, fraction):
    text = f'{{"a": [1.0, 2], "b": [[1, 2, 3.0], [4, 5, {fraction}], [7.5, 8, 9], never read'
    with pytest.raises(InvalidValue, match=fraction) as refusal:
        in_windows(text, window)
    assert refusal.value.pointer == "/b/1/2"


NUMBERS = st.builds(
    "{}{}{}".format,
    st.integers(-(2**54), 2**54),
    st.sampled_from(["", ".0", ".000", ".5", ".125", ".0000000000000001"]),
    st.sampled_from(["", "e0", "E1", "e+3", "e-01", "E-3", "e20"]),
)


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(st.lists(NUMBERS, max_size=5), st.integers(1, 60))
def test_numbers_are_exact_or_marked(numbers, window):
    def exact(text):
        value = Fraction(text)
        return int(value) if value.denominator == 1 and abs(value) < 2**53 else Inexact(text)

    text = f"[{', '.join(numbers)}]"
    assert in_windows(text, window) == json.loads(text, parse_float=exact)


@settings(derandomize=True, deadline=None, max_examples=100, database=None)
@given(st.lists(st.text() | st.dictionaries(st.text(), st.text(), max_size=2)), st.integers(1, 60))
def test_escapes_are_read_as_json_reads_them(document, window):
    assert in_windows(json.dumps(document), window) == document
