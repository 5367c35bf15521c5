"""The product commands, run through `main` as a shell would, and stopped by real signals."""

import io
import json
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mulacc
from mulacc_service.cli import files, main
from tests.support.server import server  # noqa: F401

P = 2**61 - 1


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder with A.csv and B.csv, and gives its status, output and errors."""
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path))
    monkeypatch.chdir(tmp_path)
    Path("A.csv").write_text("1,2\n3,4\n")
    Path("B.csv").write_text("5,6\n7,8\n")

    def run(line):
        monkeypatch.setattr(sys, "argv", ["mulacc", *line.split()])
        with pytest.raises(SystemExit) as ending:
            main()
        out, err = capsys.readouterr()
        return (
            (1, out, err + ending.value.code)
            if isinstance(ending.value.code, str)
            else (ending.value.code, out, err)
        )

    return run


@pytest.fixture(params=["local", "url"])
def where(request):
    return f"--url {request.getfixturevalue('server').url}" if request.param == "url" else ""


def test_version(command):
    assert command("--version")[:2] == (0, f"mulacc {mulacc.__version__}\n")


def test_the_result_is_printed_and_the_metrics_kept_apart(command, where):
    status, out, err = command(f"matmul-acc A.csv B.csv --field 17 {where}")
    assert (status, out) == (0, "2,5\n9,16\n")
    assert "classical: 8 mul" in err


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("polymul-acc row.txt column.CSV --field 17", "4,13,5,15\n"),
        ("polymul-acc row.txt column.CSV --field 17 --c ones.json", "5,14,6,16,1\n"),
        ("polymul-acc row.txt column.CSV --field 17 --c ones.json --order descending", "1,5,14,6,16\n"),
        ("polymul-acc row.txt column.CSV --field 17 --c column.CSV", "8,1,5,15\n"),
        ("polymul-acc row.txt column.CSV --field 17 --modulo x^2+1", "16,15\n"),
        ("matmul-acc A.csv B.csv --field Z --c A.csv --alpha -1 --beta 0x10", "-3,10\n5,14\n"),
        ("matmul-acc A.csv B.csv --field bn254 --format json", '[["19","22"],["43","50"]]\n'),
        ("matmul-acc A.csv - --field 17 --algorithm strassen-winograd --threshold 1 --verify", "2,1\n4,3\n"),
    ],
)
def test_options(command, where, monkeypatch, line, expected):
    Path("row.txt").write_text("1 2 3")
    Path("column.CSV").write_bytes("4\r\n5\r\n".encode("utf-16"))
    Path("ones.json").write_text("[1, 1, 1, 1, 1]")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"[0 1]\n[1 0]")))
    assert command(f"{line} -q {where}") == (0, expected, "")


@pytest.mark.parametrize("algorithm", ["auto", "strassen-winograd --threshold 16"])
def test_into_a_file(command, where, rng, monkeypatch, algorithm):
    monkeypatch.setattr(files, "_IN_MEMORY", 0)
    a, b, c = rng.integers(P, size=(3, 130, 130))
    for name, array in {"A": a, "B": -b, "C": np.asfortranarray(c)}.items():
        np.save(name, array)
    inputs = Path("A.npy").read_bytes(), Path("B.npy").read_bytes()
    status, out, err = command(
        f"matmul-acc A.npy B.npy --into C.npy --field {P} --algorithm {algorithm} {where}"
    )
    assert (status, out) == (0, "") and " 0 journal bytes" not in err
    assert np.array_equal(np.load("C.npy"), (c - a.astype(object) @ b.astype(object)) % P)
    assert inputs == (Path("A.npy").read_bytes(), Path("B.npy").read_bytes())
    assert not list(Path().glob("*journal"))


def test_output_files(command):
    for name in ("C.NPY", "C.json", "A.csv"):
        assert command(f"matmul-acc A.csv B.csv --field 97 -o {name}")[:2] == (0, "")
    assert np.load("C.NPY").tolist() == json.loads(Path("C.json").read_text()) == [[19, 22], [43, 50]]
    assert Path("A.csv").read_text() == "19,22\n43,50\n"
    command("matmul-acc B.csv B.csv --field Z -o Z.npy")
    assert np.load("Z.npy").tolist() == [[[67], [78]], [[91], [106]]]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("hole.csv B.csv --field 17 --into C.npy", "hole.csv: line 2, column 1: a value is missing"),
        ("absent.csv B.csv --field 17", "absent.csv: No such file"),
        ("A.csv B.csv --field 256", "GF(2^8)"),
        ("A.csv B.csv --field 17 --alpha 1.5", "--alpha: '1.5' is not an integer"),
        ("A.csv B.csv --field 257 --into C.npy", "uint8"),
        ("A.csv B.csv --field 7 --into C.npy", "9"),
        ("A.csv B.csv --field 17 --into C.npy --algorithm karatsuba", "karatsuba"),
        ("A.csv C.npy --field 17 --into C.npy", "both an input"),
        ("A.csv B.csv --field 17 --into B.csv", "--into takes a .npy file"),
        ("A.csv B.csv --field 17 --into absent.npy", "--output makes a new one"),
        ("A.csv B.csv --field 17 -o C.xlsx", "--format"),
    ],
)
def test_a_refusal_is_one_line_and_changes_nothing(command, where, line, message):
    Path("hole.csv").write_text("1,2\n,4\n")
    np.save("C.npy", np.full((2, 2), 9, np.uint8))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, out, err = command(f"matmul-acc {line} {where}")
    assert (status, out) == (1, "")
    assert message in err and "\n" not in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("stop", "remote"), [(signal.SIGINT, False), (signal.SIGKILL, False), (signal.SIGTERM, True)]
)
def test_a_stop_midway_leaves_every_file_whole(command, request, rng, stop, remote):
    for name in "ABC":
        np.save(name, rng.integers(P, size=(2048, 2048)))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    line = f"matmul-acc A.npy B.npy --into C.npy --field {P} --workspace-bytes 0 --threads 1"
    line += " --algorithm strassen-winograd --threshold 4"
    line += f" --url {request.getfixturevalue('server').url}" if remote else ""
    screen, terminal = pty.openpty()
    arguments = [sys.executable, "-m", "mulacc_service", *line.split()]
    with subprocess.Popen(arguments, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(terminal)
        shown = b""
        while b"multiplying" not in shown:
            shown += os.read(screen, 4096)
        assert remote or Path("C.npy").read_bytes() != before[Path("C.npy")]
        process.send_signal(stop)
    os.close(screen)
    if stop == signal.SIGKILL:
        assert "rolled back" in command("matmul-acc C.npy A.csv --field 17")[2]
    else:
        assert process.returncode == 130
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
    if remote:
        assert "tmp-" not in request.getfixturevalue("server").http.get("/buffers?limit=1000").text


def test_compile(command):
    matrices = {
        "L": "3 2 M\n1 1 1\n2 1 1\n2 2 −1\n3 2 1\n",
        "P": "3 3 M\n1 1 1\n2 1 1\n2 2 -1\n2 3 1\n3 3 1\n",
    }
    for name, text in matrices.items():
        Path(f"{name}.SMS").write_bytes((text + "0 0 0\n").replace("\n", "\r\n").encode("utf-16"))
    answer = json.loads(command("compile L.SMS L.SMS P.SMS --json")[1])
    assert (answer["kind"], answer["counts"]["products"]) == ("polynomial", 3)
    assert answer["listing"] in command("compile L.SMS L.SMS P.SMS")[1]
    assert command("compile L.SMS A.csv P.SMS")[2].startswith("mulacc: A.csv: ")


def test_a_bad_setting_is_named(command):
    assert "--port (or MULACC_PORT)" in command("serve --port many")[2]


def test_bits_and_row_numbers_have_switches(command):
    Path("G.txt").write_text("12\n01\n")
    assert command("matmul-acc G.txt G.txt --field 3 --bits --quiet") == (0, "1,1\n0,1\n", "")
    Path("N.csv").write_text("1,1,2\n2,3,4\n")
    assert command("matmul-acc N.csv N.csv --field 97 --index --quiet") == (0, "7,10\n15,22\n", "")
