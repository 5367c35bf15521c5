"""Builds the C++ peers for this processor, where their libraries are installed."""

import ctypes
import functools
import subprocess
from pathlib import Path

from benchmarks.harness import ROOT

BUILT = ROOT / "build" / "peers"


@functools.cache
def peer_library(name: str, *flags: str) -> ctypes.CDLL | None:
    """benchmarks/NAME.cpp as a library, or None if it does not compile here."""
    source = Path(__file__).with_name(f"{name}.cpp")
    built = BUILT / f"{name}{''.join(flags)}.so"
    if not built.exists() or built.stat().st_mtime < source.stat().st_mtime:
        BUILT.mkdir(parents=True, exist_ok=True)
        command = ["c++", "-O2", "-w", "-shared", "-fPIC", str(source), "-o", str(built), *flags]
        if subprocess.run(command, capture_output=True, check=False).returncode:
            return None
    return ctypes.CDLL(str(built))
