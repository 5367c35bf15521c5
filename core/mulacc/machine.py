"""What this process may use of the machine: its cores and its instruction set."""

import contextlib
import functools
import math
import os
import re
import resource
from collections.abc import Iterator
from pathlib import Path

from mulacc._kernels import isa

# Each set, and whose algorithms it runs: its own, unless it is a reference set.
_ALGORITHMS = {name: algorithms for name, (algorithms, _) in isa.built().items()}
_selected: str


def instruction_sets() -> list[str]:
    """The kernels' instruction sets that this processor has, slowest first."""
    return [name for name in _ALGORITHMS if _runs_here(name)]


def testable_sets() -> list[str]:
    """`instruction_sets()`, then the reference sets that stand in for those that this processor lacks."""
    references = [name for name, algorithms in _ALGORITHMS.items() if algorithms != name]
    return instruction_sets() + [name for name in references if not _runs_here(_ALGORITHMS[name])]


def active_isa() -> str:
    """The set to plan for. Under a reference set, it is the one that is imitated."""
    return _ALGORITHMS[_selected]


def select_isa(name: str) -> None:
    """Run later products on this instruction set. No product may be running."""
    if not _runs_here(name):
        raise ValueError(f"MULACC_ISA is {name!r}, but this processor runs {', '.join(instruction_sets())}")
    _select(name)


@contextlib.contextmanager
def using_isa(name: str) -> Iterator[None]:
    """Run the block's products on one of `testable_sets()`. No other product may be running."""
    if name not in testable_sets():
        raise ValueError(f"{name!r} is not one of the instruction sets {', '.join(testable_sets())}")
    before = _selected
    _select(name)
    try:
        yield
    finally:
        _select(before)


def _runs_here(name: str) -> bool:
    """Asking about a set may change the process: AMX needs larger signal stacks from then on."""
    return _ALGORITHMS.get(name) == name and isa.supports(name)


def _select(name: str) -> None:
    global _selected
    isa.select(name)
    _selected = name


@functools.cache
def available_threads(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    """The cores that this process may run on, cut down to its container's CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        try:
            quota, period = map(int, " ".join((cgroup / name).read_text() for name in names).split())
        except (OSError, ValueError):
            continue
        if quota > 0:
            return min(cores, math.ceil(quota / period))
    return cores


def free_memory(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    """The bytes that this process could take now: what the system, its container and its own limits leave."""
    free = [_kibibytes("/proc/meminfo", "MemAvailable") or physical_memory() // 2]
    for names in (
        ("memory.max", "memory.current"),
        ("memory/memory.limit_in_bytes", "memory/memory.usage_in_bytes"),
    ):
        with contextlib.suppress(OSError, ValueError):
            limit, used = (int((cgroup / name).read_text()) for name in names)
            # The usage counts cached files, which give way.
            stat = (cgroup / names[0]).with_name("memory.stat").read_text()
            cached = sum(map(int, re.findall(r"^(?:in)?active_file (\d+)", stat, re.MULTILINE)))
            free.append(limit - used + cached)
    for kind, key in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            free.append(limit - _kibibytes("/proc/self/status", key))
    return max(min(free), 0)


def _kibibytes(path: str, key: str) -> int:
    """In bytes, a line of a file in /proc, or 0."""
    with contextlib.suppress(OSError):
        if found := re.search(rf"^{key}:\s*(\d+)", Path(path).read_text(), re.MULTILINE):
            return int(found[1]) << 10
    return 0


def physical_memory() -> int:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


select_isa(os.environ.get("MULACC_ISA", "").strip().lower() or instruction_sets()[-1])
