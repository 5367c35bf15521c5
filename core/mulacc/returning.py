"""Products that reduce their inputs, and return a new array."""

from typing import Any, Unpack

import numpy as np

from mulacc._kernels import engine
from mulacc.checks.conversions import as_input
from mulacc.checks.limbs import check_limbs
from mulacc.checks.options import find_field, galois_class
from mulacc.errors import InvalidValue
from mulacc.fields import Field
from mulacc.fields.limbs import Array, from_limbs
from mulacc.verb import Verb
from mulacc.verbs.matmul import Matmul, matmul_acc
from mulacc.verbs.polymul import Polymul, polymul_acc
from mulacc.verbs.types import FieldSpec, Input, Polynomial, Tuning


def matmul(
    a: Input,
    b: Input,
    *,
    field: FieldSpec | None = None,
    limbs: bool | None = None,
    **options: Unpack[Tuning],
) -> Any:
    """a·b for matrices of any integers. The options are those of `matmul_acc`, less alpha and beta.

    The result has the narrowest unsigned dtype. Past 64 bits and over Z it holds Python integers, and
    `galois` operands give a `galois` array.

    >>> matmul([[1, 2], [3, 4]], [[5, 6], [7, -8]], field=17).tolist()
    [[2, 7], [9, 3]]
    """
    ring = find_field(field, {"a": a, "b": b})
    c, *inputs = _operands(Matmul(ring), a, b, limbs)
    matmul_acc(c, *inputs, field=ring, alpha=1, beta=1, **options)
    return _like(_values(c, ring), a, b)


def polymul(
    a: Input,
    b: Input,
    *,
    field: FieldSpec | None = None,
    modulo: Polynomial | None = None,
    limbs: bool | None = None,
    **options: Unpack[Tuning],
) -> Any:
    """a·b for polynomials, or its remainder by `modulo`, as `matmul` gives it. A `galois.Poly` gives another.

    >>> polymul("1 + 2x + 3x^2", [4, 5], field=17).tolist()
    [4, 13, 5, 15]
    """
    ring = find_field(field, {"a": a, "b": b})
    c, *inputs = _operands(Polymul(ring, modulo), a, b, limbs)
    polymul_acc(c, *inputs, field=ring, modulo=modulo, alpha=1, beta=1, **options)
    return _like(_values(c, ring), a, b)


def _operands(verb: Verb, a: Input, b: Input, limbs: bool | None) -> tuple[Array, Array, Array]:
    field, limbs = verb.field, check_limbs(limbs, verb.field)
    arrays = {name: as_input(name, x, field, verb.rank)[0] for name, x in (("a", a), ("b", b))}
    if field.order is None:
        x, y = _plain_integers(verb, arrays, limbs)
        return np.zeros(verb.result_shape(x.shape, y.shape), object), x, y
    x = _reduced("a", arrays["a"], field)
    y = x if a is b else _reduced("b", arrays["b"], field)
    return field.zeros(verb.result_shape(field.shape_of(x), field.shape_of(y))), x, y


def _plain_integers(verb: Verb, arrays: dict[str, Array], limbs: bool | None) -> list[Array]:
    """With none that could be read as limbs a second time."""
    words = [name for name, x in arrays.items() if verb.field.has_limb_axis(x)]
    shapes = verb.read_limbs({name: x.shape for name, x in arrays.items()}, words, limbs)
    return [
        x
        if name not in words
        else from_limbs(x, signed=True)
        if x.ndim > len(shapes[name])
        else x.astype(object)
        for name, x in arrays.items()
    ]


def _reduced(name: str, array: Array, field: Field) -> Array:
    """The array itself, if it holds only elements, or has the wrong shape for them."""
    limbed = field.has_limb_axis(array)
    if limbed and array.shape[-1:] != (field.limbs,):
        return array
    if (
        array.dtype.kind != "O"
        and engine.find_invalid(field.ring, array, limbed, 1, engine.Control()) is None
    ):
        return array
    try:
        return field.reduce(from_limbs(array) if limbed else array)
    except InvalidValue as error:
        raise InvalidValue(f"{name}: {error.detail}", f"/{name}") from None


def _values(c: Array, field: Field) -> Array:
    return from_limbs(c) if field.order and field.limbs else c


def _like(result: Array, *inputs: Any) -> Any:
    """In the types of `galois`, if an input is. The product of two vectors is one number."""
    kind = next(filter(None, map(galois_class, inputs)), None)
    if kind is None:
        return result[()]
    polynomial = next((type(x) for x in inputs if hasattr(x, "nonzero_coeffs")), None)
    if polynomial and result.ndim == 1:
        return polynomial(kind(result[::-1] if len(result) else [0]))
    return kind(result)
