"""The real server: `running` starts one, and the fixture `server` is one that all tests share."""

import atexit
import shutil
import tempfile
from contextlib import ExitStack
from functools import cache

import pytest

from tests.support.serving import running


@cache
def _shared():
    stack = ExitStack()
    atexit.register(stack.close)
    data_dir = tempfile.mkdtemp(prefix="mulacc-")
    stack.callback(shutil.rmtree, data_dir)
    return stack.enter_context(running(data_dir))


@pytest.fixture(scope="session")
def server():
    """One server for the whole run, however many modules import this fixture."""
    return _shared()
