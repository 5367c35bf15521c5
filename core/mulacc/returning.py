"""Products that reduce their inputs, and return a new array."""

from typing import Any, Unpack

import numpy as np

from mulacc.calls import convert_inputs
from mulacc.checks.limbs import check_limbs
from mulacc.checks.options import find_field, galois_class
from mulacc.conversions.coefficients import packed_shape, prime_field
from mulacc.conversions.sparse import Sparse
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
    c, *inputs = _operands(Matmul(ring), a, b, limbs, coefficients)
    matmul_acc(c, *inputs, field=ring, alpha=1, beta=1, coefficients=coefficients, reduce=reduce, **options)
    return like(plain_values(c, prime_field(ring) if coefficients else ring), a, b)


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
    ring = find_field(field, {"a": a, "b": b})
    verb = Polymul(ring, modulo)
    c, *inputs = _operands(verb, a, b, limbs, coefficients)
    forms: Any = {"modulo": verb.modulo, "coefficients": coefficients, "reduce": reduce}
    polymul_acc(c, *inputs, field=ring, alpha=1, beta=1, **forms, **options)
    return like(plain_values(c, prime_field(ring) if coefficients else ring), a, b)


def _operands(verb: Verb, a: Input, b: Input, limbs: bool | None, coefficients: bool) -> list[Any]:
    """A c of zeros, and the inputs as arrays or sparse matrices."""
    field = prime_field(verb.field) if coefficients else verb.field
    limbs = check_limbs(limbs, field)
    verb, arrays, _, patterns = convert_inputs(verb, field, (a, b))
    inputs = dict(zip("ab", arrays, strict=True))
    if field.order is None:
        inputs = _plain_integers(verb, inputs, limbs)
    shapes = {name: field.shape_of(x) for name, x in inputs.items()}
    if coefficients:
        packed = (packed_shape(name, shape, verb.field) for name, shape in shapes.items())
        c = field.zeros((*verb.result_shape(*packed), verb.field.degree))
    else:
        shape = verb.result_shape(*shapes.values())
        c = field.zeros(shape) if field.order else np.zeros(shape, object)
    return [c, *(Sparse(patterns[name], x) if name in patterns else x for name, x in inputs.items())]


def _plain_integers(verb: Verb, arrays: dict[str, Array], limbs: bool | None) -> dict[str, Array]:
    """With none that could be read as limbs a second time."""
    words = [name for name, x in arrays.items() if verb.field.has_limb_axis(x)]
    shapes = verb.read_limbs({name: x.shape for name, x in arrays.items()}, words, limbs)
    limbed = [name for name in words if arrays[name].ndim > len(shapes[name])]
    return arrays | {
        name: from_limbs(arrays[name], signed=True) if name in limbed else arrays[name].astype(object)
        for name in words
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
