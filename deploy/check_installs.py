"""Install the last commit as a wheel, an sdist and a git URL, each in a new environment, and use it there."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
# Nothing of the checkout may be importable.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
SERVICE = """
from importlib.resources import files
from fastapi.testclient import TestClient
from mulacc_service.app import app

with TestClient(app) as http:
    print(http.post("/polymul-acc", json={"field": 17, "a": [1, 2, 3], "b": [4, 5]}).json()["c"])
    print(*(http.get(path).status_code for path in ("/", "/static/page.js", "/docs")))
print(*(files(package).joinpath("py.typed").is_file() for package in ("mulacc", "mulacc_service")))
"""


def run(*command: str | Path, folder: Path, succeeds: bool = True, **settings: str) -> str:
    """The standard output, or of a command that must fail, all its output."""
    done = subprocess.run(command, cwd=folder, env=ENVIRONMENT | settings, capture_output=True, text=True)
    if (done.returncode == 0) != succeeds:
        sys.exit(f"{command} ended with status {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout if succeeds else done.stdout + done.stderr


def check_install(kind: str, requirement: str | Path, scratch: Path) -> None:
    home = scratch / kind
    run(sys.executable, "-m", "venv", home, folder=scratch)
    run(home / "bin/pip", "install", "--no-compile", requirement, folder=home)
    (home / "A.csv").write_text("1,2\n3,4\n")
    version = run(home / "bin/mulacc", "--version", folder=home)
    found = run(home / "bin/mulacc", "matmul-acc", "A.csv", "A.csv", "--field", "17", folder=home)
    found += run(home / "bin/python", "-c", SERVICE, folder=home, MULACC_DATA_DIR=str(home / "data"))
    print(f"{kind}: {version.strip()} gave {found.splitlines()}", flush=True)
    if found != "7,10\n15,5\n[4, 13, 5, 15]\n200 200 200\nTrue True\n":
        sys.exit("that is wrong")


def check_missing_compiler(sdist: Path, scratch: Path) -> None:
    command = (scratch / "wheel/bin/pip", "wheel", "--no-deps", "--no-cache-dir", sdist)
    said = " ".join(run(*command, folder=scratch, succeeds=False, CXX=str(scratch / "no-compiler")).split())
    if "found no C++ compiler" not in said:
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
