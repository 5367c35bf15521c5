"""The examples in README.md and docs/ run, in order, in one folder and one namespace for each page.

A `python` block is executed, and a `pycon` block is a doctest. In a `console` block, each `$` command must
succeed and print the lines below it, if there are any; `...` matches anything, and spaces do not count.
A real server stands in for 127.0.0.1:8000. `<!-- not run -->` on the line before a block leaves it out.
"""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.server import running

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^( *<!-- not run -->\n)? *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
ADDRESS = re.compile(r"(?:http://)?(?:127\.0\.0\.1|localhost):8000")
PRELUDE = f"""
python() {{ {shlex.quote(sys.executable)} "$@"; }}
mulacc() {{ python -m mulacc_service "$@"; }}
"""


def name_of(page):
    return str(page.relative_to(ROOT))


def examples(text):
    """The language, first line and text of each block that runs."""
    return [
        (block[2], text.count("\n", 0, block.start(3)) + 1, textwrap.dedent(block[3]))
        for block in BLOCK.finditer(text)
        if not block[1] and block[2] in ("python", "pycon", "console")
    ]


def commands(text):
    """Each command, with the output shown for it. It goes on past a backslash, or while a quote is open."""
    for part in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
        command, *lines = part.splitlines()
        while lines and not is_complete(command):
            command += "\n" + lines.pop(0)
        yield command, "\n".join(lines)


def is_complete(command):
    try:
        shlex.split(command, comments=True)
    except ValueError:
        return False
    return not command.endswith("|")


def matches(shown, printed):
    parts = "".join(shown.split()).split("...")
    return re.fullmatch(".*".join(map(re.escape, parts)), "".join(printed.split())) is not None


def run_console(text, place):
    for command, shown in commands(text):
        for tool in {"curl", "jq"} & set(command.split()):
            if not shutil.which(tool):
                pytest.skip(f"{tool} is not installed")
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", PRELUDE + command], capture_output=True, text=True
        )
        assert done.returncode == 0, f"{place}: {command}\n{done.stdout}{done.stderr}"
        assert not shown.strip() or matches(shown, done.stdout), f"{place}: {command}\nprinted {done.stdout}"


def run_doctest(text, place, names):
    test = doctest.DocTestParser().get_doctest(text, {}, place, place, 0)
    test.globs = names
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(test, clear_globs=False).failed, place


def run_page(page, blocks, tmp_path, monkeypatch):
    names = {"__name__": "example"}
    with ExitStack() as stack:
        if any(ADDRESS.search(text) for *_, text in blocks):
            url = stack.enter_context(running(tmp_path / ".data")).url
            blocks = [(language, line, ADDRESS.sub(url, text)) for language, line, text in blocks]
        monkeypatch.setenv("PYTHONPATH", os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path))
        monkeypatch.chdir(tmp_path)
        for language, line, text in blocks:
            if language == "python":
                exec(compile("\n" * (line - 1) + text, page, "exec"), names)
            elif language == "pycon":
                run_doctest(text, f"{page}:{line}", names)
            else:
                run_console(text, f"{page}:{line}")


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page.read_text())], ids=name_of)
def test_examples(page, tmp_path, monkeypatch):
    run_page(str(page), examples(page.read_text()), tmp_path, monkeypatch)


def test_a_wrong_example_fails():
    with pytest.raises(AssertionError, match="printed 12"):
        run_console("$ echo \\\n 12\n1...3\n", "here")
