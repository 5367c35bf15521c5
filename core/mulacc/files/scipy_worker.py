"""A program that turns MATLAB's .mat or SciPy's sparse .npz, on standard input, into .npy files.

It writes the shape, the rows and the columns of a sparse matrix's entries, or three empty arrays for a dense
one, and then the values. It imports nothing of mulacc, so that it starts quickly.
"""

import resource
import sys
from pathlib import Path
from typing import Any

import numpy as np

REFUSED, TOO_LARGE = 3, 4  # exit statuses. Any other failure is damage.


def _only_variable(variables: dict[str, Any]) -> Any:
    names = [name for name in variables if not name.startswith("__")]
    if len(names) != 1:
        print(f"has {len(names)} variables, {', '.join(names)[:100]!r}: save one alone", file=sys.stderr)
    elif (value := variables[names[0]]).dtype.kind not in "iubf":
        print("holds text, cells, a struct or complex numbers: save one real matrix", file=sys.stderr)
    else:
        return value
    sys.exit(REFUSED)


def _convert(kind: str, vector: bool, most_bytes: int) -> None:
    from scipy import io, sparse

    if most_bytes:
        used = int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_DATA, (used + most_bytes,) * 2)
    file = sys.stdin.buffer
    matrix = _only_variable(io.loadmat(file) if kind == ".mat" else {"matrix": sparse.load_npz(file)})
    if hasattr(matrix, "check_format"):
        matrix.check_format()
    if sparse.issparse(matrix) and matrix.ndim == 2:
        matrix = matrix.tocoo()
        matrix.sum_duplicates()
        arrays = [matrix.shape, matrix.row, matrix.col, matrix.data]
    else:
        matrix = matrix.toarray() if sparse.issparse(matrix) else matrix
        arrays = [(), (), (), matrix.ravel() if vector and matrix.ndim == 2 and 1 in matrix.shape else matrix]
    for array in arrays:
        np.save(sys.stdout.buffer, array)


if __name__ == "__main__":
    try:
        _convert(sys.argv[1], sys.argv[2] == "True", int(sys.argv[3]))
    except MemoryError:
        sys.exit(TOO_LARGE)
