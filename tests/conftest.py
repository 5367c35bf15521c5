import zlib
from pathlib import Path

import numpy as np
import pytest

from mulacc import machine

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(params=machine.testable_sets())
def isa(request):
    """Runs the test on each set that this processor has or can imitate. It is the set that is planned for."""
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
