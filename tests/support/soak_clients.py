"""The soak's clients. Each changes its own buffers again and again, by one kind of call."""

import json
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import httpx
import numpy as np
from numpy.typing import NDArray

from tests.support.wire import as_npy, upload

P = 65521
N = 256
LENGTH = 8192
SMALL = 16
STAGE = "stage-"  # before the name of a buffer that is only the source of a copy

Array = NDArray[Any]
Headers = dict[str, str]
Send = Callable[["Writer", httpx.Client, Headers], Any]  # gives the answer's account of a buffer


def require(holds: object, message: str) -> None:
    """Stop the soak unless `holds`."""
    if not holds:
        raise AssertionError(message)


@dataclass(frozen=True)
class Target:
    """A buffer that is `start` + k·`step` after k changes."""

    name: str
    start: Array
    step: Array
    modulus: int = P

    def content(self, changes: int) -> Array:
        return np.asarray((self.start + changes * self.step) % self.modulus)


@dataclass
class Writer:
    """Each of its calls changes all of its targets."""

    what: str
    targets: list[Target]
    send: Send
    keyed: bool = True
    may_be_dirty: bool = False
    version: int = field(default=0, init=False)
    unchanged: int = field(default=0, init=False)  # versions that were no change: the first, and repairs
    replayed: int = field(default=0, init=False)

    @property
    def name(self) -> str:
        return self.targets[0].name

    @property
    def changes(self) -> int:
        return self.version - self.unchanged

    def content(self, ahead: int) -> Array:
        return self.targets[0].content(self.changes + ahead)

    def store(self, http: httpx.Client) -> None:
        """Upload what the buffers should hold."""
        changes = self.changes
        (self.version,) = {upload(http, x.name, P, x.content(changes)) for x in self.targets}
        self.unchanged = self.version - changes

    def change(self, http: httpx.Client) -> None:
        """Make the next change. One that was not answered is sent again under the same key."""
        headers = {"Idempotency-Key": f"{self.name} {self.version}"} if self.keyed else {}
        version = self.send(self, http, headers)["version"]
        require(version == self.version + 1, f"{self.name} went from version {self.version} to {version}")
        self.version = version

    def is_dirty(self, http: httpx.Client) -> bool:
        return self.may_be_dirty and _json(http.get(f"/buffers/{self.name}"))["state"] == "dirty"

    def check(self, read: Callable[[str], tuple[Array, int]], least: int) -> int:
        """Gives the version that all its buffers must share. Each must have that version's values."""
        arrays, versions = zip(*(read(x.name) for x in self.targets), strict=True)
        version: int = versions[0]
        require({*versions} == {version} and version >= least, f"{self.name} is at {versions}, not {least}")
        for target, array in zip(self.targets, arrays, strict=True):
            expected = target.content(version - self.unchanged)
            require(np.array_equal(array, expected), f"{target.name} has wrong values at version {version}")
        return version


def _json(answer: httpx.Response) -> Any:
    require(answer.is_success, f"{answer.request.url} got {answer.text}")
    return answer.json()


def _verb(path: str, **body: object) -> Send:
    return lambda _, http, headers: _json(http.post(path, json=body, headers=headers))["buffer"]


def _form(a: Array, b: Array) -> Send:
    def send(writer: Writer, http: httpx.Client, headers: Headers) -> Any:
        keys, files = {"c": json.dumps({"buffer": writer.name})}, {"a": as_npy(a), "b": as_npy(b)}
        return _json(http.post("/matmul-acc", data=keys, files=files, headers=headers))["buffer"]

    return send


def _into(**keys: object) -> Send:
    def send(writer: Writer, http: httpx.Client, headers: Headers) -> Any:
        form = {key: json.dumps(x) for key, x in keys.items()} | {"into": writer.name}
        files = {"c": as_npy(writer.content(0))}
        return _json(http.post("/matmul-acc", data=form, files=files, headers=headers))["buffer"]

    return send


def _steps(body: dict[str, Any], *, as_job: bool) -> Send:
    def send(_: Writer, http: httpx.Client, headers: Headers) -> Any:
        prefer = {"Prefer": "respond-async"} if as_job else {}
        answer = _json(http.post("/steps", json=body, headers=headers | prefer))
        while answer.get("state") in ("queued", "running"):
            time.sleep(0.02)
            answer = _json(http.get(f"/jobs/{answer['id']}"))
        require(answer.get("state", "done") == "done", f"a job ended as {answer}")
        return answer.get("result", answer)["results"][0]["buffer"]

    return send


def _upload(**query: str) -> Send:
    def send(writer: Writer, http: httpx.Client, headers: Headers) -> Any:
        path, content = f"/buffers/{writer.name}/data", as_npy(writer.content(1))
        return _json(http.put(path, params=query, content=content, headers=headers))

    return send


def _overwrite(writer: Writer, http: httpx.Client, headers: Headers) -> Any:
    content = as_npy(writer.content(1)[1:])
    return _json(http.patch(f"/buffers/{writer.name}/data?rows=1:", content=content, headers=headers))


def _copy(*, move: bool) -> Send:
    def send(writer: Writer, http: httpx.Client, headers: Headers) -> Any:
        upload(http, source := f"{STAGE}{writer.name}", P, writer.content(1))
        request = {"to": writer.name, "move": move}
        return _json(http.post(f"/buffers/{source}/copy", json=request, headers=headers))

    return send


def workload(rng: np.random.Generator) -> tuple[dict[str, Array], list[Writer]]:
    """The inputs, and those who use them. No sum here passes 2^45, so NumPy's int64 is exact."""
    inputs = {name: rng.integers(P, size=(N, N) if name in "AB" else LENGTH) for name in "ABfg"}
    c, s, h = (rng.integers(P, size=shape) for shape in ((N, N), (2 * N, 2 * N), 2 * LENGTH - 1))
    product, complement = inputs["A"] @ inputs["B"] % P, np.zeros_like(s)
    complement[N:, N:] = s[N:, :N] @ s[:N, N:] % P
    a, b, f, g = ({"buffer": name} for name in "ABfg")
    borrowing = {"a": a, "b": b, "algorithm": "strassen-winograd", "threshold": 32}
    first, second, tiny = [0, N], [N, 2 * N], inputs["A"][:SMALL, :SMALL]
    blocks = ((second, second), (second, first), (first, second))
    corner, left, top = ({"buffer": "S", "rows": rows, "cols": cols} for rows, cols in blocks)

    def matmul(name: str, **keys: object) -> Send:
        return _verb("/matmul-acc", **borrowing | {"c": {"buffer": name}} | keys)

    def own(name: str) -> list[Target]:
        return [Target(name, c, product)]

    def small(name: str) -> Writer:
        """These go into groups."""
        send = _verb("/matmul-acc", a=tiny.tolist(), b=tiny.tolist(), c={"buffer": name})
        return Writer(
            f"a small product into {name}", [Target(name, c[:SMALL, :SMALL], tiny @ tiny % P)], send
        )

    def steps(what: str, whole: str, halves: str, made: str, *, as_job: bool) -> Writer:
        """Two rounds write one buffer whole and another by halves, and replace a third."""
        half, columns = {"rows": [0, N // 2], "advance": {"rows": N // 2}}, inputs["B"][:, :SMALL]
        requests: list[dict[str, Any]] = [
            borrowing | {"c": {"buffer": whole}},
            {"a": a | half, "b": b, "c": {"buffer": halves} | half},
            {"a": {"buffer": whole}, "b": b | {"cols": [0, SMALL]}, "into": made},
        ]
        body = {"steps": [{"verb": "matmul-acc", **x} for x in requests], "repeat": 2}
        last = Target(made, c @ columns % P, 2 * product @ columns % P)
        return Writer(what, [Target(whole, c, 2 * product), *own(halves), last], _steps(body, as_job=as_job))

    polymul = _verb("/polymul-acc", a=f, b=g, c={"buffer": "h"}, algorithm="karatsuba", threshold=32)
    few, below = rng.random((N, N)) < 0.02, (np.arange(N) > 0)[:, None]
    return inputs, [
        Writer("a product that borrows its inputs", own("C"), matmul("C")),
        Writer("the same without a journal", own("D"), matmul("D", durability="none"), may_be_dirty=True),
        Writer(
            "a product within one buffer", [Target("S", s, complement)], matmul("S", c=corner, a=left, b=top)
        ),
        Writer(
            "a product of polynomials", [Target("h", h, np.convolve(inputs["f"], inputs["g"]) % P)], polymul
        ),
        *(small(f"T{i}") for i in range(3)),
        Writer("a form with files", own("F"), _form(inputs["A"], inputs["B"])),
        Writer("a product with `into`", own("I"), _into(**borrowing)),
        steps("`/steps` on three buffers", "X", "Y", "Z", as_job=False),
        steps("the same as a job", "J", "L", "R", as_job=True),
        Writer("an upload", own("U"), _upload(), keyed=False),
        Writer("a narrow upload", [Target("N", c, product, 251)], _upload(dtype="uint8")),
        Writer("a sparse upload", [Target("Q", c * few, product * few)], _upload(sparse="true")),
        Writer("a `PATCH`", [Target("O", c, product * below)], _overwrite),
        Writer("a copy", own("K"), _copy(move=False)),
        Writer("a move", own("M"), _copy(move=True)),
    ]
