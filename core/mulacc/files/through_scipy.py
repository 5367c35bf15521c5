"""MATLAB's .mat and SciPy's sparse .npz. SciPy reads them in another process, since damage can crash it."""

import importlib.util
import shutil
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from tempfile import TemporaryFile
from typing import IO

import numpy as np

from mulacc.errors import InvalidRequest, InvalidValue, TooLarge
from mulacc.files import scipy_worker
from mulacc.files.faults import MalformedFile
from mulacc.files.npy import read_npy
from mulacc.files.target import Matrix, Target
from mulacc.operands.sparse import Sparse

# What the other process may take, within `max_memory`. Deflate packs 1000 bytes into one, and SciPy copies.
_LEAST_MEMORY, _MOST_GROWTH = 64 << 20, 16_000


def require_scipy(what: str) -> None:
    if not importlib.util.find_spec("scipy"):
        raise InvalidRequest(f"{what} needs SciPy: pip install 'mulacc[scipy]'")


def read_through_scipy(kind: str, stream: IO[bytes], target: Target) -> Matrix:
    require_scipy(f"reading this {kind} file")
    with TemporaryFile(dir=target.spool_dir) as given, TemporaryFile(dir=target.spool_dir) as made:
        shutil.copyfileobj(stream, given)
        most = min(target.max_memory or 0, _LEAST_MEMORY + _MOST_GROWTH * given.tell())
        target.hold(most)
        given.seek(0)
        # -P keeps this folder, whose numbers.py is not Python's, off the path.
        program = [sys.executable, "-P", "-W", "ignore", scipy_worker.__file__]
        status, said = _run([*program, *map(str, (kind, target.vector, most))], given, made, target)
        if status == scipy_worker.TOO_LARGE:
            raise TooLarge(f"the {kind} file is read whole, and needs too much memory: save .npy or .mtx")
        if status == scipy_worker.REFUSED:
            raise InvalidValue(f"the {kind} file {said.decode(errors='replace').strip()}")
        if status:
            raise MalformedFile(f"the {kind} file is cut off or damaged, and SciPy cannot read it")
        made.seek(0)
        shape, rows, columns = (np.load(made) for _ in range(3))
        if not shape.size:
            return read_npy(made, replace(target, limbs=False))
        height, width = shape.tolist()
        target.check_shape(height, width)
        values = read_npy(made, replace(target, allocate=None, limbs=False))
    if target.keeps_sparse(len(values), height * width):
        return Sparse.of_entries((height, width), rows, columns, values)
    array = target.create(target.table_shape(height, width), values.shape[-1] * (values.ndim - 1))
    array.reshape(height, width, *values.shape[1:])[rows, columns] = values
    return array


def _run(command: list[str], given: IO[bytes], made: IO[bytes], target: Target) -> tuple[int, bytes]:
    """Its exit status, and its standard error."""
    with subprocess.Popen(command, stdin=given, stdout=made, stderr=subprocess.PIPE) as worker:
        try:
            while True:
                target.check()
                with suppress(subprocess.TimeoutExpired):
                    said = worker.communicate(timeout=0.1)[1]
                    return worker.returncode, said
        finally:
            worker.kill()
