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


def test_another_exception_and_a_hang_are_failures():
    assert verdict(Target(int, [], []), b"x").startswith("ValueError")
    endless = Target(lambda _: all(True for _ in itertools.count()), [], [])
    assert verdict(endless, b"", seconds=0.05).startswith("Hang")
