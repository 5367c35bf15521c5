"""Known answers, through the library.

Each line of edges.jsonl is a request to a `route`, with the `c` that it gives or the `code` that refuses it,
and `why` it is there. The answers come from Python integers.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import mulacc
from mulacc.fields import parse_field

EDGES = [json.loads(line) for line in Path(__file__).with_name("edges.jsonl").read_text().splitlines()]


def cases(key):
    return pytest.mark.parametrize("line", [pytest.param(x, id=x["why"]) for x in EDGES if key in x])


def operand(field, given):
    entries = np.array(given, object)
    return field.from_ints([int(x, 0) if isinstance(x, str) else x for x in entries.flat], entries.shape)


def answer(line):
    """Does what the route does: reduces the operands, makes a missing c, and reverses a descending order."""
    options = dict(line["request"])
    field = parse_field(options.pop("field"))
    a, b = (operand(field, options.pop(name)) for name in "ab")
    if line["route"] == "/matmul-acc":
        verb, shape = mulacc.matmul_acc, (len(a), b.shape[1])
    else:
        verb, shape = mulacc.polymul_acc, (len(line.get("c", ())) or len(a) + len(b) - 1,)
    c = operand(field, options.pop("c")) if "c" in options else field.zeros(shape)
    step = -1 if options.pop("order", None) == "descending" else 1
    before = a.tolist(), b.tolist()
    verb(c[::step], a[::step], b[::step], field=field, **options)
    assert (a.tolist(), b.tolist()) == before
    return c.tolist()


@cases("c")
def test_answers(isa, line):
    assert answer(line) == line["c"]


@cases("code")
def test_refusals(line):
    with pytest.raises(mulacc.MulaccError) as refusal:
        answer(line)
    # Rows of different lengths make an array of lists, so the library meets a value that is no integer.
    assert refusal.value.code == ("invalid_value" if line["why"] == "ragged rows" else line["code"])
