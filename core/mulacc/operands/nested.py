"""Nested lists, and other libraries' matrices and polynomials, bare or inside them, as new arrays."""

import numbers
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from mulacc.errors import AmbiguousInput, InvalidRequest, ShapeMismatch
from mulacc.fields import Field
from mulacc.fields.foreign import RESIDUES, is_integer_type, is_polynomial, own_integer
from mulacc.fields.limbs import Array, objects
from mulacc.operands.exported import exported
from mulacc.operands.floats import inexact, is_exact
from mulacc.operands.polynomials import ascending
from mulacc.operands.values import no_integer
from mulacc.sharing import reading, root_of

_MOST_AXES = 64  # NumPy's


def is_number(kind: type) -> bool:
    return is_integer_type(kind) or kind.__name__ in RESIDUES or issubclass(kind, numbers.Number | np.bool_)


def holds_objects(value: Any) -> bool:
    """Whether it is an object array of more than integers. One of those has each checked as it is read."""
    is_objects = type(value) is np.ndarray and value.dtype.kind == "O" and value.size > 0
    return is_objects and not is_integer_type(type(value.flat[0])) and not isinstance(value.flat[0], float)


def parts(name: str, value: Any, skim: bool = False) -> Iterator[Any]:
    """The value, or what its lists hold at any depth. Of numbers it gives one of each type but `int`.

    With `skim`, it passes over lists that start with an `int`, since those can hold no polynomial.
    """
    if not isinstance(value, list | tuple) and not holds_objects(value):
        yield value
        return
    level: list[Sequence[Any]] = [value.ravel().tolist() if isinstance(value, np.ndarray) else value]
    for _ in range(_MOST_AXES + 1):
        level = [items for items in level if items and not (skim and type(items[0]) is int)]
        if not (kinds := set(map(type, chain.from_iterable(level))) - {int}):
            return
        for kind in [kind for kind in kinds if kind is not list and is_number(kind)]:
            kinds.remove(kind)
            yield next(item for item in chain.from_iterable(level) if type(item) is kind)
        # By identity, so that a list which holds itself does not multiply.
        others = (
            {id(item): item for item in chain.from_iterable(level) if type(item) in kinds} if kinds else {}
        )
        level = []
        for item in others.values():
            if isinstance(item, list | tuple):
                level.append(item)
            elif type(item) is np.ndarray and item.dtype.kind == "O":
                level.append(item.ravel().tolist())
            else:
                yield item
    raise ShapeMismatch(f"{name} is nested more than {_MOST_AXES} deep", f"/{name}")


def is_matrix(value: Any) -> bool:
    """Whether it is best read by its rows, as python-flint's and SymPy's are."""
    kind = type(value)
    if kind.__module__.startswith("sympy."):  # whose arrays would hold its own numbers
        return hasattr(kind, "tolist") or hasattr(kind, "to_list")
    is_array = hasattr(kind, "__array__") or hasattr(kind, "__dlpack__")
    return hasattr(kind, "tolist") and hasattr(kind, "transpose") and not is_array


def listed(name: str, value: Any, field: Field, rank: int, limbs: bool | None) -> Array:
    """The integers of a list, whose items are read as they would be on their own."""
    if not (found := [*parts(name, value)]):
        with suppress(ValueError, OverflowError):
            return np.array(value, np.int64)
    for part in found:
        _check_part(name, part, field, rank, limbs)
    if (array := exported(value)) is not None:
        return array
    # `numpy.poly1d` keeps the array that it was given.
    held = (x.coeffs if isinstance(x, np.poly1d) else x for x in found)
    arrays = [root_of(x) for x in held if isinstance(x, np.ndarray)]
    return reading(name, arrays, lambda: _gathered(name, value, found, field))


def _gathered(name: str, value: Any, found: list[Any], field: Field) -> Array:
    if any(isinstance(x, np.ndarray) or is_polynomial(x) or is_matrix(x) for x in found):
        terms = {id(x): ascending(name, x) for x in found if is_polynomial(x)}
        length = max(map(len, terms.values()), default=0)
        value = _opened(value, {key: x + [0] * (length - len(x)) for key, x in terms.items()})
    try:
        entries = np.array(value, object)
    except ValueError:
        raise ShapeMismatch(f"the rows of {name} differ in length", f"/{name}") from None
    values = entries.ravel().tolist()
    values = field.plain_integers(values) or [
        _whole(name, x, flat, entries.shape, field) for flat, x in enumerate(values)
    ]
    try:
        return np.array(values, np.int64).reshape(entries.shape)
    except OverflowError:
        return objects(values, entries.shape)


def _check_part(name: str, part: Any, field: Field, rank: int, limbs: bool | None) -> None:
    field.check_own(part, name)
    if rank > 1 and is_polynomial(part):
        raise InvalidRequest(f"{name} must be a matrix or a vector, not {type(part).__name__}", f"/{name}")
    if not isinstance(part, np.ndarray):
        return
    could_be_limbs = part.dtype.kind == "u" and part.itemsize == 8 and part.ndim
    if could_be_limbs and (limbs or (limbs is None and field.limbs == part.shape[-1] > 0)):
        detail = f"{name} is a list of uint64 arrays: for limbs pass numpy.stack({name})"
        raise AmbiguousInput(f"{detail}, and for plain values limbs=False", f"/{name}")


def _opened(value: Any, terms: dict[int, list[Any]]) -> Any:
    """With lists or object arrays for all that has entries. `terms` has each polynomial's, by identity."""
    if id(value) in terms:
        return terms[id(value)]
    if is_matrix(value):
        if (array := exported(value)) is not None:
            return array.astype(object)
        rows = value.tolist() if hasattr(value, "tolist") else value.to_list()
        return rows or np.empty(value.shape if hasattr(value, "shape") else (0, value.ncols()), object)
    if isinstance(value, np.ndarray):
        if value.dtype.kind == "O" and value.size:
            return _opened(np.asarray(value).tolist(), terms)
        # A float keeps its type, which says how far it can be trusted.
        return objects([*value.flat], value.shape) if value.dtype.kind == "f" and value.ndim else value
    return [_opened(item, terms) for item in value] if isinstance(value, list | tuple) else value


def _whole(name: str, value: Any, flat: int, shape: tuple[int, ...], field: Field) -> int:
    if type(value) is int:
        return value
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0:
        raise ShapeMismatch(f"the rows of {name} differ in length", f"/{name}")
    if isinstance(value, float | np.floating):
        if is_exact(np.asarray(value)):
            return int(value)
        raise inexact(name, value, flat, shape)
    if isinstance(value, np.bool_):
        return int(value)
    field.check_own(value, name)
    try:
        return own_integer(value.numerator if getattr(value, "denominator", None) == 1 else value)
    except TypeError:
        raise no_integer(name, value, flat, shape) from None
