"""A real Dask scheduler and one-thread workers, as processes that listen on loopback only."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from distributed import Client

_PRIVATE = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
_START_SECONDS = 240


class LoopbackCluster:
    """Workers have no nanny, so one that is killed stays dead."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.processes: list[subprocess.Popen[bytes]] = []
        self.workers: list[subprocess.Popen[bytes]] = []
        self._file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0")

    @property
    def address(self) -> str:
        """The scheduler's, once it listens."""
        deadline = time.monotonic() + _START_SECONDS
        while time.monotonic() < deadline and self.scheduler.poll() is None:
            try:
                return str(json.loads(self._file.read_text())["address"])
            except (FileNotFoundError, ValueError):
                time.sleep(0.05)
        raise RuntimeError(f"the scheduler is not running:\n{(self._folder / 'log').read_text()}")

    def grow(self, count: int) -> None:
        """Start workers until `count` are alive, and wait for them to join."""
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        options = ("--nthreads", "1", "--no-nanny", "--local-directory", str(self._folder))
        self.workers += [self._start("worker", *options) for _ in range(count - len(self.workers))]
        with Client(self.address, set_as_default=False, timeout=_START_SECONDS) as client:
            client.wait_for_workers(count, _START_SECONDS)

    def _start(self, role: str, *options: str) -> "subprocess.Popen[bytes]":
        command = [
            sys.executable,
            "-m",
            "dask",
            role,
            *_PRIVATE,
            "--scheduler-file",
            str(self._file),
            *options,
        ]
        with (self._folder / "log").open("ab") as log:
            self.processes.append(subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log))
        return self.processes[-1]


@contextmanager
def loopback_cluster(workers: int) -> Iterator[LoopbackCluster]:
    """A cluster that is killed on leaving."""
    with tempfile.TemporaryDirectory() as folder:
        cluster = LoopbackCluster(Path(folder))
        try:
            cluster.grow(workers)
            yield cluster
        finally:
            for process in cluster.processes:
                process.kill()
                process.wait()
