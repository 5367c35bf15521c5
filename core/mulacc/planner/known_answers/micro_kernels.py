"""Checks a set's micro-kernels for planes of matrices, when the planner first wants them.

They are all that a set with a base adds to it, and each kernel keeps the one that it was built with. So such
a set can give way to its base while other products run. No lock is needed: threads that come together each
make the check, and reach the same end.
"""

from mulacc import machine
from mulacc._kernels import matrices
from mulacc.fields.modular import Modular
from mulacc.operands.bounds import Bound
from mulacc.planner.known_answers.sample import Sample
from mulacc.planner.matrix.narrow import cuts, narrow_kernel
from mulacc.planner.matrix.planes import integer_schemes, schemes

# One and two digits, Karatsuba's three, residues of narrow and of wide words, and signed integers.
WRAPPING = 2**17
MODULI = (251, 65521, 2**17 - 1, 2**26 + 1, 2**32 + 1, WRAPPING)
# Whole and ragged tiles on every set, and more than one step of depth.
SIZES, BLOCKS = (35, 70, 80), (96, 128, 192)

_passed = set(machine.TRUSTED)
_replaced: dict[str, str] = {}


def isa_for_planes(planned: str) -> str:
    """The set that was `planned` for once it has passed, or else the base that takes its place."""
    name = machine.selected_isa()
    if name not in _passed and (fault := machine.ask_for_tiles(name) or micro_kernel_fault()):
        _replaced[name] = machine.base_of(name)
        machine.distrust(name, fault, _replaced[name])
    return _replaced.get(planned, planned)


def micro_kernel_fault() -> str | None:
    """They are held to the direct loops, which are proved or have been held to the portable ones."""
    units = matrices.plane_loops()
    for n in MODULI:
        sample = Sample(Modular.of(n, prime=False), SIZES)
        ring = sample.field.ring
        expected = sample.answer(matrices.DirectMatrix(ring))
        if n < 1 << 16:
            bound = Bound(0, n - 1, sample.field.element_bytes)
            cut = cuts(n, bound, bound, matrices.narrow_loops(bound.width).digit_bytes)[-1]
            if any(
                sample.answer(narrow_kernel(sample.field, x, bound, cut)) != expected for x in (False, True)
            ):
                return f"its narrow loops gave a wrong product of matrices over {sample.field}"
        for unit, loops in units.items():
            bits = 8 * loops.tile[4]
            found = integer_schemes(n, 17, 17, bits) if n == WRAPPING else schemes(n, bits)
            planes = next(x for x in found if x.depth >= BLOCKS[1])
            kernel = matrices.PlaneMatrix(ring, loops, planes.scheme, matrices.Blocking(*BLOCKS), 1, None)
            if sample.answer(kernel) != expected:
                return f"its {unit} gave a wrong product of matrices over {sample.field}"
    _passed.add(machine.selected_isa())
    return None
