"""NTL as a peer for polynomials, compiled on first use where it is installed."""

import ctypes
import functools
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from mulacc.fields import Field
from mulacc.fields.limbs import Array

WIDEST_PRIME = 1 << 60
LONGEST_PRODUCT = 1 << 25


def ntl_product(
    field: Field, product: Array, a: Array, b: Array, *, karatsuba: bool = False
) -> Callable[[], object] | None:
    """A call of NTL's a·b, which must equal `product`. None if NTL is absent or cannot take these.

    NTL holds one pair of operands, so the call serves until the next is made.
    """
    library, prime = _library(), field.characteristic
    if not library or not field.is_field or prime >= WIDEST_PRIME or len(product) > LONGEST_PRODUCT:
        return None
    x, y, z = a.astype(np.uint64), b.astype(np.uint64), np.zeros(len(product), np.uint64)
    own_roots = len(product) <= 1 << field.two_adicity
    library.prepare(ctypes.c_long(prime), own_roots, x.ctypes, y.ctypes, ctypes.c_long(len(x)))
    library.multiply(karatsuba)
    library.fetch(z.ctypes, ctypes.c_long(len(z)))
    if not np.array_equal(z, product):
        raise AssertionError(f"NTL's product over {field} differs from ours")
    return functools.partial(library.multiply, karatsuba)


@functools.cache
def _library() -> ctypes.CDLL | None:
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_suffix(".cpp"), Path(folder) / "ntl.so"
        command = ["c++", "-O2", "-shared", "-fPIC", str(source), "-o", str(built), "-lntl"]
        if subprocess.run(command, capture_output=True, check=False).returncode:
            return None
        return ctypes.CDLL(str(built))
