"""MATLAB's .mat and SciPy's sparse .npz. SciPy reads them in another process, since damage can crash it."""

import importlib.util
import shutil
import subprocess
import sys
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


def require_scipy(what: str) -> None:
    if not importlib.util.find_spec("scipy"):
        raise InvalidRequest(f"{what} needs SciPy: pip install 'mulacc[scipy]'")


def read_through_scipy(kind: str, stream: IO[bytes], target: Target) -> Matrix:
    require_scipy(f"reading this {kind} file")
    with TemporaryFile(dir=target.spool_dir) as given, TemporaryFile(dir=target.spool_dir) as made:
        shutil.copyfileobj(stream, given)
        given.seek(0)
        # -P keeps this folder, whose numbers.py is not Python's, off the path.
        program = [sys.executable, "-P", "-W", "ignore", scipy_worker.__file__]
        arguments = map(str, (kind, target.vector, target.max_memory or 0))
        done = subprocess.run([*program, *arguments], stdin=given, stdout=made, stderr=subprocess.PIPE)
        if done.returncode == scipy_worker.TOO_LARGE:
            raise TooLarge(f"the {kind} file is read whole, and needs too much memory: save .npy or .mtx")
        if done.returncode == scipy_worker.REFUSED:
            raise InvalidValue(f"the {kind} file {done.stderr.decode(errors='replace').strip()}")
        if done.returncode:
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
