"""Elimination over any finite field, for matrices of any shape and rank.

Each function takes what `mulacc.matmul` does, and gives its result likewise. Leading axes are a batch.
A sparse matrix is made dense. `inv`, `det` and `matrix_power` also work modulo any number.

Keywords:
    field: a prime or a spelling. `galois` arrays bring their own.
    overwrite: work in the operands' own memory. One that has the result's shape becomes the result, or is
        refused if it cannot. What the others hold is unspecified, and `Singular` says what it has spoilt.
    workspace_bytes, threads, verify, limbs, coefficients, durability: as for `mulacc.matmul_acc`.
    control: a `mulacc.Control`, to follow or cancel it from another thread.
    metrics: return the result and its `Metrics`.
"""

from typing import Any, SupportsIndex, Unpack

from mulacc.running.returning import make
from mulacc.verbs.elimination import Det, Inv, NullSpace, Rank, Rref
from mulacc.verbs.factorisation import Factorisation, factorise
from mulacc.verbs.matrix_power import MatrixPower
from mulacc.verbs.solve import Solve
from mulacc.verbs.types import Input, Running

__all__ = ["Factorisation", "det", "factor", "inv", "matrix_power", "null_space", "rank", "rref", "solve"]


def factor(a: Input, **options: Unpack[Running]) -> Any:
    """One elimination of one matrix, as a `Factorisation`. With `overwrite` it lies in a: leave that alone.

    >>> f = factor([[1, 2, 3], [2, 4, 7]], field=11)
    >>> f.rank, f.pivots.tolist(), f.solve([4, 9]).tolist(), f.null_space().tolist()
    (2, [0, 2], [1, 0, 1], [[1, 5, 0]])
    """
    return factorise(a, {**options})


def rank(a: Input, **options: Unpack[Running]) -> Any:
    """The number of independent rows.

    >>> rank([[1, 2], [3, 6]], field=7)
    1
    """
    return make(Rank, (a,), options)


def det(a: Input, **options: Unpack[Running]) -> Any:
    """The determinant of a square matrix.

    >>> det([[1, 2], [3, 4]], field=7)
    5
    """
    return make(Det, (a,), options)


def rref(a: Input, **options: Unpack[Running]) -> Any:
    """The reduced row echelon form, with its rows of zeros.

    >>> rref([[0, 2, 4], [0, 1, 2]], field=7).tolist()
    [[0, 1, 2], [0, 0, 0]]
    """
    return make(Rref, (a,), options)


def inv(a: Input, **options: Unpack[Running]) -> Any:
    """The inverse of a square matrix. A singular one raises `mulacc.Singular`, with its `rank` in a field.

    >>> inv([[1, 2], [3, 4]], field=7).tolist()
    [[5, 1], [5, 3]]
    >>> inv([[4, 3], [3, 4]], field="Z/6").tolist()
    [[4, 3], [3, 4]]
    """
    return make(Inv, (a,), options)


def matrix_power(a: Input, n: SupportsIndex, **options: Unpack[Running]) -> Any:
    """A square matrix to the power n, of any size and sign. A negative n needs an inverse.

    >>> matrix_power([[1, 1], [1, 0]], 10, field=101).tolist()
    [[89, 55], [55, 34]]
    """
    return make(MatrixPower, (a,), {"n": n, **options})


def solve(a: Input, b: Input, **options: Unpack[Running]) -> Any:
    """An x with a·x = b, whose free unknowns are 0. If there is none, it raises `mulacc.Singular`.

    >>> solve([[1, 2], [3, 4]], [5, 6], field=7).tolist()
    [3, 1]
    """
    return make(Solve, (a, b), options)


def null_space(a: Input, **options: Unpack[Running]) -> Any:
    """A basis of the x with a·x = 0, as rows in reduced row echelon form. It takes no batch.

    >>> null_space([[1, 2, 3]], field=7).tolist()
    [[1, 0, 2], [0, 1, 4]]
    """
    return make(NullSpace, (a,), options)
