"""A switch that one file needs never changes how another is read."""

import io
import re
import sys
from pathlib import Path

import pytest

from tests.service.cli.test_products import command  # noqa: F401

FILES = {
    "named": "size\n1\n2\n",
    "sized": "3\n7\n8\n9\n",
    "clean": "4\n5\n7\n",
    "numbered": "0,7\n1,9\n2,4\n",
    "pair": "2,3\n",
    "digits": "120\n",
    "ten": "10\n",
    "list": "[1, 0]",
}


@pytest.fixture
def run(command):  # noqa: F811
    for name, content in FILES.items():
        Path(name).write_text(content)
    return lambda line: command(f"{line} -q")


@pytest.mark.parametrize(
    ("line", "switch", "own", "expected"),
    [
        ("named clean --field 17", "--header", "--header-a", "4,13,0,14\n"),
        ("clean sized --field 101", "--header", "--header-b", "28,67,24,0,63\n"),
        ("list clean --c sized --field 101", "--header", "--header-c", "11,13,16,0\n"),
        ("numbered pair --field 101", "--index", "--index-a", "14,39,35,12\n"),
        ("digits ten --field 3", "--bits", "--bits-a", "1,2,0\n"),
    ],
)
def test_a_general_switch_does_not_cut_a_clean_file(run, line, switch, own, expected):
    status, out, err = run(f"polymul-acc {line} {switch}")
    assert (status, out) == (1, "")
    assert f"pass {own} instead" in err
    assert run(f"polymul-acc {line} {own}") == (0, expected, "")


def test_a_refusal_names_the_switch_of_its_own_file(run):
    err = run("polymul-acc clean sized --field 101")[2]
    assert re.findall(r"--[\w-]+", err) == ["--header-b", "--no-header-b"]
    assert re.findall(r"--[\w-]+", run("linalg rank sized --field 101")[2]) == ["--header", "--no-header"]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("named sized --header", "7,22,25,18\n"),
        ("- sized --header", "7,22,25,18\n"),
        ("list clean --header", "5,7,0\n"),
        ("1+x clean --header", "5,12,7\n"),
        ("clean clean --header", "25,70,49\n"),
        ("list sized --no-header", "3,7,8,9,0\n"),
        ("named clean --header --no-header-b", "4,13,17,14\n"),
        ("named clean --header-a --header-b", "5,17,14\n"),
        ("numbered list --index-a", "7,9,4,0\n"),
    ],
)
def test_what_the_switches_settle(run, line, expected, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(FILES["named"].encode())))
    assert run(f"polymul-acc {line} --field 101") == (0, expected, "")


@pytest.mark.parametrize("format", ["npy", "csv", "json"])
@pytest.mark.parametrize(("field", "value"), [("17", 15), ("2^127-1", 2**127 - 3)])
def test_one_number_is_read_back(run, field, value, format):
    assert run(f"linalg det A.csv --field {field} -o d.{format}")[0] == 0
    assert run(f"polymul-acc d.{format} list --field {field}") == (0, f"{value},0\n", "")


def test_a_malformed_polynomial_is_no_missing_file(run):
    assert "cannot read the polynomial 'x^2+'" in run("polymul-acc x^2+ clean --field 17")[2]
