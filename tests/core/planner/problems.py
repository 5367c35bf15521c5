"""Problems to pose, and the verbs' candidates for them."""

from mulacc import machine, planner, prepare_polymul
from mulacc.fields import parse_field
from mulacc.operands.divisor import parse_divisor
from mulacc.operands.obstacles import Obstacle

# One ring for each kind of record, and word moduli with many roots of unity, few and none.
RINGS = ["2", "3329", "998244353", "2^61-1", "Z/2^64", "GF(2^8)", "GF(2^64)", "GF(7^3)", "bn254"]
READ_ONLY = Obstacle("a is read-only")


def pose(
    spec,
    sizes,
    *,
    batch=1,
    summands=1,
    algorithm="auto",
    threshold=None,
    workspace=None,
    threads=1,
    obstacle=None,
    isa=None,
):
    options = algorithm, threshold, workspace, threads, obstacle
    return planner.Problem(sizes, batch, summands, parse_field(spec), *options, isa or machine.active_isa())


def polymul_plan(c, a, b, **options):
    """The plan that `polymul_acc` takes for these arguments."""
    return prepare_polymul(c, a, b, **options).work.plan


def candidates(verb, problem):
    """`verb` is a verb's name, "triangle" for one triangle of a·aᵀ, or a divisor."""
    match verb:
        case "matmul":
            return planner.matrix_candidates(problem)
        case "syrk" | "triangle":
            return planner.syrk_candidates(problem, verb == "syrk")
        case "square":
            return planner.square_candidates(problem)
        case "polymul":
            return planner.polynomial_candidates(problem)
    return planner.remainder_candidates(problem, parse_divisor(verb, problem.field))
