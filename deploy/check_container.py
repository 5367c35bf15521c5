"""Run the image as an engine would, and check what it promises. Usage: check_container.py IMAGE BUILDAH…"""

import json
import os
import secrets
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import httpx
import psutil

USER = 10001


def expect(what: str, found: object, expected: object) -> None:
    print(f"{what}: {found}")
    if found != expected:
        sys.exit(f"expected {expected}")


def output(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


@dataclass
class Container:
    buildah: list[str]
    name: str
    config: dict[str, Any]
    volumes: Path
    port: int
    key: str

    def command(self, *words: str) -> list[str]:
        """Under chroot isolation the network is the host's, so the server is kept to loopback."""
        settings = {"HOST": "127.0.0.1", "PORT": self.port, "API_KEY": self.key, "LOG_LEVEL": "warning"}
        flags = [f"--env=MULACC_{name}={value}" for name, value in settings.items()]
        flags += [f"--volume={self.volumes / name}:/{name}" for name in ("data", "tmp")]
        return [*self.buildah, "run", *flags, self.name, "--", *words]

    def is_healthy(self) -> bool:
        check = self.command(*self.config["Healthcheck"]["Test"][1:])
        return subprocess.run(check, capture_output=True).returncode == 0

    @contextmanager
    def serving(self) -> Iterator[httpx.Client]:
        runner = psutil.Popen(self.command(*self.config["Entrypoint"], *self.config["Cmd"]))
        try:
            deadline = time.monotonic() + 120
            while not self.is_healthy():
                if runner.poll() is not None or time.monotonic() > deadline:
                    sys.exit("the container did not become healthy")
                time.sleep(0.5)
            server = next(child for child in runner.children(recursive=True) if child.name() == "mulacc")
            expect("the server's user", server.uids().effective, USER)
            headers = {"Authorization": f"Bearer {self.key}"}
            with httpx.Client(base_url=f"http://127.0.0.1:{self.port}", headers=headers, timeout=120) as http:
                yield http
            server.terminate()
            expect("exit status after SIGTERM", runner.wait(30), 0)
        finally:
            if runner.poll() is None:
                for process in (*runner.children(recursive=True), runner):
                    process.kill()


def use(http: httpx.Client) -> None:
    polynomials = {"field": "GF(17)", "a": [1, 2, 3], "b": [4, 5], "c": [1, 1, 1, 1]}
    expect("/polymul-acc", http.post("/polymul-acc", json=polynomials).json()["c"], [5, 14, 6, 16])
    matrices = {"field": "GF(17)", "a": [[1, 2], [3, 4]], "b": [[5, 6], [7, 8]]}
    expect("/matmul-acc", http.post("/matmul-acc", json=matrices).json()["c"], [[2, 5], [9, 16]])
    http.put("/buffers/C", json={"field": "GF(17)", "values": [[1, 1], [1, 1]]}).raise_for_status()
    answer = http.post("/matmul-acc", json=matrices | {"c": {"buffer": "C"}}).json()
    expect("into a buffer", answer["buffer"], {"name": "C", "version": 2, "shape": [2, 2]})
    extension = {"field": "GF(2^8)", "a": [2], "b": [128]}
    expect("with a Conway polynomial", http.post("/polymul-acc", json=extension).json()["c"], [0x1D])
    expect("without the key", http.get("/buffers", headers={"Authorization": ""}).status_code, 401)
    expect("the page", [http.get(path).status_code for path in ("/", "/static/page.js")], [200, 200])


def file_times(root: Path) -> dict[Path, int]:
    """Of the image's files. Buildah itself makes mount points, which are root's."""
    found = (
        (path, path.lstat())
        for folder, _, names in os.walk(root)
        for path in map(Path(folder).joinpath, names)
    )
    return {path: status.st_mtime_ns for path, status in found if status.st_size or status.st_uid}


def check(container: Container) -> None:
    root = Path(output(*container.buildah, "mount", container.name))
    before = file_times(root)
    expect("healthy before the start", container.is_healthy(), False)
    with container.serving() as http:
        use(http)
    with container.serving() as http:
        expect("the buffer after a restart", http.get("/buffers/C/data").json(), [[3, 6], [10, 0]])
    expect("files changed outside the volumes", dict(file_times(root).items() ^ before.items()), {})


def main(image: str, *buildah: str) -> None:
    config = json.loads(output(*buildah, "inspect", "--type=image", image))["Docker"]["config"]
    print("size:", output(*buildah, "images", "--format={{.Size}}", image))
    name = output(*buildah, "from", "--pull-never", image)
    try:
        with tempfile.TemporaryDirectory() as scratch:
            for volume in ("data", "tmp"):
                Path(scratch, volume).mkdir()
                os.chown(Path(scratch, volume), USER, USER)
            check(Container(list(buildah), name, config, Path(scratch), free_port(), secrets.token_hex(16)))
    finally:
        output(*buildah, "rm", name)


if __name__ == "__main__":
    main(*sys.argv[1:])
