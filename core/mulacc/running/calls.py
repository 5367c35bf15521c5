"""What every verb's public functions do: check its arguments, decode its operands, and plan."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np

from mulacc.errors import InvalidRequest
from mulacc.fields.apart import apart
from mulacc.fields.foreign import is_polynomial
from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.operands.arrays import Operands, check_operands, check_unpacked, plain_operands, with_patterns
from mulacc.operands.bits import Bits
from mulacc.operands.coefficients import packed_element
from mulacc.operands.decoding import Decoded, decode
from mulacc.operands.divisor import packed_divisor
from mulacc.operands.fixed import Fixed
from mulacc.operands.inputs import as_result
from mulacc.operands.limbs import check_limbs, check_meant_as_limbs
from mulacc.operands.options import Choices, check_options
from mulacc.operands.sizes import check_repeats
from mulacc.running.execution import PreparedKernel, prepare_kernel
from mulacc.running.integers import PreparedIntegers
from mulacc.running.packed import PreparedOnCopy
from mulacc.running.prepared import Control, Prepared
from mulacc.running.product import Product
from mulacc.running.sparse import SparseProduct
from mulacc.running.stepping import PreparedSteps
from mulacc.running.stepwise import Stepwise
from mulacc.running.verb import Role, Verb
from mulacc.sharing import snapshot


@dataclass(frozen=True, slots=True)
class _Anew:
    """A product whose inputs are converted for each run, since they may have changed."""

    prepare: Callable[[], Prepared]
    writes_inputs: bool
    cost: float

    def run(self, control: Control | None = None) -> Metrics:
        return self.prepare().run(control)


def prepare(verb: type[Verb], arguments: Mapping[str, Any]) -> Prepared:
    """The verb up to the point where it would read a value. Operands and options are given by name."""
    operands = [arguments[name] for name in verb.operands]
    again = partial(prepare_checked, *check_arguments(verb, arguments), operands)
    prepared = again()
    if verb.written and prepared.operands.converted:
        return _Anew(again, prepared.writes_inputs, prepared.cost)
    return prepared


def check_arguments(verb: type[Verb], arguments: Mapping[str, Any]) -> tuple[Verb, Choices, bool | None]:
    """The verb with its own options, those that all verbs have, and `limbs`."""
    check_repeats(arguments, verb.rank)
    options = {"reduce": not verb.written, **arguments}
    operands = {name: options.pop(name) for name in verb.operands}
    for name, value in options.items():
        if isinstance(value, np.ndarray):
            options[name] = snapshot(name, value, subok=True)
    own = {option.name: options.pop(option.name) for option in verb.options if option.name in options}
    limbs = options.pop("limbs", None)
    choices = check_options(operands, own, **options)
    if choices.coefficients and own.get("modulo") is not None:
        own["modulo"] = packed_divisor(own["modulo"], choices.field)
    for name in own.keys() & verb.element_options if choices.coefficients else ():
        own[name] = packed_element(name, own[name], choices.field)
    return verb(choices.field, **own), choices, check_limbs(limbs, choices.stored)


def prepare_checked(
    verb: Verb, choices: Choices, limbs: bool | None, given: Sequence[Any]
) -> PreparedKernel | PreparedIntegers | PreparedSteps | PreparedOnCopy:
    """The rest of `prepare`, after `check_arguments`, for one run."""
    signed = {i for i, x in enumerate(given) if isinstance(x, Fixed) and x.has_signs}
    if not signed:
        return _prepare(verb, choices, limbs, given)
    if isinstance(verb, Product):
        prepared = _prepare(verb, choices, limbs, given)
        if isinstance(prepared, PreparedKernel) and signed.issubset(prepared.signed):
            return prepared
    return _prepare(verb, choices, limbs, [x.reduced() if i in signed else x for i, x in enumerate(given)])


def _prepare(
    verb: Verb, choices: Choices, limbs: bool | None, given: Sequence[Any]
) -> PreparedKernel | PreparedIntegers | PreparedSteps | PreparedOnCopy:
    operands = (
        None if choices.coefficients else plain_operands(choices.field, verb.operands, given, verb.written)
    )
    if operands is None:
        check_repeats(dict(zip(verb.operands, given, strict=True)), verb.rank)
        if not (verb.written and isinstance(c := given[0], Bits)):
            results = [as_result("c", c, choices.stored) for c in given[: verb.written]]
        elif view := c.view() if takes_bits(verb, choices) else None:
            results = [cast(Array, view)]
        else:
            inner = partial(prepare_checked, verb, choices._replace(durability=None), limbs)
            return PreparedOnCopy(c, choices, lambda copy: inner((copy, *given[1:])))
        verb, decoded = decode_inputs(verb, choices, limbs, given[verb.written :])
        if decoded.fixed and choices.field.order and choices.stored.limbs:
            limbs = True  # A `Fixed` is limbs for certain, so the shapes have one reading.
        operands = with_patterns(
            _checked(verb, choices, limbs, (*results, *decoded.arrays)), decoded.patterns
        )
        operands = operands._replace(converted=decoded.converted, fixed=decoded.fixed)
        if decoded.fixed and choices.field.order:
            choices = choices._replace(fixed=decoded.fixed)
        if operands.unpacked and verb.keeps_coefficients:
            verb, choices, operands = _without_packing(verb, choices, operands)
    if isinstance(verb, Stepwise):
        return PreparedSteps(verb, choices, operands, given)
    assert isinstance(verb, Product)
    return (prepare_kernel if choices.field.order else PreparedIntegers)(verb, choices, operands)


def _without_packing(verb: Verb, choices: Choices, operands: Operands) -> tuple[Verb, Choices, Operands]:
    """The call that takes these arrays of coefficients where they lie, if there is one."""
    if choices.algorithm not in ("auto", "classical"):  # The others borrow the packed copies.
        return verb, choices, operands
    base, k = choices.stored, verb.field.degree
    shapes = (*map(base.shape_of, operands.arrays),)
    short = [role for role, x in zip(verb.roles.values(), shapes, strict=True) if x[-1] != k]
    mixed = verb.mixes_fields and set(short) == {Role.READ} and all(x[-1] for x in shapes)
    if (field := apart(verb.field)) and (mixed or not short):
        alpha, beta = field.recode(choices.alpha), field.recode(choices.beta)
        choices = choices._replace(field=field, alpha=alpha, beta=beta)
        return verb.apart(field), choices, operands._replace(unpacked=False)
    # What a `Fixed` keeps of its coefficients is for one way of storing elements.
    choices = choices._replace(fixed={}) if field else choices
    in_base = max(choices.alpha, choices.beta) < base.characteristic and all(x[-1] for x in shapes)
    if short == [Role.READ] and in_base and (columns := verb.by_columns()):
        verb.check_shapes(*operands.shapes)
        choices = choices._replace(field=base, coefficients=False, fixed={})
        return columns, choices, operands._replace(shapes=shapes, unpacked=False)
    return verb, choices, operands


def takes_bits(verb: Verb, choices: Choices) -> bool:
    """Whether `Bits` stay packed. A product's checks and its recursions take only arrays."""
    is_plain = isinstance(verb, Stepwise) or (
        choices.algorithm in ("auto", "classical") and not choices.verify
    )
    return verb.takes_compact and is_plain and not choices.coefficients


def decode_inputs(
    verb: Verb, choices: Choices, limbs: bool | None, inputs: Sequence[Any]
) -> tuple[Verb, Decoded]:
    """The inputs as arrays, and the verb that takes those: another, where they are sparse factors' values."""
    named = dict(zip(verb.inputs, inputs, strict=True))
    for name, value in () if verb.rank else named.items():
        if name not in verb.polynomials and (isinstance(value, str) or is_polynomial(value)):
            detail = f"{name} must be an element or an array of elements, not {type(value).__name__}"
            raise InvalidRequest(detail, f"/{name}")
    keeps = {"keeps_sparse": verb.takes_compact, "keeps_bits": takes_bits(verb, choices)}
    decoded = decode(named, choices, verb.rank_of, limbs, **keeps)
    if not decoded.patterns or not isinstance(verb, Product):
        return verb, decoded
    product = SparseProduct(verb, decoded.patterns)
    decoded.converted[max(decoded.patterns)] += product.copied
    return product, decoded


def _checked(verb: Verb, choices: Choices, limbs: bool | None, arrays: tuple[Array, ...]) -> Operands:
    field, names, written = choices.field, verb.operands, verb.written
    given = dict(zip(names, arrays, strict=True))
    if field.order is None:
        words = [name for name, array in given.items() if field.has_limb_axis(array)]
        shapes = verb.read_limbs({name: array.shape for name, array in given.items()}, words, limbs)
        return check_operands(field, names, arrays, written, (*shapes.values(),))
    if choices.coefficients:
        return check_unpacked(field, names, arrays, written)
    operands = check_operands(field, names, arrays, written)
    if limbs is None:
        fit = partial(verb.check_shapes, *operands.shapes[:written])
        check_meant_as_limbs(field, {name: given[name] for name in verb.inputs}, verb.rank, fit)
    return operands
