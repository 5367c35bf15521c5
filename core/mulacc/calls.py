"""What every verb's public functions do: check its arguments, and plan."""

from collections.abc import Mapping, Sequence
from typing import Any

from mulacc.checks.limbs import check_limbs
from mulacc.checks.operands import check_operands, plain_array
from mulacc.checks.options import Choices, check_options
from mulacc.execution import Prepared, prepare_kernel
from mulacc.integers import PreparedIntegers
from mulacc.verb import Verb


def prepare(verb: type[Verb], arguments: Mapping[str, Any]) -> Prepared:
    """The verb up to the point where it would read a value. Operands and options are given by name."""
    return prepare_checked(*check_arguments(verb, arguments), [arguments[name] for name in verb.operands])


def prepare_checked(verb: Verb, choices: Choices, limbs: bool | None, operands: Sequence[Any]) -> Prepared:
    """The rest of `prepare`, after `check_arguments`."""
    field, names = choices.field, verb.operands
    arrays = (*map(plain_array, names, operands),)
    if field.order is not None:
        return prepare_kernel(verb, choices, check_operands(field, names, arrays, verb.written))
    given = dict(zip(names, arrays, strict=True))
    words = [name for name, array in given.items() if field.has_limb_axis(array)]
    shapes = verb.read_limbs({name: array.shape for name, array in given.items()}, words, limbs)
    return PreparedIntegers(
        verb, choices, check_operands(field, names, arrays, verb.written, (*shapes.values(),))
    )


def check_arguments(verb: type[Verb], arguments: Mapping[str, Any]) -> tuple[Verb, Choices, bool | None]:
    """The verb with its own options, those that all verbs have, and `limbs`."""
    options = dict(arguments)
    operands = {name: options.pop(name) for name in verb.operands}
    own = {option.name: options.pop(option.name) for option in verb.options if option.name in options}
    limbs = options.pop("limbs", None)
    choices = check_options(operands, **options)
    return verb(choices.field, **own), choices, check_limbs(limbs, choices.field)
