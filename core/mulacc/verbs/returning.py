"""Products and divisions that reduce their inputs, and return their results."""

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from mulacc.fields import Field
from mulacc.fields.foreign import galois_class
from mulacc.fields.limbs import Array, from_limbs
from mulacc.operands.carried import find_field
from mulacc.operands.coefficients import packed_shape, prime_field, unpacked
from mulacc.operands.limbs import check_limbs, check_meant_as_limbs
from mulacc.operands.options import Unguarded, check_flag
from mulacc.operands.sparse import Sparse
from mulacc.running.calls import convert_inputs
from mulacc.running.operation import Operation, PreparedOperation
from mulacc.running.verb import Verb
from mulacc.sharing import place_of, snapshot
from mulacc.verbs.division import Polydivmod, SeriesDivide, known_terms
from mulacc.verbs.matmul import Matmul, matmul_acc
from mulacc.verbs.polymul import Polymul, polymul_acc
from mulacc.verbs.types import FieldSpec, Input, Polynomial, Running, Tuning


def matmul(
    a: Input,
    b: Input,
    *,
    field: FieldSpec | None = None,
    limbs: bool | None = None,
    coefficients: bool = False,
    reduce: bool = True,
    **options: Unpack[Tuning],
) -> Any:
    """a·b for matrices of any integers. The options are those of `matmul_acc`, less alpha and beta.

    The result has the narrowest unsigned dtype. Past 64 bits and over Z it holds Python integers, and
    `galois` operands give a `galois` array.

    >>> matmul([[1, 2], [3, 4]], [[5, 6], [7, -8]], field=17).tolist()
    [[2, 7], [9, 3]]
    """
    ring = find_field(field, {"a": a, "b": b})
    return _product(Matmul(ring), matmul_acc, a, b, limbs, coefficients, reduce=reduce, **options)


def polymul(
    a: Input,
    b: Input,
    *,
    field: FieldSpec | None = None,
    modulo: Polynomial | None = None,
    limbs: bool | None = None,
    coefficients: bool = False,
    reduce: bool = True,
    **options: Unpack[Tuning],
) -> Any:
    """a·b for polynomials, or its remainder by `modulo`, as `matmul` gives it. A `galois.Poly` gives another.

    >>> polymul("1 + 2x + 3x^2", [4, 5], field=17).tolist()
    [4, 13, 5, 15]
    """
    ring = find_field(field, {"a": a, "b": b, "modulo": modulo})
    return _product(Polymul(ring, modulo), polymul_acc, a, b, limbs, coefficients, reduce=reduce, **options)


def polydivmod(a: Input, b: Input, **options: Unpack[Running]) -> Any:
    """The quotient and the remainder of a by b, in any finite ring. b's last coefficient must be a unit.

    The remainder has len(b) − 1 coefficients, high zeros included. With `overwrite=True` both are views of a,
    if that is an array which can hold them. The other options are those of `mulacc.linalg`.

    >>> [x.tolist() for x in polydivmod("x^3 + 2", "x^2 + 1", field=17)]
    [[0, 1], [2, 16]]
    """
    return operate(Polydivmod, (a, b), options)


def series_divide(a: Input, b: Input, *, length: int | None = None, **options: Unpack[Running]) -> Any:
    """a / b modulo x^length, as `polydivmod` gives a quotient. b's first coefficient must be a unit.

    By default `length` is len(a), or for power series the least of their precisions.

    >>> series_divide([1], "1 - x - x^2", length=6, field=101).tolist()
    [1, 1, 2, 3, 5, 8]
    """
    a, b, length = known_terms(a, b, length)
    return operate(SeriesDivide, (a, b), options, length=length)


def operate(kind: type[Operation], inputs: tuple[Input, ...], options: Running, **own: Any) -> Any:
    """Its result, or its two, as `matmul` gives one. Limbs stay limbs where an input was overwritten."""
    if unknown := options.keys() - Running.__annotations__.keys():
        raise TypeError(f"{kind.name} got an unexpected keyword argument {min(unknown)!r}")
    rest: dict[str, Any] = {"limbs": None, **options, **own}
    control, with_metrics = rest.pop("control", None), check_flag("metrics", rest.pop("metrics", False))
    prepared = PreparedOperation(kind, dict(zip(kind.inputs, inputs, strict=True)), **rest)
    metrics, choices = prepared.run(control), prepared.choices
    answer = presented(kind, prepared.results, choices.field, choices.coefficients, inputs)
    return (answer, metrics) if with_metrics else answer


def presented(
    kind: type[Operation],
    results: tuple[Array, ...],
    field: Field,
    coefficients: bool,
    inputs: tuple[Input, ...],
) -> Any:
    """Results that are in the field's storage, in the types that the caller of these inputs expects."""

    def shown(result: Array) -> Any:
        if not kind.gives_elements:
            return result.astype(np.int64) if result.ndim else int(result)
        if coefficients:
            base = prime_field(field)
            return plain_values(
                unpacked(result, field, base.zeros((*field.shape_of(result), field.degree))), base
            )
        for given in inputs:
            if isinstance(given, np.ndarray) and np.may_share_memory(given, result):
                return result.view(given.dtype).view(galois_class(given) or np.ndarray)
        # A scratch file is a shared mapping, through which a forked child could change the result.
        value = like(plain_values(result.copy() if place_of(result).space else result, field), *inputs)
        return int(value) if isinstance(value, np.integer) else value

    return (*map(shown, results),) if len(results) > 1 else shown(results[0])


def _product(
    verb: Verb,
    accumulate: Callable[..., Any],
    a: Input,
    b: Input,
    limbs: bool | None,
    coefficients: bool,
    **options: Any,
) -> Any:
    """Accumulated into zeros, from the inputs as arrays or sparse matrices."""
    field, own = prime_field(verb.field) if coefficients else verb.field, verb.arguments
    limbs = check_limbs(limbs, field)
    verb, arrays, copies, patterns = convert_inputs(verb, field, (a, b), limbs)
    inputs = dict(zip("ab", arrays, strict=True))
    if field.order is None:
        inputs = _plain_integers(verb, inputs, limbs)
    elif limbs is None and not coefficients:
        check_meant_as_limbs(field, inputs, verb.rank, verb.result_shape)
    shapes = {name: field.shape_of(x) for name, x in inputs.items()}
    if coefficients:
        packed = (packed_shape(name, shape, verb.field) for name, shape in shapes.items())
        c = field.zeros((*verb.result_shape(*packed), verb.field.degree))
    else:
        shape = verb.result_shape(*shapes.values())
        c = field.zeros(shape) if field.order else np.zeros(shape, object)
    factors = [Sparse(patterns[name], x) if name in patterns else x for name, x in inputs.items()]
    if all(copies.values()) and options.get("borrow") is None:
        options["borrow"] = True
    fixed = {
        "field": verb.field,
        "alpha": 1,
        "beta": 1,
        "coefficients": coefficients,
        "durability": Unguarded,
    }
    accumulate(c, *factors, **fixed, **own, **options)
    return like(plain_values(c, field), a, b)


def _plain_integers(verb: Verb, arrays: dict[str, Array], limbs: bool | None) -> dict[str, Array]:
    """With none that could be read as limbs a second time."""
    words = [name for name, x in arrays.items() if verb.field.has_limb_axis(x)]
    shapes = verb.read_limbs({name: x.shape for name, x in arrays.items()}, words, limbs)
    limbed = [name for name in words if arrays[name].ndim > len(shapes[name])]
    read = {name: snapshot(name, arrays[name]) for name in words}
    return arrays | {
        name: from_limbs(x, signed=True) if name in limbed else x.astype(object) for name, x in read.items()
    }


def plain_values(array: Array, field: Field) -> Array:
    """With Python integers in place of limbs."""
    return from_limbs(array) if field.order and field.has_limb_axis(array) else array


def like(result: Array, *inputs: Any) -> Any:
    """In the types of `galois`, if an input is. The product of two vectors is one number."""
    kind = next(filter(None, map(galois_class, inputs)), None)
    if kind is None:
        return result[()]
    polynomial = next((type(x) for x in inputs if hasattr(x, "nonzero_coeffs")), None)
    if polynomial and result.ndim == 1:
        return polynomial(kind(result[::-1] if len(result) else [0]))
    return kind(result)
