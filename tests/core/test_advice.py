"""`workspace_bytes="auto"`, and the sentence that points to it or to `borrow`."""

import numpy as np
import pytest

from mulacc import errors, machine, matmul_acc, polymul_acc, prepare_polymul
from mulacc.operands.options import Auto
from mulacc.running import calls
from mulacc.verbs import Polymul
from tests.support.oracles import Oracle

P = 2**60 - 93


def polynomials(rng, field, length):
    oracle = Oracle(field)
    return oracle, [oracle.random(rng, size) for size in (2 * length - 1, length, length)]


def test_auto_takes_more_than_the_default_where_that_is_faster():
    c, a, b = (np.zeros(size, np.uint64) for size in (2**24, 2**23, 2**23))
    default, auto = (
        prepare_polymul(c, a, b, field=P, threads=1, borrow=False, workspace_bytes=cap)
        for cap in (None, "auto")
    )
    assert auto.cost < default.cost / 2
    assert 8 << 20 < auto.work.plan.workspace <= machine.free_memory()


def test_auto_is_right_and_keeps_to_a_limit(rng):
    oracle, (c, a, b) = polynomials(rng, P, 5000)
    arguments = {"c": c, "a": a, "b": b, "field": P, "workspace_bytes": "auto"}
    for auto in (Auto(), Auto(20_000)):
        expected = oracle.expected("polymul", c, a, b)
        metrics = calls.prepare(Polymul, {**arguments, "auto": auto}).run()
        assert c.tolist() == expected
    assert metrics.memory.workspace_bytes <= 20_000


def test_other_words_are_refused():
    with pytest.raises(errors.InvalidRequest, match="or 'auto', not 'max'"):
        matmul_acc(*np.zeros((3, 1, 1), int), field=2, workspace_bytes="max")


def test_advice_names_the_workspace_and_goes_once_it_is_taken(rng):
    _, arrays = polynomials(rng, "Z/2^32", 20_000)
    advice = polymul_acc(*arrays, field="Z/2^32", workspace_bytes=0).advice
    assert advice.startswith('workspace_bytes="auto" is estimated to be')
    assert polymul_acc(*arrays, field="Z/2^32", workspace_bytes="auto").advice is None


def test_advice_names_borrowing_only_where_it_is_possible(rng):
    _, (c, a, b) = polynomials(rng, 998244353, 2**17)
    options = {"field": 998244353, "workspace_bytes": 0, "borrow": False}
    assert polymul_acc(c, a, b, **options).advice.startswith("borrow=True is estimated")
    a.flags.writeable = False
    assert "borrow" not in polymul_acc(c, a, b, **options).advice


def test_small_products_get_no_advice(rng):
    assert polymul_acc(*polynomials(rng, P, 50)[1], field=P, workspace_bytes=0).advice is None


def test_free_memory_keeps_to_the_container(tmp_path):
    for name, text in (
        ("memory.max", "1000000"),
        ("memory.current", "700000"),
        ("memory.stat", "anon 500000\nactive_file 150000\ninactive_file 50000\n"),
    ):
        (tmp_path / name).write_text(text)
    assert machine.free_memory(tmp_path) == 500_000
    (tmp_path / "memory.max").write_text("max")
    assert 1_000_000 < machine.free_memory(tmp_path) <= machine.physical_memory()
