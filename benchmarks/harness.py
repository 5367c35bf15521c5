"""What every benchmark shares: operands, timing, memory, and writing figures into the docs."""

import math
import platform
import re
import subprocess
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import mulacc
from mulacc.fields import Field, parse_field

ROOT = Path(__file__).resolve().parent.parent
MIB = 1 << 20

TURN = 0.01
"""Seconds for which one contender repeats its call before the next takes over."""
BURST = 2e-4
"""Calls shorter than this are timed several together, so that reading the clock does not count."""

Array = NDArray[Any]
Call = Callable[[], object]
Clock = Callable[[], float]
Row = Sequence[object]


def random_arrays(field: Field, *shapes: tuple[int, ...]) -> list[Array]:
    """Uniform elements, the same in every run."""
    rng = np.random.default_rng(0)
    return [field.random(rng, shape) for shape in shapes]


class Verified(NamedTuple):
    """A library call to time, and the metrics of a run that passed `verify`."""

    call: Call
    metrics: mulacc.Metrics


def verified(verb: Callable[..., Any], ring: str, arrays: Sequence[Array], **options: Any) -> Verified:
    """On one thread, unless told otherwise."""
    call = partial(verb, *arrays, **{"field": parse_field(ring), "threads": 1, **options})
    return Verified(call, call(verify=True))


def seconds(call: Call, clock: Clock = time.perf_counter) -> float:
    """The time of one call."""
    start = clock()
    call()
    return clock() - start


def _turn(call: Call, clock: Clock) -> float:
    best, count, end = math.inf, 1, clock() + TURN
    while True:
        start = clock()
        for _ in range(count):
            call()
        stop = clock()
        best = min(best, (stop - start) / count)
        if stop >= end:
            return best
        count = math.ceil(BURST / best)


def in_turns(
    calls: Sequence[Call], *, rounds: int = 3, budget: float = 0.3, clock: Clock = time.perf_counter
) -> list[float]:
    """The best time of each call, over at least `rounds` turns each and `budget` seconds in all.

    They take turns, so that a slow spell of the machine does not fall on one.
    """
    turns: list[list[float]] = []
    end = clock() + budget
    while len(turns) < rounds or clock() < end:
        turns.append([_turn(call, clock) for call in calls])
    return [min(times) for times in zip(*turns, strict=True)]


def best_seconds(call: Call, *, budget: float = 0.3) -> float:
    """The best time of a call that is compared with no other."""
    return in_turns([call], budget=budget)[0]


def status_bytes(key: str, pid: int | str = "self") -> int:
    """A size that Linux keeps for a process, such as `RssAnon`: the resident memory that no file backs."""
    return int(re.findall(rf"{key}:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) << 10


@contextmanager
def sampling(pid: int | str = "self") -> Iterator[list[int]]:
    """A process's anonymous memory at the start, and then every 5 ms."""
    samples, done = [status_bytes("RssAnon", pid)], threading.Event()

    def sample() -> None:
        while not done.wait(0.005):
            samples.append(status_bytes("RssAnon", pid))

    thread = threading.Thread(target=sample)
    thread.start()
    try:
        yield samples
    finally:
        done.set()
        thread.join()


def duration(seconds: float) -> str:
    """Three significant digits, in the unit that suits."""
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= 0.9995 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds / 1e-6:.3g} µs"


def mebibytes(size: int) -> str:
    return f"{size / MIB:,.{0 if size >= 10 * MIB else 1}f} MiB"


def table(header: Row, rows: Iterable[Row]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def processor() -> str:
    """The processor's name, with its family and model where Linux gives them."""
    info = Path("/proc/cpuinfo")
    text = info.read_text() if info.exists() else ""
    facts = dict(re.findall(r"^(model name|cpu family|model)\s*: (.*)$", text, re.MULTILINE))
    if len(facts) < 3:
        return platform.machine()
    return f"{facts['model name']} (family {facts['cpu family']}, model {facts['model']})"


def hardware() -> str:
    """The processor, and the instruction set that the plan of a product names."""
    c, a, b = np.zeros((3, 64, 64), np.uint8)
    plan = mulacc.matmul_acc(c, a, b, field=251, algorithm="classical", threads=1).plan
    return f"{processor()}, on the {plan.partition(' leaves')[0]} kernels"


def library() -> str:
    """mulacc's version, and its commit where it runs from a checkout."""
    command = ["git", "-C", str(Path(mulacc.__file__).parent), "describe", "--always", "--dirty"]
    commit = subprocess.run(command, capture_output=True, text=True).stdout.strip()
    return f"{mulacc.__version__} at {commit}" if commit else mulacc.__version__


def publish(name: str, text: str, measured_on: str | None = None) -> None:
    """Print `text`, and put it between `<!-- name -->` and `<!-- /name -->` in each page that has them."""
    text = f"{text}\n\nMeasured on {measured_on or hardware()}."
    print(f"\n{name}\n\n{text}", flush=True)
    shown = False
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        before, opening, rest = page.read_text().partition(f"<!-- {name} -->")
        _, closing, after = rest.partition(f"<!-- /{name} -->")
        if closing:
            page.write_text(f"{before}{opening}\n{text}\n{closing}{after}")
            shown = True
    if not shown:
        print(f"No page has a section marked <!-- {name} -->, so this was only printed.")
