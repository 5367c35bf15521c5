"""Products that run on a cluster, in the shape of those that run here."""

import importlib.util
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mulacc.cluster.errors import BackendUnavailable
from mulacc.cluster.planning import Request
from mulacc.metrics import Memory, Metrics, Operations
from mulacc.running.calls import prepare
from mulacc.running.execution import PreparedKernel
from mulacc.running.prepared import Guarded, Prepared
from mulacc.running.verb import Verb
from mulacc.sharing import Guard


@dataclass(frozen=True, slots=True)
class Cluster:
    """A Dask scheduler's address. A product fails once it is silent, or has no worker, for `patience` s."""

    address: str
    patience: float = 10

    def prepare(self, verb: type[Verb], arguments: Mapping[str, Any]) -> Prepared:
        """As `mulacc.running.calls.prepare`, for the verbs that can be tiled."""
        local = prepare(verb, arguments)
        request = Request.checked(verb, arguments)
        if importlib.util.find_spec("distributed") is None:
            raise BackendUnavailable("the dask backend is not installed: pip install 'mulacc[dask]'")
        assert isinstance(local, PreparedKernel)
        return _PreparedOnCluster(self, request, local)


class _PreparedOnCluster(Guarded):
    writes_inputs = False

    def __init__(self, cluster: Cluster, request: Request, local: PreparedKernel) -> None:
        self.cluster, self.request, self.local = cluster, request, local
        self.choices, self.operands, self.cost = local.choices, local.operands, local.cost

    def perform(self, guard: Guard) -> Metrics:
        import asyncio

        from mulacc.cluster.session import Session

        operands, control = self.operands, guard.control
        guard.begin(matters=True)
        # Workers check each step. The check of the whole product covers the assembly too.
        confirm = self.local.start_verifying(operands.arrays, control)
        start, arrays = time.perf_counter(), dict(zip(operands.names, operands.arrays, strict=True))
        session = Session(self.cluster.address, self.cluster.patience, arrays, control)
        ledger = asyncio.run(session.run(self.request.plan))
        seconds = time.perf_counter() - start
        if confirm:
            confirm()
        graph, tally = ledger.graph, ledger.tally
        pieces, longest = sum(step.chain is not None for step in graph.steps), tally.longest
        return Metrics(
            algorithm=longest.algorithm if longest else "classical",
            plan=f"{pieces} products of {graph.method} on Dask"
            + (f", each {longest.plan}" if longest else ""),
            threads=1,
            seconds=seconds,
            verified=self.request.choices.verify,
            operations=Operations(tally.mul, tally.add, tally.sca, self.request.classical_mul),
            memory=Memory(operands.nbytes, tally.workspace_bytes, 0, tally.recursion_depth),
            workers=len(tally.workers),
            bytes_moved=ledger.bytes_moved,
            advice=longest.advice if longest else None,
        )
