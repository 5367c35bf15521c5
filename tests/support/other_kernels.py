"""A pytest plugin that puts the kernels built in the folder KERNELS in place of the installed ones."""

import importlib.util
import os
import sys
from pathlib import Path

NAME = "mulacc._kernels"
(LIBRARY,) = Path(os.environ["KERNELS"]).resolve().glob("_kernels*.so")


class Finder:
    """The kernels import part of the package as they load, so they must load when it asks for them."""

    @staticmethod
    def find_spec(name, path=None, target=None):
        return importlib.util.spec_from_file_location(name, LIBRARY) if name == NAME else None


sys.meta_path.insert(0, Finder)
assert Path(importlib.import_module(NAME).__file__) == LIBRARY
