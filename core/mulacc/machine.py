"""What this process may use of the machine: its cores and its instruction set."""

import functools
import math
import os
from pathlib import Path

from mulacc._kernels import isa

_active = isa.best_isa().name


def instruction_sets() -> list[str]:
    """The kernels' instruction sets that this processor has, slowest first."""
    return [each.name for each in isa.Isa if each.value <= isa.best_isa().value]


def active_isa() -> str:
    return _active


def select_isa(name: str) -> None:
    """Run later products on this instruction set. No product may be running."""
    global _active
    if name not in instruction_sets():
        raise ValueError(f"MULACC_ISA is {name!r}, but this processor runs {', '.join(instruction_sets())}")
    isa.set_isa(isa.Isa[name])
    _active = name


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


def physical_memory() -> int:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


select_isa(os.environ.get("MULACC_ISA", "").strip().lower() or _active)
