"""Every example in a docstring, in whatever module it stands."""

import doctest
import importlib
import pkgutil
from pathlib import Path

import pytest

import mulacc
import mulacc_service

PACKAGES = mulacc, mulacc_service


def modules(package):
    found = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    # Importing a __main__ would run it.
    return [package, *(importlib.import_module(x.name) for x in found if not x.name.endswith(".__main__"))]


DOCTESTS = [
    test
    for package in PACKAGES
    for module in modules(package)
    for test in doctest.DocTestFinder().find(module)
    if test.examples
]


@pytest.mark.parametrize("test", DOCTESTS, ids=lambda test: test.name)
def test_doctest(test):
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)


def test_no_example_escapes_the_walk():
    """One in a nested function, or in a folder with no __init__.py, would never run."""
    sources = {path for package in PACKAGES for root in package.__path__ for path in Path(root).rglob("*.py")}
    lines = [line.strip() for path in sources for line in path.read_text().splitlines()]
    written = {line[4:] for line in lines if line.startswith(">>> ")}
    assert written == {example.source.splitlines()[0] for test in DOCTESTS for example in test.examples}
