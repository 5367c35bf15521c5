"""Products that ask for "auto" at the same time do not each take half of the memory."""

from contextlib import ExitStack

import pytest

from mulacc.operands import options
from mulacc_service.runtime.workspaces import Workspaces
from mulacc_service.settings import GIB, MIB, Settings


@pytest.mark.parametrize(
    ("free", "limit", "first", "others"),
    [(4 * GIB, 4 * GIB, 2 * GIB, 128 * MIB), (4 * GIB, 1000, 1000, 1000), (64 * MIB, GIB, 32 * MIB, 8 * MIB)],
)
def test_one_gets_the_large_share_and_hands_it_on(monkeypatch, free, limit, first, others):
    monkeypatch.setattr(options, "_free_memory_in", lambda _: free)
    workspaces = Workspaces(Settings(max_workspace_bytes=limit, max_running=4, threads=1))
    for _ in range(2):
        with ExitStack() as stack:
            assert [stack.enter_context(workspaces.share()).cap() for _ in range(3)] == [
                first,
                others,
                others,
            ]
