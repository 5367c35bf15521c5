"""Install the last commit as a wheel, an sdist and a git URL, each in a new environment, and use it there."""

import subprocess
import sys
import tempfile
from pathlib import Path

from toolchains import CHECKOUT, ENVIRONMENT, run

COMMAND = "from mulacc_service.cli import main; main()"
# It reaches the planes, the transforms, and integers of several words.
LIBRARY = """
import numpy as np, mulacc

a, p = np.arange(200 * 200).reshape(200, 200) ** 2, 2**31 - 1
print(np.array_equal(mulacc.matmul(a, a, field=p), a.astype(object) @ a % p))
print(np.array_equal(mulacc.polymul(a[0] % 7, a.ravel(), field=p), np.convolve(a[0] % 7, a.ravel()) % p))
big = [0, 1, -1, 2**63, -(2**63), 2**64, -(3**200)]
print(mulacc.polymul(np.array(big, object), [-3], field="Z").tolist() == [-3 * x for x in big])
"""
SERVICE = """
from importlib.resources import files
from fastapi.testclient import TestClient
from mulacc_service.app import app

with TestClient(app) as http:
    print(http.post("/polymul-acc", json={"field": 17, "a": [1, 2, 3], "b": [4, 5]}).json()["c"])
    print(*(http.get(path).status_code for path in ("/", "/static/page.js", "/docs")))
print(*(files(package).joinpath("py.typed").is_file() for package in ("mulacc", "mulacc_service")))
"""


def use_install(kind: str, python: Path, home: Path) -> None:
    """The command, the library and the service, with no other program on the PATH."""

    def output(*arguments: str) -> str:
        return run(python, "-c", *arguments, folder=home, PATH=str(home), MULACC_DATA_DIR=str(home / "data"))

    (home / "A.csv").write_text("1,2\n3,4\n")
    found = output(COMMAND, "matmul-acc", "A.csv", "A.csv", "--field", "17") + output(LIBRARY + SERVICE)
    print(f"{kind}: {output(COMMAND, '--version').strip()}", flush=True)
    if found != "7,10\n15,5\nTrue\nTrue\nTrue\n[4, 13, 5, 15]\n200 200 200\nTrue True\n":
        sys.exit(f"it gave {found.splitlines()}, which is wrong")


def check_install(kind: str, requirement: str | Path, scratch: Path) -> None:
    home = scratch / kind
    run(sys.executable, "-m", "venv", home, folder=scratch)
    run(home / "bin/pip", "install", "--no-compile", requirement, folder=home)
    run(home / "bin/mulacc", "--version", folder=home)
    use_install(kind, home / "bin/python", home)


def check_missing_compiler(sdist: Path, scratch: Path) -> None:
    command = (scratch / "wheel/bin/pip", "wheel", "--no-deps", "--no-cache-dir", sdist)
    environment = ENVIRONMENT | {"CXX": str(scratch / "no-compiler")}
    done = subprocess.run(command, cwd=scratch, env=environment, capture_output=True, text=True)
    said = " ".join((done.stdout + done.stderr).split())
    if done.returncode == 0 or "found no C++ compiler" not in said:
        sys.exit(f"without a compiler, the message is not clear:\n{said}")
    print("without a compiler: the message says what to install")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        clone = scratch / "clone"
        run("git", "clone", CHECKOUT, clone, folder=scratch)
        run(sys.executable, "-m", "build", "--outdir", scratch, clone, folder=scratch)
        [wheel], [sdist] = scratch.glob("*.whl"), scratch.glob("*.tar.gz")
        check_install("wheel", wheel, scratch)
        check_missing_compiler(sdist, scratch)
        check_install("sdist", sdist, scratch)
        check_install("git", f"git+{clone.as_uri()}", scratch)


if __name__ == "__main__":
    main()
