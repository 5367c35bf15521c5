"""The product commands, run through `main` as a shell would, and stopped by real signals."""

import io
import json
import os
import pty
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.main import get_command

import mulacc
from mulacc import machine
from mulacc.files.rules import RULES
from mulacc.running import calls
from mulacc.sharing import scratch
from mulacc.verbs import VERBS
from mulacc_service.cli import app, main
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
    assert command("--version")[:2] == (0, f"mulacc {mulacc.__version__} ({machine.active_isa()} kernels)\n")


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
    monkeypatch.setattr(scratch, "MOST_IN_MEMORY", 0)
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


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("syrk-acc A.csv --field 97", "5,11\n11,25\n"),
        ("syrk-acc A.csv --field Z --c B.csv --triangle upper --alpha -1", "0,-5\n7,-17\n"),
        ("square-acc A.csv --field 17 --algorithm strassen-winograd --threshold 1", "7,10\n15,5\n"),
        ("bilinear-acc u.csv v.csv --field 97 --formula karatsuba", "3,10,8\n"),
        ("bilinear-acc u.csv v.csv --field Z --formula complex.json --c u.csv --gamma 10,-1", "5,8\n"),
        ("bilinear-acc A.csv B.csv --field 97 --formula complex.json", "81,77\n22,40\n"),
    ],
)
def test_the_other_verbs(command, where, line, expected):
    Path("u.csv").write_text("1,2\n")
    Path("v.csv").write_text("3\n4\n")
    rows = [[1, 0], [0, 1], [1, 1]]
    Path("complex.json").write_text(
        json.dumps({"alpha": rows, "beta": rows, "mu": [[1, -1, 0], [-1, -1, 1]]})
    )
    assert command(f"{line} -q {where}") == (0, expected, "")


def test_the_other_verbs_into_a_file(command, where):
    np.save("C.npy", np.ones((2, 2), np.uint8))
    for verb in ("syrk", "square"):
        assert command(f"{verb}-acc A.csv --field 97 --into C.npy -q {where}") == (0, "", "")
    assert np.load("C.npy").tolist() == [[13, 22], [27, 48]]
    np.save("C.npy", np.ones((3, 2), np.uint8))
    assert command(f"bilinear-acc A.csv B.csv --field 97 --formula karatsuba --into C.npy {where}")[0] == 0
    assert np.load("C.npy").tolist() == [[6, 13], [23, 41], [22, 33]]


def test_a_formula_is_needed_and_takes_no_alpha(command):
    line = "bilinear-acc A.csv B.csv --field 17"
    assert command(line)[0] == command(f"{line} --formula karatsuba --alpha 2")[0] == 2
    assert "neither a file nor a built-in formula" in command(f"{line} --formula karatsuba.json")[2]
    assert "--gamma: '1.5'" in command(f"{line} --formula karatsuba --gamma 1,1.5,1")[2]


def test_an_ambiguous_file_is_refused_and_nothing_changes(command, where):
    Path("S.txt").write_text("3 2\n1 2\n3 4\n5 6\n")
    np.save("C.npy", np.ones((4, 2), np.uint8))
    line = f"matmul-acc S.txt A.csv --field 97 --into C.npy -q {where}"
    status, out, err = command(line)
    assert (status, out) == (1, "") and err.startswith("mulacc: S.txt: line 1") and "--no-header" in err
    assert (np.load("C.npy") == 1).all()
    assert command(f"{line} --no-header") == (0, "", "")
    assert np.load("C.npy").tolist() == [[10, 15], [8, 11], [16, 23], [24, 35]]


@pytest.mark.parametrize("verb", ["polymul-acc", "polydivmod"])
def test_polynomials_have_one_variable(command, verb):
    Path("f.txt").write_text("1 + 2t\n")
    assert "in t and x" in command(f"{verb} f.txt 1+x --field 7")[2]
    assert command(f"{verb} f.txt f.txt --field 7")[0] == 0


def test_the_length_of_a_series(command, where):
    assert command(f"series-divide 1+0x 1-x --field 7 --length 4 -q {where}") == (0, "1,1,1,1\n", "")


@pytest.mark.usefixtures("words")
def test_elimination_of_uint64_in_a_wide_field(command, where):
    line = f"linalg det A.npy --field 2^127-1 -q {where}"
    assert command(line) == command(f"{line} --no-limbs") == (0, f"{2**127 - 3}\n", "")
    assert "must be a matrix" in command(f"{line} --limbs")[2]


def test_elimination_of_a_sparse_file(command, where):
    Path("S.sms").write_text("3 3 M\n1 1 1\n0 0 0\n")
    assert command(f"linalg rank S.sms --field 2 -q {where}") == (0, "1\n", "")


def test_every_switch_that_the_library_names_exists():
    sources = "".join(path.read_text() for path in Path(mulacc.__file__).parent.rglob("*.py"))
    named = set(re.findall(r"(?<![\w-])--[a-z][a-z-]*[a-z](?![\w{-])", sources))
    named |= {f"--{no}{rule.switch}" for rule in RULES if rule.switch for no in ("", "no-")}
    assert {"--no-limbs", "--index"} <= named
    for verb in VERBS.values():
        flags = get_command(app).commands[verb.word()].params
        assert named <= {spelling for flag in flags for spelling in flag.opts + flag.secondary_opts}


@pytest.fixture
def words(command):
    for name in "AB":
        np.save(name, np.loadtxt(f"{name}.csv", np.uint64, delimiter=","))


@pytest.mark.usefixtures("words")
def test_uint64_files_without_a_c_need_the_switch(command, where, monkeypatch):
    line = f"matmul-acc A.npy B.npy --field Z -q {where}"
    out, refusal = "19,22\n43,50\n", command(line)
    assert refusal[:2] == (1, "") and "--no-limbs" in refusal[2]
    assert command(f"{line} --no-limbs") == (0, out, "")
    dot = (1 + (2 << 64)) * (5 + (6 << 64)) + (3 + (4 << 64)) * (7 + (8 << 64))
    assert command(f"{line} --limbs") == (0, f"{dot}\n", "")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("B.npy").read_bytes())))
    assert command(line.replace("B.npy", "- --no-limbs")) == (0, out, "")
    assert "--no-limbs" in command(line.replace("field Z", "field Z/2^128"))[2]
    assert command(line.replace("field Z", "field Z/2^128 --no-limbs")) == (0, out, "")
    assert command(f"square-acc A.npy --field Z -q {where}") == (0, "7,10\n15,22\n", "")
    assert "never limbs" in command("square-acc A.npy --field 17 --limbs")[2]


@pytest.mark.usefixtures("words")
@pytest.mark.parametrize("inputs", ["A.npy B.npy", "A.csv B.npy", "A.csv B.csv"])
@pytest.mark.parametrize(
    "c", [np.ones((2, 2), np.uint64), np.ones((2, 2), int), np.ones((2, 2, 1), np.uint64)]
)
def test_a_c_decides_between_limbs_and_values(command, where, inputs, c):
    np.save("C.npy", c)
    line = f"matmul-acc {inputs} --field Z -q {where}"
    # Only there does the other reading fit: a matrix times a vector of limbs, into a vector of limbs.
    both_fit = inputs == "A.csv B.npy" and c.dtype == np.uint64 and c.ndim == 2
    if both_fit:
        assert "--no-limbs" in command(f"{line} --c C.npy")[2]
    line += " --no-limbs" * both_fit
    assert command(f"{line} --c C.npy") == (0, "20,23\n44,51\n", "")
    assert command(f"{line} --into C.npy") == (0, "", "")
    assert np.load("C.npy").reshape(2, 2).tolist() == [[20, 23], [44, 51]]


def test_unsigned_values_stay_unsigned(command, where):
    np.save("a", np.array([2**63, 1], np.uint64))
    np.save("c", np.array([1, 2, 3], np.uint64))
    Path("b.json").write_text("[1, 0]")
    line = f"polymul-acc a.npy b.json --field Z --into c.npy --order descending -q {where}"
    assert command(line) == (0, "", "")
    assert command(line)[0] == command(f"{line} --alpha -2")[0] == 1
    assert np.load("c.npy").tolist() == [2**63 + 1, 3, 3]


def test_a_short_c_in_limbs_still_grows(command, where):
    np.save("p", np.array([[1], [2], [3]], np.uint64))
    assert command(f"polymul-acc p.npy p.npy --c p.npy --field Z --limbs -q {where}")[1] == "2,6,13,12,9\n"


@pytest.mark.parametrize("spelling", ["998244353", "bn254"])
@pytest.mark.parametrize("flags", ["", "--algorithm karatsuba --threshold 8", "--modulo x^100+x+1"])
def test_inputs_are_mapped_and_never_written(command, rng, monkeypatch, spelling, flags):
    field = mulacc.parse_field(spelling)
    a, b = (field.random(rng, (length,)) for length in (100, 90))
    np.save("a", a)
    np.save("b", b)
    before, seen, prepare = (Path("a.npy").read_bytes(), Path("b.npy").read_bytes()), {}, calls.prepare
    monkeypatch.setattr(calls, "prepare", lambda verb, given: seen.update(given) or prepare(verb, given))
    status, out, _ = command(f"polymul-acc a.npy b.npy --field {spelling} --workspace-bytes 0 {flags}")
    expected = np.convolve(*(np.array(field.to_ints(x), object) for x in (a, b)))
    if "modulo" in flags:
        expected, high = expected[:100], expected[100:]
        expected[:89] -= high
        expected[1:90] -= high
    assert (status, out) == (0, ",".join(map(str, expected % field.order)) + "\n")
    copied = "algorithm" in flags
    assert (seen["a"].flags.writeable, "a" in seen["private"]) == (copied, copied)
    assert before == (Path("a.npy").read_bytes(), Path("b.npy").read_bytes())


def test_advice_names_a_flag_that_works(command, where):
    np.save("p", np.ones(20_000, np.uint32))
    line = f"polymul-acc p.npy p.npy --field Z/2^32 {where}"
    _, out, err = command(f"{line} --workspace-bytes 0")
    assert out == ",".join(map(str, np.r_[1:20_000, 20_000:0:-1])) + "\n"
    status, again, err = command(f"{line} {re.search('advice +(--workspace-bytes auto)', err)[1]}")
    assert (status, again) == (0, out) and "advice" not in err
    assert command(f"{line} --workspace-bytes max")[0] == command(f"{line} --workspace-bytes -1")[0] == 2
