"""Run tests on the oldest version of each dependency that pyproject.toml allows. Arguments go to pytest.

The kernels are not compiled again: they are taken from the environment that runs this script.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

from mulacc import _kernels

CHECKOUT = Path(__file__).resolve().parents[1]
HOME = CHECKOUT / "build/oldest"
PYTHON = HOME / "bin/python"
# What meets the dependencies. The kernels' own tests need only NumPy, and take minutes.
TESTS = [
    *("tests/compatibility", "tests/service"),
    *(f"tests/core/{name}" for name in ("checks", "cluster", "fields", "files", "integers")),
]
# These need further tools.
LEFT_OUT = [
    "--ignore=tests/service/client/test_generated.py",
    "--ignore=tests/service/http/test_schemathesis.py",
    "--ignore=tests/service/static",
]
TOOLS = ["hypothesis", "pandas", "psutil", "pytest", "pytest-timeout", "python-flint", "scipy", "sympy"]


def uv(*arguments: str | Path) -> None:
    subprocess.run([sys.executable, "-m", "uv", "--quiet", *arguments], check=True)


def oldest(requirement: str) -> str:
    """The lower bound itself, so that one which cannot be installed beside the others is an error."""
    [bound] = [each.version for each in Requirement(requirement).specifier if each.operator == ">="]
    return f"{requirement},=={bound}"


def install() -> None:
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    pins = list(map(oldest, project["dependencies"] + project["optional-dependencies"]["dask"]))
    uv("venv", "--clear", "--python", sys.executable, HOME)
    uv("pip", "install", "--python", PYTHON, *pins, *TOOLS)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(HOME)}))
    for source in (CHECKOUT / "core/mulacc", CHECKOUT / "service/mulacc_service"):
        shutil.copytree(source, packages / source.name)
    shutil.copy(_kernels.__file__, packages / "mulacc")


def main() -> int:
    install()
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    command = [PYTHON, "-m", "pytest", "-q", *LEFT_OUT, *(sys.argv[1:] or TESTS)]
    return subprocess.run(command, cwd=CHECKOUT, env=environment).returncode


if __name__ == "__main__":
    sys.exit(main())
