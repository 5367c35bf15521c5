"""A short run of the fuzzer, and the proof that it can tell a failure."""

import itertools

import pytest

from tests.fuzz.engine import Target, inputs, verdict
from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_each_input_gives_a_value_or_a_refusal(name):
    target = TARGETS[name]
    outcomes = {verdict(target, data): data[:400] for data in itertools.islice(inputs(target, 0), 300)}
    assert outcomes.keys() == {"value", "refusal"}, outcomes


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("tables", b"%%MatrixMarket matrix array" + b" " * 100_000 + b"integer\n"),
        ("npy", b"\x93NUMPY\x01\x00..{'descr': '<i8', 'shape': (3,)," + b" " * 9000 + b"\\ }\n"),
        ("tables", b"[-----+--]"),
        ("tables", b"1,\x1f3\n40,5,6\n"),
        ("field", b"1e9+" + b"7" * 50_000),
    ],
    ids=["spaces in a banner", "spaces in a damaged header", "only a rule", "a control character", "digits"],
)
def test_what_the_fuzzer_has_found(name, data):
    assert verdict(TARGETS[name], data) == "refusal"


def test_another_exception_and_a_hang_are_failures():
    assert verdict(Target(int, [], []), b"x").startswith("ValueError")
    endless = Target(lambda _: all(True for _ in itertools.count()), [], [])
    assert verdict(endless, b"", seconds=0.05).startswith("Hang")
