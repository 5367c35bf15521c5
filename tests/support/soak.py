"""Kills the real server at random moments, and checks every buffer after each restart."""

import io
import multiprocessing
import os
import random
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing.process import BaseProcess
from pathlib import Path

import httpx
import numpy as np
import psutil

from mulacc.files.lazy import with_zeros
from mulacc.store import SparseView, Store, View
from mulacc.store.backup import unpack
from mulacc_service.server import serve
from mulacc_service.settings import Settings
from tests.support.serving import address
from tests.support.soak_clients import STAGE, Array, P, Writer, require, workload
from tests.support.wire import download, upload

KILLED = "SIGKILLs"
MIXED = "of which left an input mixed on disk"
IN_RECOVERY = "of which came during recovery, with a journal still there"
ANSWERED = "changes answered, and found again"
UNANSWERED = "changes committed but not answered, and not applied again by a retry"
DIRTY = "buffers left dirty by `durability: none`, and marked so"
BACKUPS = "backups taken meanwhile, restored and checked"

# A server takes longer to import its modules than it lives here, so each is forked from a process that has.
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload([__name__])


class Soak:
    """One data directory, through many lives of the server."""

    def __init__(self, root: Path, seed: int) -> None:
        self.seen: Counter[str] = Counter()
        self._root = root
        self._random = random.Random(seed)
        self._inputs, self.writers = workload(np.random.default_rng(seed))
        with _serving(root) as (_, http):
            for name, array in self._inputs.items():
                upload(http, name, P, array)
            for writer in self.writers:
                writer.store(http)
                writer.change(http)

    def kill_at_work(self) -> None:
        """Start, check, put half of the writers to work, and kill."""
        with _serving(self._root) as (process, http), ThreadPoolExecutor(16) as pool:
            try:
                self._check(http)
                before = sum(writer.changes for writer in self.writers)
                chosen = self._random.sample(self.writers, len(self.writers) // 2)
                actions = [*(writer.change for writer in chosen), self._check_an_input, self._check_a_backup]
                clients = [pool.submit(_until_killed, action, http) for action in actions]
                # By the server's own time, so that long calls reach their commits on a busy machine too.
                end = _seconds_used(process) + self._random.uniform(0, 0.35)
                while _seconds_used(process) < end and not any(client.done() for client in clients):
                    time.sleep(self._random.uniform(0, 0.01))
            finally:
                process.kill()
            for client in clients:
                client.result()
        self.seen[KILLED] += 1
        self.seen[ANSWERED] += sum(writer.changes for writer in self.writers) - before
        self.seen[MIXED] += any(
            not np.array_equal(np.load(path), array)
            for name, array in self._inputs.items()
            # A copy that was being made for a download is not the buffer's file.
            if len(paths := list(self._root.glob(f"buffers/{name}.*.npy"))) == 1
            for path in paths
        )

    def kill_in_recovery(self) -> None:
        """Recovery starts when the server writes its process number into the lock file."""
        with _started(self._root, os.devnull) as process:
            while (self._root / "lock").read_text().strip() != str(process.pid):
                require(process.is_alive(), "the server did not start")
                time.sleep(0.0005)
            time.sleep(self._random.uniform(0, 0.008))
        self.seen[KILLED] += 1
        self.seen[IN_RECOVERY] += any(self._root.glob("journals/*"))

    def run(self, kills: int) -> None:
        """About a third of the kills are aimed at recovery."""
        while self.seen[KILLED] < kills:
            self.kill_at_work()
            while self.seen[KILLED] < kills and self._random.random() < 1 / 3:
                self.kill_in_recovery()
        self.finish()

    def finish(self) -> None:
        """Check once more."""
        with _serving(self._root) as (_, http):
            self._check(http)

    def _check(self, http: httpx.Client) -> None:
        files = sorted(path.name.partition(".")[0] for path in self._root.glob("*/*"))
        files = [name for name in files if not name.startswith(STAGE)]
        names = sorted([*self._inputs, *(x.name for writer in self.writers for x in writer.targets)])
        require(files == names, f"after recovery the files are {files}")
        for name in self._inputs:
            self._check_an_input(http, name)
        for writer in self.writers:
            self._check_a_writer(http, writer)

    def _check_a_writer(self, http: httpx.Client, writer: Writer) -> None:
        """Its buffers must be as the last answer left them, or all wholly one change further."""
        if writer.is_dirty(http):
            self.seen[DIRTY] += 1
            writer.store(http)
        version = writer.check(partial(download, http), writer.version)
        require(version <= writer.version + 1, f"{writer.name} has changes that nobody asked for")
        if version > writer.version and writer.keyed:
            writer.change(http)
            require(writer.check(partial(download, http), version) == version, f"{writer.name} changed twice")
            writer.replayed += 1
            self.seen[UNANSWERED] += 1
        writer.version = version

    def _check_a_backup(self, http: httpx.Client) -> None:
        """It must have every change that was answered before it, and each buffer whole."""
        least = [writer.version for writer in self.writers]
        content = http.get("/backup").raise_for_status().content
        with tempfile.TemporaryDirectory() as folder:
            unpack(io.BytesIO(content), Path(folder))
            with Store(folder) as store:
                for writer, version in zip(self.writers, least, strict=True):
                    writer.check(partial(_read, store), version)
                for name, array in self._inputs.items():
                    require(np.array_equal(_read(store, name)[0], array), f"the backup has {name} wrong")
        self.seen[BACKUPS] += 1

    def _check_an_input(self, http: httpx.Client, name: str = "") -> None:
        name = name or random.choice(list(self._inputs))
        array, version = download(http, name)
        require(version == 1 and np.array_equal(array, self._inputs[name]), f"the input {name} has changed")


def _seconds_used(process: BaseProcess) -> float:
    return sum(psutil.Process(process.pid).cpu_times()[:2])


def _serve(root: Path, log: str) -> None:
    os.dup2(os.open(log, os.O_WRONLY), 2)
    serve(Settings(data_dir=root, host="127.0.0.1", port=0, api_key=None))


@contextmanager
def _started(root: Path, log: str) -> Iterator[BaseProcess]:
    """It is killed on leaving."""
    process = _FORKS.Process(target=_serve, args=(root, log))
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()
        process.close()


@contextmanager
def _serving(root: Path) -> Iterator[tuple[BaseProcess, httpx.Client]]:
    with tempfile.NamedTemporaryFile() as log, _started(root, log.name) as process:
        url = address(Path(log.name), process.is_alive)
        # To load the certificates would take longer than to start the server.
        with httpx.Client(base_url=url, timeout=300, trust_env=False, verify=False) as http:
            yield process, http


def _read(store: Store, name: str) -> tuple[Array, int]:
    with store.read(View(name)) as found:
        array = with_zeros(found.array.matrix()) if isinstance(found.array, SparseView) else found.array
        return np.asarray(array).copy(), found.buffer.version


def _until_killed(action: Callable[[httpx.Client], None], http: httpx.Client) -> None:
    with suppress(httpx.TransportError):
        for _ in range(10_000):
            action(http)
