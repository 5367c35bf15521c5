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

from mulacc.durability.named import NamedFile
from mulacc.fields.limbs import Array


class Place(NamedTuple):
    """`space` names a file or a piece of shared memory, alike in every process, and is 0 for neither.

    An address plus `shift` is an offset in that space. Unless the mapping is `shared`, what is written
    through it stays in this process.
    """

    space: int
    shift: int
    shared: bool
    file: NamedFile | None = None  # if it has a name


OWN_MEMORY = Place(0, 0, False)

_MAPS = Path("/proc/self/maps")
# Linux's PROCMAP_QUERY, from 6.11: size, flags and address go in, and the mapping comes out.
_QUERY, _QUERY_FORMAT, _QUERY_SHARED = 0xC0686611, struct.Struct("9Q4I2Q"), 0x08

_LONGEST_PATH = 4096
# Where `multiprocessing.shared_memory` has its blocks, which are no files to their users.
_BLOCKS = Path("/dev/shm")

_known: dict[int, Place] = {}


def root_of(array: Array) -> Array:
    """The array that this is a view of."""
    while isinstance(array.base, np.ndarray):
        array = array.base
    return array


def place_of(array: Array) -> Place:
    """The system is asked, since any library may have made the mapping."""
    array = root_of(array)
    if array.flags.owndata or not array.size or isinstance(_owner(array), bytes | bytearray):
        return OWN_MEMORY
    if (place := _known.get(id(array))) is None:
        place = _known[id(array)] = _look_up(array)
        weakref.finalize(array, _known.pop, id(array), None).atexit = False
    elif place.file and not place.file.is_in_place:
        place = _known[id(array)] = _look_up(array)
    return place


def _owner(array: Array) -> Any:
    return array.base.obj if isinstance(array.base, memoryview) else array.base


class _Mapping(NamedTuple):
    start: int
    end: int
    offset: int
    device: int
    inode: int
    shared: bool
    name: bytes


def _look_up(array: Array) -> Place:
    for ask in (_queried, _listed):
        with suppress(OSError):
            start, end, offset, device, inode, shared, name = ask(array.ctypes.data)
            place, path = _place(device, inode, offset - start, shared), Path(os.fsdecode(name))
            is_block = path.parent == _BLOCKS and not isinstance(array, np.memmap)
            if not place.space or not path.is_absolute() or is_block:
                return place
            return place._replace(file=NamedFile.mapped(path, place.shift, 0 if offset else end - start))
    return _guessed(array)


def _queried(address: int) -> _Mapping:
    name = np.zeros(_LONGEST_PATH, np.uint8)
    fields = _QUERY_FORMAT.size, 0, address, *[0] * 8, len(name), 0, name.ctypes.data, 0
    query = bytearray(_QUERY_FORMAT.pack(*fields))
    with _MAPS.open("rb", buffering=0) as maps:
        fcntl.ioctl(maps, _QUERY, query)
    start, end, flags, _, offset, inode, major, minor = _QUERY_FORMAT.unpack(query)[3:11]
    shared = bool(flags & _QUERY_SHARED)
    return _Mapping(start, end, offset, os.makedev(major, minor), inode, shared, name.tobytes().rstrip(b"\0"))


def _listed(address: int) -> _Mapping:
    with _MAPS.open("rb") as maps:
        for line in maps:
            span, flags, offset, device, inode, *rest = line.removesuffix(b"\n").split(None, 5)
            start, end = (int(x, 16) for x in span.split(b"-"))
            if start <= address < end:
                number = os.makedev(*(int(x, 16) for x in device.split(b":")))
                name = b"".join(rest).replace(b"\\012", b"\n")
                return _Mapping(start, end, int(offset, 16), number, int(inode), flags.endswith(b"s"), name)
    raise OSError("no mapping holds the address")


def _guessed(array: Array) -> Place:
    """Without /proc, only Python's own mappings are recognised, and only a memmap says what it maps."""
    if not isinstance(mapping := _owner(array), mmap.mmap):
        return OWN_MEMORY
    if isinstance(array, np.memmap) and array.filename:
        with suppress(OSError):
            path, shift = Path(array.filename).resolve(), array.offset - array.ctypes.data
            head_bytes, status = array.offset * (array.offset < mmap.ALLOCATIONGRANULARITY), path.stat()
            place = _place(status.st_dev, status.st_ino, shift, array.mode != "c")
            return place._replace(file=NamedFile.mapped(path, shift, head_bytes))
    return _place(os.getpid(), id(mapping), -np.frombuffer(mapping, np.uint8).ctypes.data, True)


def _place(device: int, inode: int, shift: int, shared: bool) -> Place:
    if not (inode or shared):
        return OWN_MEMORY
    # Not `hash`, which another version of Python may compute otherwise.
    return Place((device << 64 | inode) * 0x9E3779B97F4A7C15 % (2**63 - 25) + 1, shift, shared)
