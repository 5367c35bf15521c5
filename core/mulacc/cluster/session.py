"""One product's connection to the scheduler, and what it does when workers or the scheduler are lost."""

import asyncio
import logging
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from distributed import Client

from mulacc.cluster.errors import BackendUnavailable
from mulacc.cluster.graph import Graph
from mulacc.cluster.rounds import DataLost, Ledger, Round
from mulacc.errors import Cancelled, MulaccError, VerificationFailed
from mulacc.fields.limbs import Array
from mulacc.running.prepared import Control

# Rounds in a row that lose their data before they finish a tile, after which the cluster is given up.
MOST_ROUNDS = 5

_POLL_SECONDS = 0.05
_PROBE_SECONDS = 0.5

_log = logging.getLogger(__name__)


class Session:
    """Gives up when the scheduler is silent, or has no worker, for `patience` seconds."""

    def __init__(self, address: str, patience: float, arrays: Mapping[str, Array], control: Control) -> None:
        self._address = address
        self._patience = patience
        self._arrays = arrays
        self._control = control
        self._client: Any = None
        self._heard = time.monotonic()

    async def run(self, plan: Callable[[int], Graph]) -> Ledger:
        """Run the graph that `plan` gives for the cluster's number of threads."""
        # Dask leaves its calls to a dead worker running. They fail when the client closes, which is no news.
        asyncio.get_running_loop().set_exception_handler(lambda _, context: _log.debug(context["message"]))
        work, listening = asyncio.create_task(self._work(plan)), asyncio.create_task(self._listen())
        try:
            while not (await asyncio.wait([work], timeout=_POLL_SECONDS))[0]:
                if self._control.cancelled:
                    raise Cancelled("the product was cancelled")
                if time.monotonic() - self._heard > self._patience:
                    raise self._unavailable(f"did not answer for {self._patience:g} s")
            return work.result()
        except (MulaccError, VerificationFailed, Cancelled, BackendUnavailable):
            raise
        except Exception as error:
            raise self._unavailable(f"failed: {type(error).__name__}: {error}") from error
        finally:
            work.cancel()
            listening.cancel()
            if self._client is not None:
                with suppress(Exception):  # The scheduler drops the tasks and data of a client that goes.
                    await asyncio.wait_for(self._client.close(), 1)

    async def _listen(self) -> None:
        while True:
            await asyncio.sleep(self._patience / 10)
            with suppress(Exception):
                await self._workers()

    async def _work(self, plan: Callable[[int], Graph]) -> Ledger:
        self._client = Client(self._address, asynchronous=True, set_as_default=False, timeout=self._patience)
        await self._client
        slots = await self._slots()
        if self._client.direct_to_workers is None:
            self._client.direct_to_workers = await self._reaches(set(slots))
        ledger = Ledger(await asyncio.to_thread(plan, len(slots)), self._arrays, self._control)
        fruitless = 0
        while missing := len(ledger.missing):
            try:
                await Round(self._client, ledger, await self._slots()).run()
            except DataLost as loss:
                fruitless = fruitless + 1 if len(ledger.missing) == missing else 1
                if fruitless == MOST_ROUNDS:
                    raise self._unavailable(f"lost data {MOST_ROUNDS} times in a row: {loss}") from loss
        return ledger

    async def _reaches(self, workers: set[str]) -> bool:
        """Whether tiles can go straight to the workers. Behind a firewall, the scheduler relays them."""
        answers = asyncio.gather(*(self._client.rpc(worker).identity() for worker in workers))
        with suppress(OSError):
            await asyncio.wait_for(answers, _PROBE_SECONDS)
            return True
        return False

    async def _slots(self) -> list[str]:
        """A worker's address for each of its threads, every worker coming once before any comes twice."""
        deadline = time.monotonic() + self._patience
        while not (workers := await self._workers()):
            if time.monotonic() > deadline:
                raise self._unavailable(f"had no running worker for {self._patience:g} s")
            await asyncio.sleep(4 * _POLL_SECONDS)
        return [name for turn in range(max(workers.values())) for name in workers if turn < workers[name]]

    async def _workers(self) -> dict[str, int]:
        if self._client.status != "running":
            raise self._unavailable("closed the connection")
        workers: dict[str, int] = await self._client.scheduler.ncores_running()
        self._heard = time.monotonic()
        return workers

    def _unavailable(self, reason: str) -> BackendUnavailable:
        return BackendUnavailable(f"the Dask cluster at {self._address} {reason}")
