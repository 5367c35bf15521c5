"""A pytest plugin that puts the kernels of `make test-sanitized` in place of the installed ones."""

import importlib.util
import os
import sys
from pathlib import Path

(library,) = Path(os.environ["MULACC_SANITIZED"]).resolve().glob("_kernels*.so")
spec = importlib.util.spec_from_file_location("mulacc._kernels", library)
assert spec.name not in sys.modules
sys.modules[spec.name] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules[spec.name])
