"""What every verb's public functions do: check, plan, and perhaps run."""

from collections.abc import Callable, Mapping
from typing import Any

from mulacc.checks.limbs import check_limbs
from mulacc.checks.operands import check_operands, plain_array
from mulacc.checks.options import Choices, check_options
from mulacc.execution import Prepared, prepare_kernel
from mulacc.integers import PreparedIntegers
from mulacc.verb import Verb

# Makes the lazy result of a call with a Dask operand. The cluster lies above the verbs, so `mulacc` sets it.
on_dask: Callable[[type[Verb], dict[str, Any]], Any]


def accumulate(verb: type[Verb], arguments: dict[str, Any]) -> Any:
    """Run the verb and give its metrics, or give a lazy result. The arguments are `prepare`'s."""
    if verb.axes and any(hasattr(arguments[name], "__dask_graph__") for name in verb.operands):
        return on_dask(verb, arguments)  # noqa: F821
    return prepare(verb, arguments).run()


def prepare(verb: type[Verb], arguments: Mapping[str, Any]) -> Prepared:
    """The verb up to the point where it would read a value. Operands and options are given by name."""
    checked, choices, limbs = check_arguments(verb, arguments)
    field = choices.field
    arrays = {name: plain_array(name, arguments[name]) for name in verb.operands}
    if field.order is not None:
        return prepare_kernel(checked, choices, check_operands(field, arrays, verb.written))
    words = [name for name, array in arrays.items() if field.has_limb_axis(array)]
    shapes = checked.read_limbs({name: array.shape for name, array in arrays.items()}, words, limbs)
    return PreparedIntegers(
        checked, choices, check_operands(field, arrays, verb.written, (*shapes.values(),))
    )


def check_arguments(verb: type[Verb], arguments: Mapping[str, Any]) -> tuple[Verb, Choices, bool | None]:
    """The verb with its own options, those that all verbs have, and `limbs`."""
    options = dict(arguments)
    operands = {name: options.pop(name) for name in verb.operands}
    own = {option.name: options.pop(option.name) for option in verb.options if option.name in options}
    limbs = options.pop("limbs", None)
    choices = check_options(operands, **options)
    return verb(choices.field, **own), choices, check_limbs(limbs, choices.field)
