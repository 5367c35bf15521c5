"""Locks between processes, on ranges of files and of shared memory.

They are all taken on one file that every process of a machine or a container can open, in a stretch of its
offsets for each space. An operand's own file would not do: it may have no name, and to close it would drop
the locks that the caller has on it. The system releases the locks of a process that dies.
"""

import errno
import fcntl
import os
import struct
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from mulacc._kernels.engine import Control

_BOARD = "/dev/zero"
_SPACES, _SPACE_BYTES = 1 << 22, 1 << 40
_GATES = 3 << 61
_FIRST_WAIT, _LONGEST_WAIT = 0.0002, 0.02


class Range(NamedTuple):
    space: int
    begin: int
    end: int
    exclusive: bool


class Locks:
    """One call's locks. Where the system offers none, the call goes on without them."""

    def __init__(self) -> None:
        self._board: int | None = None

    def take(self, ranges: Iterable[Range], control: Control) -> bool:
        """Wait for all of them. False if cancelled first."""
        wanted = [each for each in ranges if each.begin < each.end]
        if not wanted or not hasattr(fcntl, "F_OFD_SETLK"):
            return True
        _open.add(self)
        try:
            self._board = os.open(_BOARD, os.O_RDWR)
            return self._take(wanted, control)
        except OSError as error:
            if error.errno in (errno.EMFILE, errno.ENFILE, errno.ENOMEM):
                raise
            return True

    def release(self) -> None:
        if self._board is not None:
            with suppress(OSError):  # To close is not enough while a child that was just forked has a copy.
                self._set(fcntl.F_UNLCK, 0, 0)
        self._close()

    def _take(self, ranges: list[Range], control: Control) -> bool:
        # Whoever waits holds the gates of its spaces, taken in order. So there is no deadlock, and later
        # readers cannot keep a writer out. Shared ranges go first, as they would weaken an exclusive one.
        steps = [(fcntl.F_WRLCK, _GATES + gate, 1) for gate in sorted({x.space % _SPACES for x in ranges})]
        for space, begin, end, exclusive in sorted(ranges, key=lambda each: each.exclusive):
            start = space % _SPACES * _SPACE_BYTES + begin
            steps.append((fcntl.F_WRLCK if exclusive else fcntl.F_RDLCK, start, end - begin))
        if not all(self._wait(step, control) for step in steps):
            return False
        self._set(fcntl.F_UNLCK, _GATES, 0)
        return True

    def _wait(self, step: tuple[int, int, int], control: Control) -> bool:
        seconds = _FIRST_WAIT
        while not control.cancelled:
            try:
                self._set(*step)
            except BlockingIOError:
                time.sleep(seconds)
                seconds = min(2 * seconds, _LONGEST_WAIT)
            else:
                return True
        return False

    def _set(self, kind: int, start: int, length: int) -> None:
        assert self._board is not None
        fcntl.fcntl(
            self._board, fcntl.F_OFD_SETLK, struct.pack("hhqqi4x", kind, os.SEEK_SET, start, length, 0)
        )

    def _close(self) -> None:
        _open.discard(self)
        board, self._board = self._board, None
        if board is not None:
            os.close(board)


_open: set[Locks] = set()


def _disown_in_child() -> None:
    for locks in list(_open):
        locks._close()


os.register_at_fork(after_in_child=_disown_in_child)
