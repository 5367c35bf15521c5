"""Which shapes make a product. Shapes are in elements, without any axis of limbs."""

import functools
import math
from itertools import zip_longest
from typing import NamedTuple

from mulacc._kernels import engine
from mulacc.errors import ShapeMismatch

Shape = tuple[int, ...]


class Geometry(NamedTuple):
    """`sizes` is (m, k, n) or two lengths. `batch` counts the products, and `summands` those in each c."""

    sizes: Shape
    batch: int
    summands: int


def matmul_shape(a: Shape, b: Shape) -> Shape:
    """The shape of a·b. A vector behaves as in `numpy.matmul`."""
    require_axes(a, b, "a matrix or a vector")
    inner = b[-2] if len(b) > 1 else b[0]
    if a[-1] != inner:
        theirs, ours = ("rows" if len(b) > 1 else "entries"), ("columns" if len(a) > 1 else "entries")
        raise ShapeMismatch(f"b has {inner} {theirs} but a has {a[-1]} {ours}", "/b")
    return (*broadcast(a[:-2], b[:-2]), *a[-2:-1], *(b[-1:] if len(b) > 1 else ()))


def polymul_shape(a: Shape, b: Shape, degree: int | None = None) -> Shape:
    """The shape of a·b, or of its remainder by a polynomial of that degree."""
    require_axes(a, b, "a list of coefficients")
    length = a[-1] + b[-1] - 1 if a[-1] and b[-1] else 0
    return (*broadcast(a[:-1], b[:-1]), length if degree is None else degree)


@functools.lru_cache(maxsize=256)
def matmul_geometry(c: Shape, a: Shape, b: Shape) -> Geometry:
    product = matmul_shape(a, b)
    batch = product[: max(len(a), len(b), 2) - 2]
    core = product[len(batch) :]
    if len(c) < len(core) or c[len(c) - len(core) :] != core:
        raise ShapeMismatch(f"c has shape {c} but a·b has shape {product}", "/c")
    sizes = (a[-2] if len(a) > 1 else 1, a[-1], b[-1] if len(b) > 1 else 1)
    return batched(sizes, c[: len(c) - len(core)], batch)


@functools.lru_cache(maxsize=256)
def polymul_geometry(c: Shape, a: Shape, b: Shape, degree: int | None = None) -> Geometry:
    *batch, length = polymul_shape(a, b, degree)
    if not c:
        raise ShapeMismatch("c must be a list of coefficients, not a single number", "/c")
    if degree is not None and c[-1] != degree:
        raise ShapeMismatch(f"c has {c[-1]} coefficients but modulo has degree {degree}", "/c")
    if c[-1] < length:
        raise ShapeMismatch(f"c has {c[-1]} coefficients but a·b has {length}", "/c")
    return batched((a[-1], b[-1]), c[:-1], tuple(batch))


def polymul_sharing(*shapes: Shape) -> tuple[int, int]:
    """How many entries of c share each polynomial of b, and how many share each of a."""
    axes = list(zip_longest(*(shape[-2::-1] for shape in shapes), fillvalue=1))
    return math.prod(c for c, _, b in axes if b == 1), math.prod(c for c, a, _ in axes if a == 1)


def require_matrix(a: Shape) -> None:
    if len(a) < 2:
        raise ShapeMismatch(f"a must be a matrix, not {'a vector' if a else 'a single number'}", "/a")


def require_square(a: Shape) -> None:
    require_matrix(a)
    if a[-2] != a[-1]:
        raise ShapeMismatch(f"a must be square, but has {a[-2]} rows and {a[-1]} columns", "/a")


def require_result(c: Shape, product: Shape, name: str) -> None:
    """That c's matrices are those of the product, which a message calls `name`."""
    if c[-2:] != product[-2:]:
        raise ShapeMismatch(f"c has shape {c} but {name} has shape {product}", "/c")


def require_axes(a: Shape, b: Shape, kind: str) -> None:
    if not a or not b:
        name = "b" if a else "a"
        raise ShapeMismatch(f"{name} must be {kind}, not a single number", f"/{name}")


def broadcast(a: Shape, b: Shape) -> Shape:
    if not a and not b:
        return ()
    if (axes := max(len(a), len(b))) > engine.MOST_BATCH_AXES:
        place = "/a" if len(a) == axes else "/b"
        raise ShapeMismatch(f"a batch has at most {engine.MOST_BATCH_AXES} axes, not {axes}", place)
    pairs = list(zip_longest(a[::-1], b[::-1], fillvalue=1))[::-1]
    if any(x != y and 1 not in (x, y) for x, y in pairs):
        raise ShapeMismatch(f"the batch axes of a, {a}, and of b, {b}, do not broadcast", "/b")
    return tuple(y if x == 1 else x for x, y in pairs)


def batched(sizes: Shape, c: Shape, batch: Shape) -> Geometry:
    if not c and not batch:
        return Geometry(sizes, 1, 1)
    if len(c) > len(batch) or any(x not in (1, y) for x, y in zip(c[::-1], batch[::-1], strict=False)):
        theirs = f"batch axes {batch}" if batch else "none"
        raise ShapeMismatch(f"c has batch axes {c} but a·b has {theirs}", "/c")
    return Geometry(sizes, math.prod(batch), math.prod(batch) // max(math.prod(c), 1))
