"""Plants faults in the machine code of this process's kernels, on x86-64. It does not import mulacc."""

import ctypes
import mmap
import re
import subprocess

RETURN, TRAP = b"\xc3", b"\xcc"


class Code:
    def __init__(self, path):
        listing = subprocess.run(["nm", "-SC", path], capture_output=True, text=True, check=True).stdout
        found = re.findall(r"(?m)^(\w+) (\w+) (\w) (.*)", listing)
        start = next(int(place, 16) for place, _, _, name in found if name == "PyInit__kernels")
        shift = ctypes.cast(ctypes.CDLL(path).PyInit__kernels, ctypes.c_void_p).value - start
        self._symbols = [(shift + int(place, 16), int(size, 16), *rest) for place, size, *rest in found]
        self._functions = {place for place, _, kind, _ in self._symbols if kind in "tTW"}

    def entries(self, isa, name):
        """The addresses of a set's function of this name, or of the functions in its table of this name."""
        pattern = re.compile(rf"mulacc::(\w+::)*{isa}::{name}(\([^\[]*\))?")
        [(place, size)] = [each[:2] for each in self._symbols if pattern.fullmatch(each[3])]
        words = [place] if place in self._functions else (ctypes.c_uint64 * (size // 8)).from_address(place)
        return [word for word in words if word in self._functions]

    def plant(self, instruction, addresses):
        for address in addresses:
            page = ctypes.c_void_p(address & -mmap.PAGESIZE)
            access = mmap.PROT_READ | mmap.PROT_WRITE | mmap.PROT_EXEC
            assert ctypes.CDLL(None).mprotect(page, mmap.PAGESIZE, access) == 0
            ctypes.memmove(address, instruction, 1)
