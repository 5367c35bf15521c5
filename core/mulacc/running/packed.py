"""Products with `Bits`: matrix products on them where they lie, and any other into an unpacked copy of c."""

from collections.abc import Callable

from mulacc._kernels import elimination as native
from mulacc._kernels import engine, recursion
from mulacc._kernels.engine import Part
from mulacc.fields.limbs import Array
from mulacc.fields.memory import zeros
from mulacc.metrics import Metrics
from mulacc.operands.arrays import check_operands
from mulacc.operands.bits import Bits
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.operands.options import Choices
from mulacc.operands.shapes import Shape
from mulacc.planner import pose
from mulacc.planner.matrix.leaves import matrix_leaf
from mulacc.running.prepared import Guarded, Prepared
from mulacc.running.product import Product, Work
from mulacc.running.sparse import SparseProduct
from mulacc.sharing import Guard

_DIAGONAL_ROWS = 128  # of a square that a triangle takes whole


def packed_work(verb: Product, choices: Choices, shapes: tuple[Shape, ...]) -> Work:
    """The verb's work, by the only kernels that take packed operands."""
    work = verb.plan(choices._replace(algorithm="classical"), shapes, NO_BORROWING)
    if isinstance(verb, SparseProduct):
        return work
    leaf = matrix_leaf(pose(choices, verb.geometry(*shapes), NO_BORROWING))
    plan = leaf.but(description=f"{leaf.description}, on packed bits")
    if work.part != Part.whole:
        plan = plan.but(build=lambda: recursion.Triangles(leaf.kernel, _DIAGONAL_ROWS))
    return work._replace(plan=engine.with_default_floats(plan.built))


class PreparedOnCopy(Guarded):
    """`prepare` gives the same call with an array in the place of c, which it need not guard."""

    def __init__(self, c: Bits, choices: Choices, prepare: Callable[[Array], Prepared]) -> None:
        self.choices, self._c, self._prepare = choices, c, prepare
        # The inputs count as converted, so that each run reads them anew.
        self.operands = check_operands(choices.field, ("c",), (c.packed,))._replace(converted={"c": 0})
        self._copy = zeros(c.shape, choices.field.dtype)
        self._inner = prepare(self._copy)
        self.cost, self.writes_inputs = self._inner.cost, self._inner.writes_inputs

    def perform(self, guard: Guard) -> Metrics:
        c, copy = self._c, self._copy
        native.copy(copy, c.view() or c.copied(), False)
        metrics = self._inner.run(guard.control)
        guard.begin(matters=True)
        c.assign(copy)
        metrics.memory.workspace_bytes += copy.nbytes
        metrics.plan += f", on {copy.nbytes} bytes of an unpacked c"
        return metrics
