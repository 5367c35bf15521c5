"""Kills the real server at random moments, and checks every buffer after each restart."""

import io
import random
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import httpx
import numpy as np
from numpy.typing import NDArray

from mulacc.store import Store, View
from mulacc.store.backup import unpack
from tests.support.serving import running, start
from tests.support.wire import as_npy, download, upload

P = 65521
N = 256
LENGTH = 8192
SMALL = 16
STAGE = "stage-"  # before the name of a buffer that is only the source of a copy

KILLED = "SIGKILLs"
MIXED = "of which left an input mixed on disk"
IN_RECOVERY = "of which came during recovery, with a journal still there"
ANSWERED = "changes answered, and found again"
UNANSWERED = "changes committed but not answered, and not applied again by a retry"
DIRTY = "buffers left dirty by `durability: none`, and marked so"
BACKUPS = "backups taken meanwhile, restored and checked"

Array = NDArray[Any]


def require(holds: object, message: str) -> None:
    """Stop the soak unless `holds`."""
    if not holds:
        raise AssertionError(message)


@dataclass
class Target:
    """A buffer that one client changes again and again. After k changes it is `start` + k·`step`."""

    name: str
    start: Array
    step: Array
    request: tuple[str, dict[str, Any]] | None = None
    """The path and body of a product. Without one, each change is made by `way`."""
    way: Literal["upload", "overwrite", "copy", "move"] = "upload"
    version: int = 0
    changes: int = 0
    unchanged: int = 0
    """The versions that were no change: the first, and those of repairs."""

    def content(self, changes: int) -> Array:
        """What the buffer must hold after that many changes."""
        return np.asarray((self.start + changes * self.step) % P)

    def store(self, http: httpx.Client) -> None:
        """Upload what the buffer should hold."""
        self.version = upload(http, self.name, P, self.content(self.changes))
        self.unchanged = self.version - self.changes

    def change(self, http: httpx.Client) -> None:
        """Make the next change. A product that was not answered is sent again under the same key."""
        if self.request:
            path, body = self.request
            answer = http.post(path, json=body, headers={"Idempotency-Key": f"{self.name} {self.version}"})
            version = answer.raise_for_status().json()["buffer"]["version"]
        else:
            version = self._replace(http, self.content(self.changes + 1))
        require(version == self.version + 1, f"{self.name} went from version {self.version} to {version}")
        self.version, self.changes = version, self.changes + 1

    def _replace(self, http: httpx.Client, content: Array) -> int:
        if self.way == "upload":
            return upload(http, self.name, P, content)
        if self.way == "overwrite":
            answer = http.patch(f"/buffers/{self.name}/data?rows=1:", content=as_npy(content[1:]))
        else:
            upload(http, f"{STAGE}{self.name}", P, content)
            request = {"to": self.name, "move": self.way == "move"}
            answer = http.post(f"/buffers/{STAGE}{self.name}/copy", json=request)
        return int(answer.raise_for_status().json()["version"])

    def check(self, http: httpx.Client, seen: Counter[str]) -> None:
        """It must be as the last answer left it, or wholly one change further."""
        if http.get(f"/buffers/{self.name}").raise_for_status().json()["state"] == "dirty":
            require(self.request and self.request[1].get("durability") == "none", f"{self.name} is dirty")
            seen[DIRTY] += 1
            self.store(http)
        array, version = download(http, self.name)
        ahead = version - self.version
        require(ahead in (0, 1), f"{self.name} is at version {version}, but {self.version} was answered")
        require(np.array_equal(array, self.content(self.changes + ahead)), f"{self.name} has wrong values")
        if ahead and self.request:
            self.change(http)
            require(np.array_equal(download(http, self.name)[0], array), f"{self.name} was added to twice")
            seen[UNANSWERED] += 1
        elif ahead:
            self.version, self.changes = version, self.changes + 1


def workload(rng: np.random.Generator) -> tuple[dict[str, Array], list[Target]]:
    """The inputs, and the buffers that change. No sum here passes 2^45, so NumPy's int64 is exact."""
    inputs = {name: rng.integers(P, size=(N, N) if name in "AB" else LENGTH) for name in "ABfg"}
    c, s, h = (rng.integers(P, size=shape) for shape in ((N, N), (2 * N, 2 * N), 2 * LENGTH - 1))
    product, complement = inputs["A"] @ inputs["B"] % P, np.zeros_like(s)
    complement[N:, N:] = s[N:, :N] @ s[:N, N:] % P
    first, second = [0, N], [N, 2 * N]

    def matmul(c: dict[str, Any], **keys: object) -> tuple[str, dict[str, Any]]:
        body = {"a": {"buffer": "A"}, "b": {"buffer": "B"}, "algorithm": "strassen-winograd", "threshold": 32}
        return "/matmul-acc", {**body, "c": c, **keys}

    def small(name: str) -> tuple[str, dict[str, Any]]:
        """These go into groups."""
        return "/matmul-acc", {"a": tiny.tolist(), "b": tiny.tolist(), "c": {"buffer": name}}

    tiny = inputs["A"][:SMALL, :SMALL]
    step = tiny @ tiny % P
    blocks = ((second, second), (second, first), (first, second))
    corner, left, top = ({"buffer": "S", "rows": rows, "cols": cols} for rows, cols in blocks)
    polymul = {"a": {"buffer": "f"}, "b": {"buffer": "g"}, "c": {"buffer": "h"}, "algorithm": "karatsuba"}
    return inputs, [
        Target("C", c, product, matmul({"buffer": "C"})),
        Target("D", c, product, matmul({"buffer": "D"}, durability="none")),
        Target("S", s, complement, matmul(corner, a=left, b=top)),
        Target(
            "h", h, np.convolve(inputs["f"], inputs["g"]) % P, ("/polymul-acc", {**polymul, "threshold": 32})
        ),
        Target("U", c, product),
        Target("O", c, product * (np.arange(N) > 0)[:, None], way="overwrite"),
        Target("K", c, product, way="copy"),
        Target("M", c, product, way="move"),
        *(Target(f"T{i}", c[:SMALL, :SMALL], step, small(f"T{i}")) for i in range(3)),
    ]


class Soak:
    """One data directory, through many lives of the server."""

    def __init__(self, root: Path, seed: int) -> None:
        self.seen: Counter[str] = Counter()
        self._root = root
        self._random = random.Random(seed)
        self._inputs, self._targets = workload(np.random.default_rng(seed))
        with running(root) as server:
            for name, array in self._inputs.items():
                upload(server.http, name, P, array)
            for target in self._targets:
                target.store(server.http)

    def kill_at_work(self) -> None:
        """Start, check, put every client to work, and kill."""
        with running(self._root) as server, ThreadPoolExecutor(16) as pool:
            try:
                self._check(server.http)
                before = sum(target.changes for target in self._targets)
                actions = [
                    *(target.change for target in self._targets),
                    self._check_an_input,
                    self._check_a_backup,
                ]
                clients = [pool.submit(_until_killed, action, server.http) for action in actions]
                time.sleep(self._random.uniform(0, 0.4))
            finally:
                server.process.kill()
            for client in clients:
                client.result()
        self.seen[KILLED] += 1
        self.seen[ANSWERED] += sum(target.changes for target in self._targets) - before
        self.seen[MIXED] += any(
            not np.array_equal(np.load(path), array)
            for name, array in self._inputs.items()
            # A copy that was being made for a download is not the buffer's file.
            if len(paths := list(self._root.glob(f"buffers/{name}.*.npy"))) == 1
            for path in paths
        )

    def kill_in_recovery(self) -> None:
        """Recovery starts when the server writes its process number into the lock file."""
        with start(self._root, subprocess.DEVNULL) as process:
            try:
                while (self._root / "lock").read_text().strip() != str(process.pid):
                    require(process.poll() is None, "the server did not start")
                    time.sleep(0.0005)
                time.sleep(self._random.uniform(0, 0.008))
            finally:
                process.kill()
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
        with running(self._root) as server:
            self._check(server.http)

    def _check(self, http: httpx.Client) -> None:
        files = sorted(path.name.partition(".")[0] for path in self._root.glob("*/*"))
        files = [name for name in files if not name.startswith(STAGE)]
        names = sorted([*self._inputs, *(target.name for target in self._targets)])
        require(files == names, f"after recovery the files are {files}")
        for name in self._inputs:
            self._check_an_input(http, name)
        for target in self._targets:
            target.check(http, self.seen)

    def _check_a_backup(self, http: httpx.Client) -> None:
        """It must have every change that was answered before it, and each buffer whole."""
        least = {target.name: target.version for target in self._targets}
        content = http.get("/backup").raise_for_status().content
        with tempfile.TemporaryDirectory() as folder:
            unpack(io.BytesIO(content), Path(folder))
            with Store(folder) as store:
                for target in self._targets:
                    with store.read(View(target.name)) as found:
                        version = found.buffer.version
                        expected = target.content(version - target.unchanged)
                        right = version >= least[target.name] and np.array_equal(found.content, expected)
                        require(right, f"the backup has {target.name} wrong, at version {version}")
                for name, array in self._inputs.items():
                    with store.read(View(name)) as found:
                        require(
                            np.array_equal(found.content, array), f"the backup has the input {name} wrong"
                        )
        self.seen[BACKUPS] += 1

    def _check_an_input(self, http: httpx.Client, name: str = "") -> None:
        name = name or random.choice(list(self._inputs))
        array, version = download(http, name)
        require(version == 1 and np.array_equal(array, self._inputs[name]), f"the input {name} has changed")


def _until_killed(action: Callable[[httpx.Client], None], http: httpx.Client) -> None:
    with suppress(httpx.TransportError):
        for _ in range(10_000):
            action(http)
