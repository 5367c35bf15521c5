"""Products on a real scheduler and two worker processes."""

import importlib.util
import signal
import socket
import time
from types import SimpleNamespace

import dask
import numpy as np
import pytest
from distributed import Client

from mulacc import Control
from mulacc.cluster import BackendUnavailable, Cluster, planning, rounds
from mulacc.cluster.planning import Request
from mulacc.cluster.tasks import Multiply, perform
from mulacc.errors import Cancelled, VerificationFailed
from mulacc.fields import parse_field
from mulacc.operands.options import Auto
from mulacc.verbs import VERBS
from tests.core.cluster.operands import RINGS, operands
from tests.support.oracles import Oracle

FIELD = parse_field("2^60-93")
SHAPES = {"matmul": [(16, 14), (16, 18), (18, 14)], "polymul": [(700,), (350,), (330,)]}


@pytest.fixture
def cluster(processes):
    processes.grow(2)
    return Cluster(processes.address, patience=120)


@pytest.fixture
def midway(monkeypatch):
    """Makes tiles small, and takes an action for when the first tile of c has been written."""
    monkeypatch.setattr(planning, "TILE_BYTES", 512)
    actions, write = [], rounds.Ledger.write

    def watched(*arguments):
        write(*arguments)
        while actions:
            actions.pop()()

    monkeypatch.setattr(rounds.Ledger, "write", watched)
    return actions.append


def prepare(cluster, verb, arrays, field=FIELD, **options):
    operands = dict(zip(VERBS[verb].operands, arrays, strict=True))
    return cluster.prepare(VERBS[verb], {**operands, "field": field, **options})


@pytest.mark.parametrize("spelling", RINGS)
@pytest.mark.parametrize(
    ("verb", "shapes"), [("matmul", [(7, 5), (7, 8), (8, 5)]), ("polymul", [(50,), (26,), (23,)])]
)
def test_every_ring_on_both_workers(cluster, rng, spelling, verb, shapes):
    field = parse_field(spelling)
    arrays = operands(rng, field, shapes)
    alpha, beta = field.to_ints(field.random(rng, (2,)))
    want = Oracle(field).expected(verb, *arrays, alpha or 1, beta)
    metrics = prepare(cluster, verb, arrays, field, alpha=alpha or 1, beta=beta, verify=True).run()
    assert field.to_ints(arrays[0]) == want
    assert (metrics.workers, metrics.verified) == (2, True)


def test_auto_and_advice_reach_the_pieces(cluster):
    ones, c, field = np.ones(20_000, np.uint32), np.zeros(39_999, np.uint32), parse_field("Z/2^32")
    strict, auto, limited = (
        prepare(cluster, "polymul", (c, ones, ones), field, **options).run()
        for options in (
            {"workspace_bytes": 0},
            {"workspace_bytes": "auto"},
            {"workspace_bytes": "auto", "auto": Auto(1000)},
        )
    )
    assert np.array_equal(c, 3 * np.r_[1:20_000, 20_000:0:-1])
    assert "auto" in strict.advice and auto.advice is limited.advice is None
    assert limited.memory.workspace_bytes <= 1000 < auto.memory.workspace_bytes


def test_auto_is_a_share_of_the_workers_own_memory(monkeypatch):
    ones, field = np.ones(5000, np.uint32), parse_field("Z/2^32")
    options = {"workspace_bytes": "auto", "auto": Auto(), "threads": 1}
    task = Multiply(VERBS["polymul"], field, (9999,), options)
    assert task(ones, ones)[1].workspace_bytes > 10_000
    worker = SimpleNamespace(
        memory_manager=SimpleNamespace(memory_limit=80_000), state=SimpleNamespace(nthreads=2)
    )
    monkeypatch.setattr("distributed.get_worker", lambda: worker)
    assert task(ones, ones)[1].workspace_bytes <= 10_000


def test_a_long_sum_is_shared(cluster, rng):
    c, a, b = arrays = operands(rng, FIELD, [(), (99,), (99,)])
    want = (int(c) + a.astype(object) @ b.astype(object)) % FIELD.order
    assert prepare(cluster, "matmul", arrays).run().workers == 2
    assert int(c) == want


def test_metrics_add_up_and_each_tile_moves_once(cluster, rng, midway):
    c, a, b = arrays = operands(rng, FIELD, SHAPES["matmul"])
    control, seen = Control(), []
    midway(lambda: seen.append(control.progress))
    metrics = prepare(cluster, "matmul", arrays, algorithm="classical").run(control)
    assert metrics.operations.mul == metrics.operations.classical_mul == 16 * 18 * 14
    assert metrics.bytes_moved == a.nbytes + b.nbytes + 2 * c.nbytes
    assert 0 < seen[0] < control.progress == 1


@pytest.mark.parametrize(("verb", "direct"), [("matmul", None), ("matmul", False), ("polymul", None)])
def test_a_killed_worker_changes_nothing(cluster, processes, rng, midway, verb, direct):
    arrays = operands(rng, FIELD, SHAPES[verb])
    undisturbed = prepare(cluster, verb, arrays, beta=3).run()
    want = Oracle(FIELD).expected(verb, *arrays, beta=3)
    midway(lambda: (processes.workers[0].kill(), processes.workers[0].wait()))
    with dask.config.set({"distributed.client.direct-to-workers": direct}):
        metrics = prepare(cluster, verb, arrays, beta=3).run()
    assert processes.workers[0].returncode == -signal.SIGKILL
    assert arrays[0].tolist() == want
    assert metrics.operations == undisturbed.operations


@pytest.mark.parametrize("verb", SHAPES)
def test_a_task_may_run_twice(rng, midway, verb):
    arrays = dict(zip("cab", operands(rng, FIELD, SHAPES[verb]), strict=True))
    want = Oracle(FIELD).expected(verb, *arrays.values())
    graph = Request.checked(VERBS[verb], {**arrays, "field": FIELD}).plan(2)
    ledger, values = rounds.Ledger(graph, arrays, Control()), {}
    for step in graph.steps:
        values |= {node: ledger.read(node) for node in step.inputs if node not in values}
        for _ in range(2):
            values[step] = perform(step.task, step.carried, *(values[node] for node in step.inputs))
    for output in graph.outputs:
        ledger.write(output, values[output])
    assert arrays["c"].tolist() == want


def test_cancelling_frees_the_cluster(cluster, rng, midway):
    control = Control()
    midway(control.cancel)
    with pytest.raises(Cancelled):
        prepare(cluster, "matmul", operands(rng, FIELD, [(64, 64)] * 3)).run(control)
    assert control.progress < 0.5
    with Client(cluster.address, set_as_default=False) as client:
        for _ in range(1000):
            if not any(client.has_what().values()):
                return
            time.sleep(0.05)
    pytest.fail("the workers still hold tiles")


def test_verify_covers_the_way_back(cluster, rng, midway):
    arrays = operands(rng, FIELD, SHAPES["matmul"])
    midway(lambda: arrays[0].fill(0))
    with pytest.raises(VerificationFailed):
        prepare(cluster, "matmul", arrays, verify=True).run()


def test_a_scheduler_that_falls_silent_is_given_up(cluster, processes, rng, midway):
    midway(lambda: processes.scheduler.send_signal(signal.SIGSTOP))
    try:
        with pytest.raises(BackendUnavailable, match="did not answer for 1 s"):
            prepare(
                Cluster(cluster.address, patience=1), "matmul", operands(rng, FIELD, SHAPES["matmul"])
            ).run()
    finally:
        processes.scheduler.send_signal(signal.SIGCONT)


def test_an_absent_scheduler_leaves_c_untouched():
    c = np.ones((2, 2), np.uint64)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        cluster = Cluster(f"tcp://127.0.0.1:{closed.getsockname()[1]}", patience=0.3)
        with pytest.raises(BackendUnavailable, match=cluster.address):
            prepare(cluster, "matmul", (c, c.copy(), c.copy())).run()
    assert (c == 1).all()


def test_without_dask_it_says_how_to_get_it(rng, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    with pytest.raises(BackendUnavailable, match=r"pip install 'mulacc\[dask\]'"):
        prepare(Cluster("unused"), "matmul", operands(rng, FIELD, SHAPES["matmul"]))
