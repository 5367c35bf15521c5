"""Products that run on a cluster, in the shape of those that run here."""

import asyncio
import importlib.util
import time
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from mulacc import products
from mulacc.checks.options import Options
from mulacc.cluster.errors import BackendUnavailable
from mulacc.cluster.planning import Request
from mulacc.cluster.tiling import Verb
from mulacc.execution import Control, Prepared, PreparedKernel
from mulacc.fields.limbs import Array
from mulacc.metrics import Memory, Metrics, Operations


@dataclass(frozen=True, slots=True)
class Cluster:
    """A Dask scheduler's address. A product fails once it is silent, or has no worker, for `patience` s."""

    address: str
    patience: float = 10

    def prepare_matmul(self, c: Any, a: Any, b: Any, **options: Unpack[Options]) -> Prepared:
        """As `mulacc.products.prepare_matmul`."""
        return self._prepare("matmul", products.prepare_matmul(c, a, b, **options), (c, a, b), options)

    def prepare_polymul(
        self, c: Any, a: Any, b: Any, *, modulo: Any = None, **options: Unpack[Options]
    ) -> Prepared:
        """As `mulacc.products.prepare_polymul`."""
        local = products.prepare_polymul(c, a, b, modulo=modulo, **options)
        return self._prepare("polymul", local, (c, a, b), options, modulo)

    def _prepare(
        self, verb: Verb, local: Prepared, operands: tuple[Any, ...], options: Options, modulo: Any = None
    ) -> Prepared:
        request = Request.checked(verb, operands, options, modulo)
        if importlib.util.find_spec("distributed") is None:
            raise BackendUnavailable("the dask backend is not installed: pip install 'mulacc[dask]'")
        return _PreparedOnCluster(
            self, request, dict(zip("cab", map(np.asarray, operands), strict=True)), local
        )


@dataclass(frozen=True, slots=True)
class _PreparedOnCluster:
    cluster: Cluster
    request: Request
    arrays: dict[str, Array]
    local: Prepared

    @property
    def writes_inputs(self) -> bool:
        return False

    @property
    def cost(self) -> float:
        return self.local.cost

    def run(self, control: Control | None = None) -> Metrics:
        from mulacc.cluster.session import Session

        control = control or Control()
        # Workers check each step. Where the whole product has a check, it covers the assembly too.
        confirm = None
        if isinstance(self.local, PreparedKernel) and self.local.verifier:
            confirm = self.local.verifier(*self.local.operands[:3], control)
        start = time.perf_counter()
        session = Session(self.cluster.address, self.cluster.patience, self.arrays, control)
        ledger = asyncio.run(session.run(self.request.plan))
        seconds = time.perf_counter() - start
        if confirm:
            confirm()
        graph, tally = ledger.graph, ledger.tally
        pieces, longest = sum(step.lane is not None for step in graph.steps), tally.longest
        operand_bytes = sum(array.nbytes for array in self.arrays.values())
        return Metrics(
            algorithm=longest.algorithm if longest else "classical",
            plan=f"{pieces} products of {graph.method} on Dask"
            + (f", each {longest.plan}" if longest else ""),
            threads=1,
            seconds=seconds,
            verified=self.request.choices.verify,
            operations=Operations(tally.mul, tally.add, tally.sca, self.request.classical_mul),
            memory=Memory(operand_bytes, tally.workspace_bytes, 0, tally.recursion_depth),
            workers=len(tally.workers),
            bytes_moved=ledger.bytes_moved,
        )
