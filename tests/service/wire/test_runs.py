"""Long inline operands are read as short ones are, in little memory."""

import json
import tracemalloc

import numpy as np
import pytest

from mulacc import MulaccError, parse_field
from mulacc_service.settings import Settings
from mulacc_service.wire import jsontext, values

SETTINGS = Settings()


def read(text, field, parse=jsontext.parse_request):
    try:
        return values.to_array(parse(bytearray(text.encode()))["a"], field, "/a", SETTINGS).tolist()
    except MulaccError as error:
        return type(error), error.pointer


@pytest.mark.parametrize("spec", ["251", "Z/2^64", "GF(7^3)", "bn254", "Z"])
@pytest.mark.parametrize("shape", [(60,), (20, 3), (2, 30), (3, 4, 5), (2, 2, 15), (30, 0)])
def test_runs_give_what_lists_give(rng, monkeypatch, spec, shape):
    field = parse_field(spec)
    monkeypatch.setattr(jsontext, "_SHORT", 10)
    monkeypatch.setattr(values, "PIECE", 7)
    for scale, spell in ((1, int), (-1, str), (2**56, int), (-(2**56), int), (2**200, hex), (2**1100, int)):
        array = np.frompyfunc(spell, 1, 1)(rng.integers(-3, 256, shape).astype(object) * scale)
        for fault in (None, [1], "1_0", True, "pop"):
            nested = inner = array.tolist()
            for _ in shape[1:]:
                inner = inner[rng.integers(len(inner))]
            if fault == "pop" and inner:
                inner.pop()
            elif fault and inner:
                inner[rng.integers(len(inner))] = fault
            text = json.dumps({"a": nested})
            expected = read(text, field, jsontext.parse)
            if not fault and field.degree == 1:
                numbers = [int(str(x), 0) for x in array.flat]
                assert expected == field.from_ints(numbers, shape).tolist()
            with monkeypatch.context() as patch:
                patch.setattr(jsontext, "WINDOW", int(rng.integers(20, len(text) + 20)))
                assert read(text, field) == expected


@pytest.mark.parametrize(("spec", "spell"), [("2", int), ("251", int), ("2^61-1", str), ("2^89-1", int)])
def test_a_long_operand_takes_three_times_its_text_at_most(spec, spell, monkeypatch):
    field = parse_field(spec)
    monkeypatch.setattr(jsontext, "WINDOW", 1 << 12)
    row = [spell(x) for x in field.to_ints(field.random(np.random.default_rng(0), (300,)))]
    text = json.dumps({"a": [row] * 500}, separators=(",", ":"))
    tracemalloc.start()
    try:
        array = values.to_array(jsontext.parse_request(bytearray(text, "ascii"))["a"], field, "/a", SETTINGS)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert field.to_ints(array[-1]) == list(map(int, row))
    assert peak < 3 * len(text)
