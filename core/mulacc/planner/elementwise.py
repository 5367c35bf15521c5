"""The plan for a bilinear formula on vectors."""

import functools

from mulacc._kernels import recursion
from mulacc.formulas.program import Variable
from mulacc.planner.costs.cutoffs import NANOSECOND
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem
from mulacc.planner.programs import native_block, native_program
from mulacc.planner.recursion import steps_cost


@functools.lru_cache(maxsize=64)
def plan_elementwise(problem: Problem, gamma: tuple[int, ...]) -> Plan:
    """The one size is the number of cases in a batch item, and the algorithm is the formula."""
    field, costs, formula, (cases,) = problem.field, problem.costs, problem.algorithm, problem.sizes

    def build() -> recursion.Elementwise:
        blocks = ((native_block(Variable("c", i)), by) for i, by in enumerate(gamma))
        scalings = (recursion.Step(recursion.Op.scale, c, c, c, by) for c, by in blocks)
        return recursion.Elementwise(field.ring, native_program(formula.program, field, scalings))

    product = costs.product * max(field.limbs, 1) * costs.digits * NANOSECOND
    cost = steps_cost(formula.program, (cases,) * 3, costs) + formula.counts.products * cases * product
    steps = f"the {len(formula.program.steps)} steps of {formula.id}"
    plan = Plan(
        formula.id,
        f"{steps}, elementwise, in {problem.isa} loops",
        cost,
        0,
        build,
        kind=(Method.elementwise,),
    )
    return plan.for_batch(problem).built()
