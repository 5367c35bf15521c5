"""The plan for a bilinear formula on vectors."""

import functools

from mulacc._kernels import recursion
from mulacc.formulas.program import Variable
from mulacc.planner.plan import Plan, Problem
from mulacc.planner.recursion import native_block, native_program, steps_cost

WORD_PRODUCT_SECONDS = 3e-9
# In the other rings, for each limb and each degree of extension.
PRODUCT_SECONDS = 60e-9


@functools.lru_cache(maxsize=64)
def plan_elementwise(problem: Problem, gamma: tuple[int, ...]) -> Plan:
    """The one size is the number of cases in a batch item, and the algorithm is the formula."""
    field, formula, (cases,) = problem.field, problem.algorithm, problem.sizes
    blocks = (native_block(Variable("c", i)) for i in range(len(gamma)))
    scalings = (recursion.Step(recursion.Op.scale, c, c, c, by) for c, by in zip(blocks, gamma, strict=True))
    kernel = recursion.Elementwise(field.ring, native_program(formula.program, field, scalings))
    product = WORD_PRODUCT_SECONDS
    if field.family != "word":
        product = PRODUCT_SECONDS * max(field.limbs, 1) * (field.degree if field.family == "extension" else 1)
    cost = steps_cost(formula.program, (cases,) * 3, field) + formula.counts.products * cases * product
    description = (
        f"the {len(formula.program.steps)} steps of {formula.id}, elementwise, in {problem.isa} loops"
    )
    return Plan(kernel, formula.id, description, problem.batch * cost, threads=problem.threads_for(cost))
