"""What every verb's public functions do: check its arguments, and plan."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mulacc.errors import InvalidRequest
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.operands.arrays import check_operands, check_unpacked, plain_operands, with_patterns
from mulacc.operands.coefficients import prime_field
from mulacc.operands.inputs import as_input, as_result
from mulacc.operands.limbs import check_limbs, check_meant_as_limbs
from mulacc.operands.options import Choices, check_options
from mulacc.operands.sparse import Pattern, as_sparse, by_places
from mulacc.running.execution import Control, Prepared, prepare_kernel
from mulacc.running.integers import PreparedIntegers
from mulacc.running.sparse import SparseProduct
from mulacc.running.verb import Verb
from mulacc.sharing import snapshot


@dataclass(frozen=True, slots=True)
class _Converted:
    """A product of inputs that were not arrays of integers. `copied` bytes were taken to make them so."""

    prepared: Prepared
    copied: int
    patterns: Mapping[str, Pattern]
    again: Callable[[], Prepared] | None = None  # converts them anew, since they may have changed

    @property
    def writes_inputs(self) -> bool:
        return self.prepared.writes_inputs

    @property
    def cost(self) -> float:
        return self.prepared.cost

    def run(self, control: Control | None = None) -> Metrics:
        if self.again:
            return self.again().run(control)
        with by_places(self.patterns):
            metrics = self.prepared.run(control)
        metrics.memory.operand_bytes += sum(pattern.nbytes for pattern in self.patterns.values())
        if self.copied:
            metrics.memory.workspace_bytes += self.copied
            metrics.plan += f", on {self.copied} bytes of converted inputs"
        return metrics


def prepare(verb: type[Verb], arguments: Mapping[str, Any]) -> Prepared:
    """The verb up to the point where it would read a value. Operands and options are given by name."""
    operands = [arguments[name] for name in verb.operands]
    again = partial(prepare_checked, *check_arguments(verb, arguments), operands)
    prepared = again()
    return replace(prepared, again=again) if isinstance(prepared, _Converted) else prepared


def prepare_checked(verb: Verb, choices: Choices, limbs: bool | None, operands: Sequence[Any]) -> Prepared:
    """The rest of `prepare`, after `check_arguments`, for one run."""
    field, written = choices.field, verb.written
    if choices.coefficients:
        field = prime_field(field)
    elif plain := plain_operands(field, verb.operands, operands, written):
        return verb.in_steps(choices, plain) or prepare_kernel(verb, choices, plain)
    results = [as_result(name, x, field) for name, x in zip(verb.operands[:written], operands, strict=False)]
    verb, inputs, copies, patterns = convert_inputs(verb, field, operands[written:], limbs)
    private = choices.private | {name for name, size in copies.items() if size}
    prepared = _prepare_arrays(verb, choices._replace(private=private), limbs, (*results, *inputs), patterns)
    copied = sum(copies.values()) + (verb.copied if isinstance(verb, SparseProduct) else 0)
    # A boolean that is any byte but 1 must be converted, in a later run too. In GF(2) no shortcut takes it.
    booleans = field.order != 2 and any(getattr(x, "dtype", None) is np.dtype(bool) for x in operands)
    return _Converted(prepared, copied, patterns) if copied or patterns or booleans else prepared


def convert_inputs(
    verb: Verb, field: Field, inputs: Sequence[Any], limbs: bool | None
) -> tuple[Verb, list[Array], dict[str, int], dict[str, Pattern]]:
    """The verb that takes them, their arrays, the bytes copied for each, and the sparse ones' patterns."""
    arrays: list[Array] = []
    patterns: dict[str, Pattern] = {}
    copies = dict.fromkeys(verb.operands[verb.written :], 0)
    for name, value in zip(verb.operands[verb.written :], inputs, strict=True):
        if verb.factors and (sparse := as_sparse(name, value, field)):
            if field != verb.field:
                raise InvalidRequest(f"a sparse {name} has no axis for coefficients", f"/{name}")
            patterns[name], value, copies[name] = sparse.pattern, sparse.values, sparse.copied
            if value.ndim == 1 and value.dtype.kind == "u" and field.has_limb_axis(value):
                value = snapshot(name, value, dtype=object)
                copies[name] += value.nbytes
        with by_places(patterns):
            array, size = as_input(name, value, field, verb.rank, limbs)
        arrays.append(array)
        copies[name] += size
    return SparseProduct(verb, patterns) if patterns else verb, arrays, copies, patterns


def _prepare_arrays(
    verb: Verb,
    choices: Choices,
    limbs: bool | None,
    arrays: tuple[Array, ...],
    patterns: Mapping[str, Pattern],
) -> Prepared:
    field, names = choices.field, verb.operands
    if field.order is not None:
        check = check_unpacked if choices.coefficients else check_operands
        operands = with_patterns(check(field, names, arrays, verb.written), patterns)
        if limbs is None and field.limbs and not choices.coefficients:
            inputs = {names[i]: arrays[i] for i in operands.inputs}
            check_meant_as_limbs(
                field, inputs, verb.rank, partial(verb.geometry, *operands.shapes[: verb.written])
            )
        prepared: Prepared = verb.in_steps(choices, operands) or prepare_kernel(verb, choices, operands)
        return prepared
    given = dict(zip(names, arrays, strict=True))
    words = [name for name, array in given.items() if field.has_limb_axis(array)]
    shapes = verb.read_limbs({name: array.shape for name, array in given.items()}, words, limbs)
    operands = check_operands(field, names, arrays, verb.written, (*shapes.values(),))
    return PreparedIntegers(verb, choices, with_patterns(operands, patterns))


def check_arguments(verb: type[Verb], arguments: Mapping[str, Any]) -> tuple[Verb, Choices, bool | None]:
    """The verb with its own options, those that all verbs have, and `limbs`."""
    options = dict(arguments)
    operands = {name: options.pop(name) for name in verb.operands}
    options |= {
        name: snapshot(name, x, subok=True) for name, x in options.items() if isinstance(x, np.ndarray)
    }
    own = {option.name: options.pop(option.name) for option in verb.options if option.name in options}
    limbs = options.pop("limbs", None)
    choices = check_options(operands, own, **options)
    stored = prime_field(choices.field) if choices.coefficients else choices.field
    return verb(choices.field, **own), choices, check_limbs(limbs, stored)
