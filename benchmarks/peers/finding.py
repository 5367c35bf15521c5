"""Finds installed libraries, and compiles our drivers against them."""

import ctypes
import ctypes.util
import functools
import hashlib
import os
import subprocess
import sys
from pathlib import Path

from benchmarks.harness import processor

PREFIXES = [Path(each) for each in os.environ.get("MULACC_PEERS", "").split(os.pathsep) if each]
FOLDERS = [prefix / name for prefix in PREFIXES for name in ("lib", "lib64") if (prefix / name).is_dir()]
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "mulacc" / "peers"


class Missing(Exception):
    """A peer cannot be used here. The message says why."""


@functools.cache
def library(name: str) -> ctypes.CDLL:
    """libNAME from the first prefix in `MULACC_PEERS` that has it, or else from the system."""
    paths = (str(path) for folder in FOLDERS for path in sorted(folder.glob(f"lib{name}.so*")))
    if not (path := next(paths, None) or ctypes.util.find_library(name)):
        raise Missing(f"lib{name} is not installed")
    # ctypes would resolve every symbol at once, and Kyber's library leaves its hashes to the application.
    loader = ctypes.CDLL(None)
    loader.dlopen.restype, loader.dlerror.restype = ctypes.c_void_p, ctypes.c_char_p
    if not (handle := loader.dlopen(os.fsencode(path), os.RTLD_LAZY)):
        raise Missing(loader.dlerror().decode())
    return ctypes.CDLL(path, handle=handle)


def loaded_file(name: str) -> Path:
    """The file behind libNAME, which this process has loaded. A wheel's own copy does not count."""
    paths = (Path(line.split(maxsplit=5)[-1]) for line in Path("/proc/self/maps").read_text().splitlines())
    stems = (f"lib{name}.so", f"lib{name}-")
    return next(path for path in paths if path.name.startswith(stems) and path.parent.suffix != ".libs")


def cached(*key: object) -> Path:
    """Where to keep what depends only on `key`. Checkouts share it, since FFLAS takes a minute to compile."""
    CACHE.mkdir(parents=True, exist_ok=True)
    return CACHE / hashlib.sha256(repr(key).encode()).hexdigest()[:24]


def architecture() -> str:
    """The drivers' `-march`: the processor's own, unless `MULACC_ISA` holds mulacc to AVX2."""
    return "haswell" if os.environ.get("MULACC_ISA") == "avx2" else "native"


@functools.cache
def driver(name: str, *libraries: str) -> ctypes.CDLL:
    """Our NAME.cpp, linked with those libraries."""
    source = Path(__file__).with_name(f"{name}.cpp")
    flags = ["-std=c++20", "-O2", f"-march={architecture()}", "-w", "-shared", "-fPIC"]
    flags += [f"-I{prefix}/include" for prefix in PREFIXES]
    flags += [flag for folder in FOLDERS for flag in (f"-L{folder}", f"-Wl,-rpath,{folder}")]
    flags += [f"-l{each}" for each in libraries]
    built = cached(source.read_text(), flags, processor()).with_suffix(".so")
    if not built.exists():
        print(f"Compiling {source.name}", file=sys.stderr)
        partial = built.with_suffix(f".{os.getpid()}")
        done = subprocess.run(["c++", source, "-o", partial, *flags], capture_output=True, text=True)
        if done.returncode:
            causes = [line.partition("error: ")[2] for line in done.stderr.splitlines() if "error: " in line]
            raise Missing(f"{source.name} does not compile: {causes[0] if causes else done.stderr}")
        partial.replace(built)
    try:
        return ctypes.CDLL(str(built))
    except OSError as error:
        raise Missing(f"{error}. Delete {built} to compile it again") from error


def openblas(user: ctypes.CDLL) -> str:
    """The BLAS that a library is linked with. OpenBLAS names the kernel that it chose."""
    if not hasattr(user, "openblas_get_config"):
        return "a BLAS" if hasattr(user, "cblas_dgemm") else "no BLAS"
    user.openblas_get_config.restype = user.openblas_get_corename.restype = ctypes.c_char_p
    version = b" ".join(user.openblas_get_config().split()[:2])
    return f"{version.decode()} on its {user.openblas_get_corename().decode()} kernel"
