"""The Python examples of the last release's README and guide still run.

Its `console` blocks run too, where a page has Python, since they make files and buffers for it.
"""

import subprocess

import pytest

from tests.docs.test_examples import ROOT, examples, run_page

RELEASE = "b14404c"
# A block with this text shows a break that CHANGELOG.md lists.
BREAKS = {"docs/guide/library.md": "warnings.catch_warnings"}


def git(*arguments):
    return subprocess.run(["git", "-C", ROOT, *arguments], capture_output=True, text=True, check=True).stdout


def released_pages():
    try:
        names = git("ls-tree", "-r", "--name-only", RELEASE, "README.md", "docs/guide").split()
    except (OSError, subprocess.CalledProcessError):
        return [pytest.param(None, None, marks=pytest.mark.skip(reason=f"commit {RELEASE} is not here"))]
    pages = {name: examples(git("show", f"{RELEASE}:{name}")) for name in names}
    in_python = (name for name in names if any(language != "console" for language, *_ in pages[name]))
    return [pytest.param(name, pages[name], id=name) for name in in_python]


@pytest.mark.parametrize(("name", "blocks"), released_pages())
def test_examples_of_the_release(name, blocks, tmp_path, monkeypatch):
    kept = [block for block in blocks if name not in BREAKS or BREAKS[name] not in block[2]]
    assert len(blocks) - len(kept) == (name in BREAKS)
    run_page(f"{RELEASE}:{name}", kept, tmp_path, monkeypatch)
