"""Short polynomials whose elements fit a word, for which a whole call is one native step."""

import functools
from typing import Any

from mulacc._kernels import engine
from mulacc._kernels.division import KeptDivider, length_of
from mulacc._kernels.engine import Kernel
from mulacc._kernels.short_algebra import ShortAlgebra, Use
from mulacc.errors import MulaccError
from mulacc.fields import Field
from mulacc.fields.field import is_unit
from mulacc.fields.foreign import own_field
from mulacc.fields.limbs import Array
from mulacc.machine import active_isa
from mulacc.operands.exported import exported
from mulacc.operands.fixed import Fixed
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.operands.options import check_options
from mulacc.operands.text import text_polynomial
from mulacc.planner import Problem
from mulacc.planner.plan import WORKSPACE_PER_THREAD
from mulacc.planner.remainder.dividing import Divisions, plan_means
from mulacc.planner.remainder.ladder import plan_ladder
from mulacc.solving.euclid import tuning

_LONGEST, _WORKSPACE = 8192, WORKSPACE_PER_THREAD
# Those that cannot change the answer.
_OPTIONS = {"field", "threads", "workspace_bytes", "borrow"}
# Nor can these, at their defaults.
_DEFAULTS = {"overwrite": False, "verify": False, "metrics": False, "coefficients": False, "reduce": True}


def short_algebra(options: Any, *inputs: Any) -> ShortAlgebra | None:
    """What may answer a call with these keywords."""
    try:
        if "field" in options:
            return _algebra(active_isa(), **options)
        return _algebra(active_isa(), field=next(filter(None, map(own_field, inputs)), None), **options)
    except (TypeError, MulaccError):  # The long way gives the refusal in its own words.
        return None


@functools.lru_cache(maxsize=64, typed=True)
def _algebra(isa: str, /, **options: Any) -> ShortAlgebra | None:
    options = {name: x for name, x in options.items() if x is not _DEFAULTS.get(name, ...)}
    if not options.keys() <= _OPTIONS:
        return None
    choices = check_options({}, **options)
    field = choices.field
    if not field.order or field.limbs or (choices.workspace is not None and choices.workspace < _WORKSPACE):
        return None
    (base, scaled), problem = tuning(field), _problem(field, isa)
    ring = field.ring, field.order - 1, field.degree == 1, field.dtype
    helpers = functools.partial(_ladder, problem), functools.partial(_converted, problem)
    return ShortAlgebra(*ring, *helpers, _LONGEST, 3 * base, scaled, _WORKSPACE)


def _problem(field: Field, isa: str) -> Problem:
    return Problem((), 1, 1, field, "auto", None, _WORKSPACE // 4, 1, NO_BORROWING, isa)


def _ladder(problem: Problem, length: int) -> Kernel:
    plan = plan_ladder(problem.field, problem.isa, length, problem.cap(1))
    return engine.with_default_floats(plan.built).kernel


def _converted(problem: Problem, value: Any, use: Use) -> Any:
    field = problem.field
    if type(value) is str:
        return _text(value, field)
    if isinstance(value, Fixed) and value.field == field and not value.coefficients:
        if use is Use.input or value.values.ndim != 1 or len(value.values) > _LONGEST:
            return value.values
        kept = value.memo().keep(("short", use, problem.isa), lambda: [_kept(problem, value, use)])[0]
        return (value.values, kept) if kept else value.values
    if type(value).__name__ == "nmod_poly" and len(value) <= _LONGEST and own_field(value) == field:
        return exported(value)
    return None


def _kept(problem: Problem, fixed: Fixed, use: Use) -> KeptDivider | None:
    """The memo counts it already, under a key of its own."""
    divisor = fixed.values[: length_of(fixed.values, False)][:: -1 if use is Use.series else 1]
    if not len(divisor) or not is_unit(problem.field, int(divisor[-1])):
        return None
    means = engine.with_default_floats(plan_means, problem, Divisions(divisor, 1, 1, memo=fixed.memo()))
    return engine.with_default_floats(means.kept) if means else None


@functools.lru_cache(maxsize=64)
def _text(text: str, field: Field) -> Array | None:
    try:
        return text_polynomial("", text, field, _LONGEST)
    except MulaccError:
        return None
