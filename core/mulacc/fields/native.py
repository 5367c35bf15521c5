"""Builds the native ring of each family."""

import importlib
from typing import Any


def modular_ring(n: int) -> Any:
    return importlib.import_module("mulacc._kernels").engine.WordRing(n)
