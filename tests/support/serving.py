"""The real server, as a process on a free port of loopback."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import httpx


@dataclass
class Server:
    url: str
    http: httpx.Client
    process: "subprocess.Popen[bytes]"
    log: Path
    data_dir: Path

    @property
    def port(self) -> int:
        return int(self.url.rpartition(":")[2])


def start(
    data_dir: Path | str, log: IO[bytes] | int, *flags: str, **settings: object
) -> "subprocess.Popen[bytes]":
    """The process, with each setting in its environment."""
    environment = {name: value for name, value in os.environ.items() if name != "MULACC_API_KEY"}
    for name, value in {"host": "127.0.0.1", "port": 0, "data_dir": data_dir, **settings}.items():
        environment[f"MULACC_{name.upper()}"] = str(value)
    command = [sys.executable, "-m", "mulacc_service", "serve", *flags]
    return subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log)


@contextmanager
def running(data_dir: Path | str, *flags: str, **settings: object) -> Iterator[Server]:
    """A server that answers; `http` carries the key if there is one. It is stopped on leaving."""
    with tempfile.NamedTemporaryFile(suffix=".log") as log:
        process = start(data_dir, log, *flags, **settings)
        try:
            url = address(Path(log.name), lambda: process.poll() is None)
            headers = {"Authorization": f"Bearer {settings['api_key']}"} if "api_key" in settings else {}
            with httpx.Client(base_url=url, headers=headers, timeout=300, trust_env=False) as http:
                http.get("/readyz").raise_for_status()
                yield Server(url, http, process, Path(log.name), Path(data_dir))
        finally:
            process.terminate()
            try:
                process.wait(200)
            finally:
                process.kill()


def address(log: Path, is_alive: Callable[[], bool]) -> str:
    """Waits until the log has it."""
    for _ in range(6000):
        if found := re.search(r"listening on (http://\S+),", log.read_text()):
            return found[1]
        if not is_alive():
            break
        time.sleep(0.02)
    raise RuntimeError(f"the server did not start:\n{log.read_text()}")
