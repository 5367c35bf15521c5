"""What this process may use of the machine: its cores, its memory and its instruction set."""

import contextlib
import ctypes
import functools
import math
import os
import re
import resource
import warnings
from collections.abc import Iterator
from pathlib import Path

from mulacc._kernels import isa

# Each set, and whose algorithms it runs: its own, unless it is a reference set.
_ALGORITHMS = {name: algorithms for name, (algorithms, _) in isa.built().items()}
_selected: str

# Those that are proved on hardware, and those that only tests select. Others must pass their known answers.
TRUSTED = {"portable", "avx2", *(name for name, algorithms in _ALGORITHMS.items() if algorithms != name)}
# arch_prctl(ARCH_REQ_XCOMP_PERM, XFEATURE_XTILEDATA). It holds for every thread, and for forked children.
_TILES_REQUEST = 158, 0x1023, 18

_CGROUP, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def instruction_sets() -> list[str]:
    """The kernels' instruction sets that this processor has, slowest first."""
    return [name for name in _ALGORITHMS if _runs_here(name)]


def testable_sets() -> list[str]:
    """`instruction_sets()`, then the reference sets that stand in for those that this processor lacks."""
    references = [name for name, algorithms in _ALGORITHMS.items() if algorithms != name]
    needed = [name for name in references if isa.supports(name) and not _runs_here(_ALGORITHMS[name])]
    return instruction_sets() + needed


def active_isa() -> str:
    """The set to plan for. Under a reference set, it is the one that is imitated."""
    return _ALGORITHMS[_selected]


def selected_isa() -> str:
    """The set whose code runs."""
    return _selected


def base_of(name: str) -> str:
    """The set whose code this one runs, but for its micro-kernels: itself, or the nearest whole one below."""
    built = isa.built()
    names = list(built)
    return next(other for other in names[names.index(name) :: -1] if not built[other][1])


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
    ask_for_tiles(name)
    _select(name)
    try:
        yield
    finally:
        _select(before)


def distrust(name: str, fault: str, instead: str) -> None:
    """Give up a set for another, and say why."""
    _select(instead)
    warnings.warn(f"mulacc uses its {instead} kernels, not those for {name}: {fault}", RuntimeWarning, 2)


def ask_for_tiles(name: str) -> str | None:
    """Linux's refusal, if this set needs AMX's tiles. With permission, every signal stack must be large."""
    if name != "amx" or ctypes.CDLL(None, use_errno=True).syscall(*map(ctypes.c_long, _TILES_REQUEST)) == 0:
        return None
    return f"Linux refused this process the tiles ({os.strerror(ctypes.get_errno())})"


def _runs_here(name: str) -> bool:
    return _ALGORITHMS.get(name) == name and isa.supports(name)


def _select(name: str) -> None:
    global _selected
    isa.select(name)
    _selected = name


@functools.cache
def available_threads(cgroup: Path = _CGROUP, membership: Path = _MEMBERSHIP) -> int:
    """The cores that this process may run on, cut down to the CPU quotas of its cgroups."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for folder in _cgroups("cpu", cgroup, membership):
        quota, period = (
            _numbers(folder, "cpu.max") or _numbers(folder, "cpu.cfs_quota_us", "cpu.cfs_period_us") or (0, 1)
        )
        if quota > 0:
            cores = min(cores, math.ceil(quota / period))
    return cores


def memory_limit(cgroup: Path = _CGROUP, membership: Path = _MEMBERSHIP) -> int | None:
    """The least limit of this process's cgroups, if that is less than the machine has."""
    limits = [limit for _, limit, _ in _memories(cgroup, membership) if limit < physical_memory()]
    return min(limits, default=None)


def free_memory(cgroup: Path = _CGROUP, membership: Path = _MEMBERSHIP) -> int:
    """The bytes that this process could take now: what the system, its cgroups and its own limits leave."""
    free = [_kibibytes("/proc/meminfo", "MemAvailable") or physical_memory() // 2]
    for folder, limit, used in _memories(cgroup, membership):
        with contextlib.suppress(OSError):
            # The usage counts cached files, which give way.
            stat = (folder / "memory.stat").read_text()
            cached = re.findall(r"^total_(?:in)?active_file (\d+)", stat, re.MULTILINE)
            cached = cached or re.findall(r"^(?:in)?active_file (\d+)", stat, re.MULTILINE)
            free.append(limit - used + sum(map(int, cached)))
    for kind, key in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            free.append(limit - _kibibytes("/proc/self/status", key))
    return max(min(free), 0)


def _cgroups(controller: str, root: Path, membership: Path) -> list[Path]:
    """The folders of this process's cgroup and of those above it, in either version of the layout."""
    paths = {"": "/", controller: "/"}
    with contextlib.suppress(OSError):
        for line in membership.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            paths |= dict.fromkeys(paths.keys() & controllers.split(","), path)
    # In a container the path may be the host's, which is absent, and the root is then the container's own.
    own = {name: Path(path.lstrip("/")) for name, path in paths.items()}
    return [root / name / each for name, path in own.items() for each in (path, *path.parents)]


def _memories(root: Path, membership: Path) -> Iterator[tuple[Path, int, int]]:
    """Each cgroup that limits memory, with its limit and its usage."""
    for folder in _cgroups("memory", root, membership):
        if limit := _numbers(folder, "memory.max") or _numbers(folder, "memory.limit_in_bytes"):
            used = _numbers(folder, "memory.current") or _numbers(folder, "memory.usage_in_bytes") or [0]
            yield folder, limit[0], used[0]


def _numbers(folder: Path, *names: str) -> list[int]:
    """None at all if a file is absent, or says "max"."""
    try:
        return [int(word) for name in names for word in (folder / name).read_text().split()]
    except (OSError, ValueError):
        return []


def _kibibytes(path: str, key: str) -> int:
    """In bytes, a line of a file in /proc, or 0."""
    with contextlib.suppress(OSError):
        if found := re.search(rf"^{key}:\s*(\d+)", Path(path).read_text(), re.MULTILINE):
            return int(found[1]) << 10
    return 0


def physical_memory() -> int:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


select_isa(os.environ.get("MULACC_ISA", "").strip().lower() or instruction_sets()[-1])
