"""Limits that cgroups set, at any depth and in both layouts."""

import pytest

from mulacc import machine

GIB = 1 << 30
LAYOUTS = {
    "0::/system.slice/mulacc.service\n": {
        "system.slice/cpu.max": "50000 100000",
        "system.slice/mulacc.service/cpu.max": "max 100000",
        "system.slice/memory.max": "max",
        "system.slice/mulacc.service/memory.max": GIB,
        "system.slice/mulacc.service/memory.current": GIB,
        "system.slice/mulacc.service/memory.stat": "anon 1\ninactive_file 4096\n",
    },
    "4:cpu,cpuacct:/a/b\n3:memory:/docker/absent\n": {
        "cpu/a/b/cpu.cfs_quota_us": 100000,
        "cpu/a/b/cpu.cfs_period_us": 100000,
        "cpu/cpu.cfs_quota_us": -1,
        "cpu/cpu.cfs_period_us": 100000,
        "memory/memory.limit_in_bytes": GIB,
        "memory/memory.usage_in_bytes": GIB,
        "memory/memory.stat": "inactive_file 1\ntotal_inactive_file 4096\n",
    },
}


@pytest.mark.parametrize("membership", LAYOUTS, ids=["v2", "v1"])
def test_nested_limits(tmp_path, monkeypatch, membership):
    monkeypatch.setattr(machine.os, "sched_getaffinity", lambda _: range(8))
    for name, text in {"own": membership, **LAYOUTS[membership]}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(str(text))
    places = tmp_path, tmp_path / "own"
    assert machine.available_threads(*places) == 1
    assert (machine.memory_limit(*places), machine.free_memory(*places)) == (GIB, 4096)
    assert (machine.available_threads(tmp_path / "none"), machine.memory_limit(tmp_path / "none")) == (
        8,
        None,
    )
