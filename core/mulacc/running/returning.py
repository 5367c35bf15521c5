"""Calls that return their results. A small one that is like an earlier one is a shortcut too."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from mulacc._kernels.shortcuts import Shortcut, Shortcuts
from mulacc.errors import InvalidRequest, MulaccError
from mulacc.fields import Field
from mulacc.fields.apart import apart
from mulacc.fields.foreign import galois_class
from mulacc.fields.limbs import Array, Shape, from_limbs
from mulacc.fields.memory import zeros
from mulacc.metrics import Metrics
from mulacc.operands.bits import Bits, BitView, first_bits
from mulacc.operands.coefficients import packed_shape
from mulacc.operands.encoding import encode, is_limbs, like, plain_values
from mulacc.operands.fixed import Fixed
from mulacc.operands.limbs import check_meant_as_limbs
from mulacc.operands.options import Choices, Unguarded, check_flag
from mulacc.operands.sparse import Sparse
from mulacc.running.calls import check_arguments, decode_inputs, prepare_checked, takes_bits
from mulacc.running.execution import PreparedKernel
from mulacc.running.prepared import Control
from mulacc.running.product import Product
from mulacc.running.shortcuts import accumulate, in_order, keeping, shortcut_of
from mulacc.running.stepping import PreparedSteps
from mulacc.running.stepwise import Stepwise
from mulacc.running.verb import Verb
from mulacc.sharing import snapshot

_SHARED = {"field", "limbs", "reduce", "coefficients", "workspace_bytes", "threads", "borrow", "verify"}
# The further keywords of a product, and of a verb that makes its results.
_OF_PRODUCTS, _OF_MAKING = (
    {"algorithm", "threshold", "metrics"},
    {"overwrite", "durability", "control", "metrics"},
)

_FEW_BITS = 1 << 14


def _checked(
    kind: type[Verb], inputs: tuple[Any, ...], options: dict[str, Any]
) -> tuple[tuple[Verb, Choices, bool | None], dict[str, Any], Control | None, bool]:
    """What `check_arguments` gives, the arguments by name, the control, and whether metrics are asked for."""
    known = _SHARED | (_OF_MAKING if kind.makes else _OF_PRODUCTS) | {option.name for option in kind.options}
    if unknown := options.keys() - known:
        raise TypeError(f"{kind.name} got an unexpected keyword argument {min(unknown)!r}")
    arguments = kind.settled({"reduce": True, **options, **dict(zip(kind.inputs, inputs, strict=True))})
    control, with_metrics = (
        arguments.pop("control", None),
        check_flag("metrics", arguments.pop("metrics", False)),
    )
    if not isinstance(control, Control | None):
        raise InvalidRequest(f"control must be a mulacc.Control, not {type(control).__name__}", "/control")
    return check_arguments(kind, dict.fromkeys(kind.operands) | arguments), arguments, control, with_metrics


def run_made(
    kind: type[Verb], inputs: tuple[Any, ...], options: dict[str, Any]
) -> tuple[PreparedSteps, Metrics | None]:
    """`make`, for a caller that wants more of the verb than its results. Its metrics come if asked for."""
    checked, _, control, with_metrics = _checked(kind, inputs, options)
    prepared = prepare_checked(*checked, inputs)
    assert isinstance(prepared, PreparedSteps)
    metrics = prepared.run(control)
    return prepared, metrics if with_metrics else None


def _are_few_bits(kind: type[Verb], inputs: tuple[Any, ...], options: dict[str, Any]) -> bool:
    """Whether there are `Bits` so small that to unpack them, for a shortcut, is quicker than to plan."""
    field = options.get("field", 2)
    return (
        kind.takes_compact
        and Bits in map(type, inputs)
        and all(type(x) in (Bits, np.ndarray) and math.prod(x.shape) <= _FEW_BITS for x in inputs)
        and options.keys() <= {"field", "threads", *(option.name for option in kind.options)}
        and type(field) is int
        and field == 2
    )


def _long_way(kind: type[Verb], inputs: tuple[Any, ...], options: dict[str, Any], key: bytes | None) -> Any:
    if key is None and _are_few_bits(kind, inputs, options):
        unpacked = (*(x.unpack() if isinstance(x, Bits) else x for x in inputs),)
        result = make(kind, unpacked, options | {"field": 2})
        return like(result, *inputs) if isinstance(result, np.ndarray) and not kind.counts else result
    checked, arguments, control, with_metrics = _checked(kind, inputs, options)
    if (
        key
        and getattr(kind, "as_product", None) is not Stepwise.as_product
        and _OF_MAKING & options.keys() <= {"overwrite"}
        and (kept := keeping(inputs, (*options.values(),)))
    ):
        with suppress(MulaccError):  # The long way gives the refusal in its own words.
            if shortcut := _shortcut(*checked, inputs, kept):
                return shortcut
    if kind.makes:
        answer, metrics = _made(*checked, [arguments[name] for name in kind.inputs], control)
    else:
        answer, metrics = _into_zeros(*checked, arguments)
    return (answer, metrics) if with_metrics else answer


def _made(
    verb: Verb, choices: Choices, limbs: bool | None, inputs: list[Any], control: Control | None
) -> tuple[Any, Metrics]:
    prepared = prepare_checked(verb, choices, limbs, inputs)
    assert isinstance(prepared, PreparedSteps)
    prepared.require_memory_for_results()
    metrics = prepared.run(control)
    field, stays = None if verb.counts else prepared.verb.field, _gives_limbs(verb, choices, limbs, inputs)
    return encode(prepared.results, field, choices.coefficients, inputs, limbs=stays, rank=verb.rank), metrics


def _gives_limbs(verb: Verb, choices: Choices, limbs: bool | None, inputs: Sequence[Any]) -> bool:
    named = zip(verb.inputs, inputs, strict=True)
    return verb.keeps_limbs and any(
        is_limbs(x, choices.stored, limbs, verb.rank_of(name)) for name, x in named
    )


def _into_zeros(
    verb: Verb, choices: Choices, limbs: bool | None, arguments: dict[str, Any]
) -> tuple[Any, Metrics]:
    """The product of the inputs, which are decoded first, since their shapes give that of c."""
    kind = type(verb)
    given, field = [arguments.pop(name) for name in kind.inputs], choices.stored
    taking, (arrays, patterns, converted, fixed) = decode_inputs(verb, choices, limbs, given)
    inputs = dict(zip(kind.inputs, arrays, strict=True))
    if field.order is None:
        inputs = _plain_integers(taking, inputs, limbs)
    elif limbs is None and not choices.coefficients and not fixed:
        check_meant_as_limbs(field, inputs, kind.rank, taking.result_shape)
    shapes = {name: field.shape_of(x) for name, x in inputs.items()}
    c: Any
    if choices.coefficients:
        packed = (packed_shape(name, shape, verb.field) for name, shape in shapes.items())
        c = field.zeros((*taking.result_shape(*packed), verb.field.degree))
    else:
        shape, bits = taking.result_shape(*shapes.values()), first_bits(given)
        if bits and shape and takes_bits(verb, choices):
            c = bits.like(shape).as_bits()
        else:
            c = field.zeros(shape) if field.order else zeros(shape, object)
    factors: list[Any] = [Sparse(patterns[name], x) if name in patterns else x for name, x in inputs.items()]
    factors = [x if isinstance(x, Fixed) else factor for x, factor in zip(given, factors, strict=True)]
    factors = [x.as_bits() if isinstance(x, BitView) else x for x in factors]
    options = {name: x for name, x in arguments.items() if name not in verb.arguments}
    options |= {"field": verb.field, "limbs": True if field.limbs else None, "durability": Unguarded}
    if all(map(converted.get, kind.inputs)) and choices.borrow is None:
        options["borrow"] = True
    options["beta"] = int(not (isinstance(verb, Product) and verb.may_set))
    metrics = accumulate(kind, (c, *factors), (*verb.arguments.values(), *in_order(kind.name, options)))
    is_ready = isinstance(c, Bits) or _gives_limbs(verb, choices, limbs, given)
    answer = c if is_ready else like(plain_values(c, field), *given)
    return (int(answer) if isinstance(answer, np.integer) and not verb.rank else answer), metrics


def _plain_integers(verb: Verb, arrays: dict[str, Array], limbs: bool | None) -> dict[str, Array]:
    """With none that could be read as limbs a second time."""
    words = [name for name, x in arrays.items() if verb.field.has_limb_axis(x)]
    shapes = verb.read_limbs({name: x.shape for name, x in arrays.items()}, words, limbs)
    limbed = [name for name in words if arrays[name].ndim > len(shapes[name])]
    read = {name: snapshot(name, arrays[name]) for name in words}
    return arrays | {
        name: from_limbs(x, signed=True) if name in limbed else x.astype(object) for name, x in read.items()
    }


def _shortcut(
    verb: Verb, choices: Choices, limbs: bool | None, inputs: tuple[Array, ...], kept: object
) -> Shortcut | None:
    """For arrays of integers in a finite ring, whose result needs no conversion."""
    field = choices.stored
    if not field.order or (verb.makes and choices.verify):
        return None
    named = zip(verb.inputs, inputs, strict=True)
    are_stored = all(
        isinstance(x, Fixed) or is_limbs(x, field, limbs, verb.rank_of(name)) for name, x in named
    )
    if field.limbs and not (are_stored and _gives_limbs(verb, choices, limbs, inputs)):
        return None
    if choices.coefficients and not (verb.keeps_coefficients and apart(verb.field)):
        return None
    last = (verb.field.degree,) if choices.coefficients else (field.limbs,) if field.limbs else ()
    shapes = [x.shape if isinstance(x, Fixed) else x.shape[: x.ndim - len(last)] for x in inputs]
    if not (product := verb.on(*shapes).as_product() if isinstance(verb, Stepwise) else verb):
        return None
    shape = (*product.result_shape(*shapes), *last)
    replaced = verb.inputs.index(verb.replaced) if choices.overwrite and verb.replaced else None
    if replaced is not None and not (
        choices.overwrite is True and _lies_as_result(inputs[replaced], shape, field)
    ):
        return None
    choices = choices._replace(beta=int(not (isinstance(product, Product) and product.may_set)))
    c = zeros(shape, field.dtype if replaced is None else inputs[replaced].dtype)
    prepared = prepare_checked(product, choices, limbs, (c, *inputs))
    if not (shortcut := shortcut_of(prepared, inputs, kept, make)):
        return None
    assert isinstance(prepared, PreparedKernel)
    new = partial(np.empty if prepared.work.sets else np.zeros, shape, c.dtype)
    if replaced is not None and isinstance(verb, Stepwise) and verb.replaces_at_once:
        shortcut.overwriting(np.ndarray.view)
    elif replaced is not None:
        if prepared.verb.present or not shape:
            return None
        shortcut.returning(new, np.ndarray.view)
        shortcut.replacing(1 + replaced)
    else:
        number = int if verb.makes or not verb.rank else itemgetter(())
        kinds = () if verb.counts else filter(None, map(galois_class, inputs))
        kind, present = next(iter(kinds), None if shape else number), prepared.verb.present
        shortcut.returning(new, (lambda c: kind(present(c))) if kind and present else kind or present)
    return shortcut


def _lies_as_result(a: Array, shape: Shape, field: Field) -> bool:
    is_plain = type(a) is np.ndarray and a.flags.c_contiguous and a.flags.writeable
    return is_plain and a.shape == shape and field.holds(a.dtype)


_shortcuts = Shortcuts(_long_way)

# make(verb, inputs, keywords) gives the results. Those of a verb that adds into c start from zeros.
make = _shortcuts.call
