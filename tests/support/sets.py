"""Which instruction sets the tests repeat themselves on."""

from mulacc import machine
from mulacc._kernels import isa

# Those that compile every file, and so have no base.
WHOLE_SETS = [name for name in machine.testable_sets() if not isa.built()[name][1]]
