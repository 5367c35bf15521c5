"""Compilers and Pythons for other platforms, fetched into build/toolchains, and a wheel built with them."""

import os
import platform
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
HOME = CHECKOUT / "build/toolchains"
CONDA_PLATFORMS = {"x86_64": "linux-64", "aarch64": "linux-aarch64"}
HOW_TO_INSTALL = {
    "micromamba": "see https://mamba.readthedocs.io/en/latest/installation/micromamba-installation.html",
    "qemu-aarch64": "apt-get install qemu-user",
    "qemu-x86_64": "apt-get install qemu-user",
    "aarch64-linux-gnu-g++": "apt-get install g++-aarch64-linux-gnu",
    "apt-get": "this check runs on Debian",
}
# Nothing of the checkout may be importable, and the environment's own cmake and ninja come first.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
ENVIRONMENT["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])


def run(*command: str | Path, folder: Path = CHECKOUT, **settings: str) -> str:
    """Its standard output. If it fails, so does this script."""
    done = subprocess.run(command, cwd=folder, env=ENVIRONMENT | settings, capture_output=True, text=True)
    if done.returncode:
        line = shlex.join(map(str, command))
        sys.exit(f"{line} ended with status {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def program(name: str) -> str:
    return shutil.which(name) or sys.exit(f"{name} is not installed: {HOW_TO_INSTALL[name]}")


def conda(name: str, *packages: str, machine: str = platform.machine()) -> Path:
    """A folder with these packages of conda-forge. It is kept for the next time."""
    folder = HOME / name
    if not (folder / "done").exists():
        shutil.rmtree(folder, ignore_errors=True)
        where = ("--prefix", folder, "--root-prefix", HOME / "conda", "--platform", CONDA_PLATFORMS[machine])
        channel = ("--override-channels", "--channel=conda-forge")
        run(
            program("micromamba"), "create", "--yes", *where, *channel, *packages, CONDA_OVERRIDE_GLIBC="2.28"
        )
        (folder / "done").touch()
    return folder


def debian_arm64(*packages: str) -> Path:
    """A folder with these packages and all that they need, unpacked. The system's own are not touched."""
    folder, state = HOME / "debian-arm64", HOME / "apt"
    if not (folder / "done").exists():
        for partial in ("lists", "archives"):
            (state / partial / "partial").mkdir(parents=True, exist_ok=True)
        (state / "status").touch()
        options = [
            "APT::Architecture=arm64",
            "APT::Architectures=arm64",
            f"Dir::State::status={state}/status",
        ]
        options += [f"Dir::State={state}", f"Dir::Cache={state}", f"Dir::Cache::archives={state}/archives"]
        apt = [program("apt-get"), *(word for option in options for word in ("-o", option))]
        run(*apt, "update")
        run(*apt, "install", "--download-only", "--no-install-recommends", "--yes", *packages)
        for package in (state / "archives").glob("*.deb"):
            run("dpkg-deb", "--extract", package, folder)
        (folder / "done").touch()
    return folder


@dataclass(frozen=True)
class Python:
    """`system` holds the C library for one that must be emulated."""

    binary: Path
    machine: str
    system: Path

    @property
    def version(self) -> str:
        return self.binary.resolve().name.removeprefix("python")

    def launcher(self, name: str, *requirements: str | Path) -> Path:
        """A script that starts this Python with these packages and no others. It is its `sys.executable`."""
        packages, script = (
            self.binary.parents[1] / f"packages-{name}",
            self.binary.with_name(f"python-{name}"),
        )
        shutil.rmtree(packages, ignore_errors=True)
        target = f"--python-platform={self.machine}-manylinux_2_28", f"--python-version={self.version}"
        uv = sys.executable, "-m", "uv", "pip", "install", f"--python={sys.executable}", "--only-binary=:all:"
        run(*uv, *target, "--target", packages, *requirements)
        start = [str(self.binary)]
        if self.machine != platform.machine():
            start = [program(f"qemu-{self.machine}"), "-L", str(self.system), "-0", str(script), *start]
        script.write_text(
            f'#!/bin/sh\nPYTHONPATH={shlex.quote(str(packages))} exec {shlex.join(start)} "$@"\n'
        )
        script.chmod(0o755)
        return script


def build_wheel(python: Python, compiler: str | Path, folder: Path, settings: dict[str, str]) -> Path:
    """The backend runs in that Python, so it names the wheel and finds the headers as it would at home.

    `folder` keeps the objects, which wheels for several Pythons share.
    """
    backend = python.launcher("build", "scikit-build-core>=0.11", "nanobind>=2.4")
    settings = {"build-dir": str(folder), "cmake.define.Python_EXECUTABLE": str(backend), **settings}
    if python.machine != platform.machine():
        settings["cmake.define.CMAKE_SYSTEM_NAME"] = "Linux"
        settings["cmake.define.CMAKE_SYSTEM_PROCESSOR"] = python.machine
    (folder / "CMakeCache.txt").unlink(missing_ok=True)
    call = f"from scikit_build_core.build import build_wheel; print(build_wheel({str(folder)!r}, {settings}))"
    return folder / run(backend, "-c", call, CXX=str(compiler)).split()[-1]
