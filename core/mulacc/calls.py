"""What every verb's public functions do: check its arguments, and plan."""

from collections.abc import Mapping, Sequence
from typing import Any

from mulacc.checks.conversions import as_input, as_result
from mulacc.checks.limbs import check_limbs
from mulacc.checks.operands import check_operands, plain_operands
from mulacc.checks.options import Choices, check_options
from mulacc.execution import Control, Prepared, PreparedKernel, prepare_kernel
from mulacc.fields.limbs import Array
from mulacc.integers import PreparedIntegers
from mulacc.metrics import Metrics
from mulacc.verb import Verb


class _Converted:
    """A product of inputs that had to be copied, into so many bytes, to become arrays of integers."""

    def __init__(self, prepared: Prepared, copied: int) -> None:
        self.writes_inputs, self._prepared, self._copied = prepared.writes_inputs, prepared, copied

    @property
    def cost(self) -> float:
        return self._prepared.cost

    def run(self, control: Control | None = None) -> Metrics:
        metrics = self._prepared.run(control)
        metrics.memory.workspace_bytes += self._copied
        metrics.plan += f", on {self._copied} bytes of converted inputs"
        return metrics


def prepare(verb: type[Verb], arguments: Mapping[str, Any]) -> Prepared:
    """The verb up to the point where it would read a value. Operands and options are given by name."""
    return prepare_checked(*check_arguments(verb, arguments), [arguments[name] for name in verb.operands])


def prepare_checked(verb: Verb, choices: Choices, limbs: bool | None, operands: Sequence[Any]) -> Prepared:
    """The rest of `prepare`, after `check_arguments`."""
    field, arrays, copied = choices.field, [], 0
    if plain := plain_operands(field, verb.operands, operands, verb.written):
        return PreparedKernel(
            verb, choices, plain, verb.plan(choices, plain.shapes, plain.obstacle_to(choices))
        )
    for i, name in enumerate(verb.operands):
        if i < verb.written:
            arrays.append(as_result(name, operands[i], field))
        else:
            array, size = as_input(name, operands[i], field, verb.rank)
            arrays.append(array)
            copied += size
    prepared = _prepare_arrays(verb, choices, limbs, (*arrays,))
    return _Converted(prepared, copied) if copied else prepared


def _prepare_arrays(verb: Verb, choices: Choices, limbs: bool | None, arrays: tuple[Array, ...]) -> Prepared:
    field, names = choices.field, verb.operands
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
