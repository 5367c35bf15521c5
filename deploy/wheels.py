"""Write wheels to dist/, and use each where there is no compiler. Usage: wheels.py [x86_64] [aarch64]"""

import hashlib
import platform
import re
import shutil
import sys
import tempfile
import time
import zipfile
from pathlib import Path

from check_installs import use_install
from toolchains import CHECKOUT, CONDA_PLATFORMS, Python, build_wheel, conda, run

DIST = CHECKOUT / "dist"
GLIBC = "2.28"
# Python 3.11 needs a wheel of its own, and the stable ABI of 3.12 serves the rest.
STABLE_ABIS = {"3.11": "", "3.12": "cp312"}
# The system's C++ library may be older than the compiler's. Its unwinder must be the one that is used, since
# that is what ends a daemon thread.
LINKING = "-static-libstdc++ -Wl,--exclude-libs,ALL"


def compilers(machine: str) -> Path:
    target = CONDA_PLATFORMS[machine]
    home = conda(f"gcc-{machine}", f"gxx_impl_{target}=14", f"sysroot_{target}={GLIBC}")
    # Or all that it links would look for libraries in this folder.
    for specs in home.glob("lib/gcc/*/*/specs"):
        specs.write_text(re.sub(r"%\{!static:-rpath [^}]*\}", "", specs.read_text()))
    return home


def python(machine: str, version: str) -> Python:
    home = conda(
        f"python-{version}-{machine}",
        "python" if version == "newest" else f"python={version}",
        machine=machine,
    )
    return Python(home / "bin/python3", machine, compilers(machine) / f"{machine}-conda-linux-gnu/sysroot")


def build(machine: str, version: str) -> Path:
    compiler = compilers(machine) / f"bin/{machine}-conda-linux-gnu-g++"
    settings = {"wheel.py-api": STABLE_ABIS[version], "cmake.define.CMAKE_MODULE_LINKER_FLAGS": LINKING}
    built = build_wheel(python(machine, version), compiler, CHECKOUT / f"build/wheel-{machine}", settings)
    with zipfile.ZipFile(built) as archive:
        if telling := [name for name in archive.namelist() if bytes(CHECKOUT) in archive.read(name)]:
            sys.exit(f"{CHECKOUT} is named in {', '.join(telling)}")
    return audited(built)


def audited(wheel: Path) -> Path:
    """In dist/, tagged with the oldest glibc that it runs on. auditwheel takes no foreign tag."""
    with tempfile.TemporaryDirectory() as folder:
        run("auditwheel", "repair", "--only-plat", "--wheel-dir", folder, wheel, AUDITWHEEL_PLAT="auto")
        (tagged,) = Path(folder).iterdir()
        minors = re.findall(r"manylinux_2_(\d+)_", tagged.name)
        if not minors or max(map(int, minors)) > int(GLIBC.removeprefix("2.")):
            sys.exit(f"{tagged.name} needs a glibc past {GLIBC}")
        return Path(shutil.copy(tagged, DIST))


def check(wheel: Path, interpreter: Python) -> None:
    """With nothing on the PATH, and so no compiler."""
    with tempfile.TemporaryDirectory() as name:
        home, timing = Path(name), "emulated"
        if interpreter.machine == platform.machine():
            run(interpreter.binary, "-m", "venv", home)
            executable, start = home / "bin/python", time.monotonic()
            run(executable, "-m", "pip", "install", "--no-cache-dir", "--only-binary=:all:", wheel, PATH=name)
            timing = f"installed with its dependencies in {time.monotonic() - start:.0f} s"
        else:
            executable = interpreter.launcher("check", wheel)
        use_install(f"{wheel.name} on Python {interpreter.version}, {timing}", executable, home)


def list_sources() -> str:
    """For `sha256sum --check`. The Dockerfile takes a wheel only while the sources are still these."""
    files = [path for top in ("core", "service") for path in (CHECKOUT / top).rglob("*") if path.is_file()]
    files = [path for path in files if path.suffix not in (".pyc", ".so")] + [CHECKOUT / "pyproject.toml"]
    lines = (
        f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.relative_to(CHECKOUT)}\n" for path in files
    )
    return "".join(sorted(lines))


def main(machines: list[str]) -> None:
    if not set(machines) <= set(CONDA_PLATFORMS):
        sys.exit(__doc__)
    sources, record = list_sources(), DIST / "sources.sha256"
    if not record.exists() or record.read_text() != sources:
        for stale in DIST.glob("mulacc-*manylinux*.whl"):
            stale.unlink()
    DIST.mkdir(exist_ok=True)
    record.write_text(sources)
    for machine in machines:
        print(f"Building for {machine}. It takes a few minutes.", flush=True)
        for version, abi in STABLE_ABIS.items():
            wheel = build(machine, version)
            for each in (version, "newest") if abi else (version,):
                check(wheel, python(machine, each))


if __name__ == "__main__":
    main(sys.argv[1:] or list(CONDA_PLATFORMS))
