"""Where an array's elements really lie: in this process's own memory, in a file, or in shared memory."""

import fcntl
import mmap
import os
import struct
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mulacc.fields.limbs import Array


class Place(NamedTuple):
    """`space` names a file or a piece of shared memory, alike in every process, and is 0 for neither.

    An address plus `shift` is an offset in that space. Unless the mapping is `shared`, what is written
    through it stays in this process.
    """

    space: int
    shift: int
    shared: bool


OWN_MEMORY = Place(0, 0, False)

_MAPS = Path("/proc/self/maps")
# Linux's PROCMAP_QUERY, from 6.11: size, flags and address go in, and the mapping comes out.
_QUERY, _QUERY_FORMAT, _QUERY_SHARED = 0xC0686611, struct.Struct("9Q4I2Q"), 0x08

_known: dict[int, Place] = {}


def place_of(array: Array) -> Place:
    """The system is asked, since any library may have made the mapping."""
    while isinstance(array.base, np.ndarray):
        array = array.base
    if array.flags.owndata or not array.size or isinstance(_owner(array), bytes | bytearray):
        return OWN_MEMORY
    if (place := _known.get(id(array))) is None:
        place = _known[id(array)] = _look_up(array)
        weakref.finalize(array, _known.pop, id(array), None).atexit = False
    return place


def _owner(array: Array) -> Any:
    return array.base.obj if isinstance(array.base, memoryview) else array.base


def _look_up(array: Array) -> Place:
    for ask in (_queried, _listed):
        with suppress(OSError):
            return ask(array.ctypes.data)
    return _guessed(array)


def _queried(address: int) -> Place:
    query = bytearray(_QUERY_FORMAT.pack(_QUERY_FORMAT.size, 0, address, *[0] * 12))
    with _MAPS.open("rb", buffering=0) as maps:
        fcntl.ioctl(maps, _QUERY, query)
    start, _, flags, _, offset, inode, major, minor = _QUERY_FORMAT.unpack(query)[3:11]
    return _place(os.makedev(major, minor), inode, offset - start, bool(flags & _QUERY_SHARED))


def _listed(address: int) -> Place:
    with _MAPS.open("rb") as maps:
        for line in maps:
            span, flags, offset, device, inode = line.split(None, 5)[:5]
            start, end = (int(x, 16) for x in span.split(b"-"))
            if start <= address < end:
                number = os.makedev(*(int(x, 16) for x in device.split(b":")))
                return _place(number, int(inode), int(offset, 16) - start, flags.endswith(b"s"))
    raise OSError("no mapping holds the address")


def _guessed(array: Array) -> Place:
    """Without /proc, only Python's own mappings are recognised, and only a memmap says what it maps."""
    if not isinstance(mapping := _owner(array), mmap.mmap):
        return OWN_MEMORY
    if isinstance(array, np.memmap) and array.filename:
        with suppress(OSError):
            status = Path(array.filename).stat()
            return _place(status.st_dev, status.st_ino, array.offset - array.ctypes.data, array.mode != "c")
    return _place(os.getpid(), id(mapping), -np.frombuffer(mapping, np.uint8).ctypes.data, True)


def _place(device: int, inode: int, shift: int, shared: bool) -> Place:
    if not (inode or shared):
        return OWN_MEMORY
    # Not `hash`, which another version of Python may compute otherwise.
    return Place((device << 64 | inode) * 0x9E3779B97F4A7C15 % (2**63 - 25) + 1, shift, shared)
