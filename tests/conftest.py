import signal
import zlib
from pathlib import Path

import numpy as np
import pytest

from mulacc import machine
from tests.support.sets import WHOLE_SETS

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(autouse=True)
def _interrupts():
    """A shell starts a background command with SIGINT ignored, and an earlier test may have changed it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=WHOLE_SETS)
def isa(request):
    """Runs the test on each set that this processor has or can imitate. It is the set that is planned for.

    A set with a base is left out, since nearly all of its code is the base's.
    """
    with machine.using_isa(request.param):
        yield machine.active_isa()


@pytest.fixture(params=machine.testable_sets())
def every_isa(request):
    """The same with those too, for a test that reaches what they rebuild: the planes of word matrices."""
    with machine.using_isa(request.param):
        yield machine.active_isa()


@pytest.fixture
def rng(request):
    """Seeded by the test's name."""
    return np.random.default_rng(zlib.crc32(request.node.name.encode()))


@pytest.fixture(scope="session")
def shared():
    """The folder of known answers and published formulas."""
    if not SHARED.is_dir():
        pytest.skip("../shared is absent")
    return SHARED
