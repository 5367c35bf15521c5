"""A bilinear formula, c += mu·((alpha·a) ⊙ (beta·b)), with rational constants."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

from mulacc.fields import Field
from mulacc.formulas.program import Program, Step
from mulacc.formulas.tensor import Tensor, expand

Kind = Literal["matrix", "polynomial", "bilinear"]
Matrix = tuple[tuple[Fraction, ...], ...]
# Index -> coefficient, ascending and without zeros.
Combination = dict[int, Fraction]


class Term(NamedTuple):
    """One product: what it takes of a and b, and what it gives to c."""

    left: Combination
    right: Combination
    output: Combination


@dataclass(frozen=True)
class Formula:
    """alpha is t×m, beta t×n and mu s×t. A formula with a `field` holds in that characteristic alone."""

    alpha: Matrix
    beta: Matrix
    mu: Matrix
    kind: Kind = "bilinear"
    shape: tuple[int, ...] | None = None
    field: Field | None = None
    name: str | None = None

    @property
    def blocks(self) -> tuple[int, int, int]:
        """The number of variables in a, b and c."""
        return len(self.alpha[0]), len(self.beta[0]), len(self.mu)

    @property
    def modulus(self) -> int:
        """The characteristic that the formula needs, or 0 if it holds over the rationals."""
        return self.field.characteristic if self.field else 0

    @cached_property
    def terms(self) -> list[Term]:
        """The products, without those that a zero row of alpha or beta, or a zero column of mu, voids."""
        rows = zip(self.alpha, self.beta, zip(*self.mu, strict=True), strict=True)
        terms = (Term(*map(combination, triple)) for triple in rows)
        return [term for term in terms if all(term)]

    @cached_property
    def tensor(self) -> Tensor:
        """The bilinear map that the formula computes."""
        return expand(self.terms)

    @cached_property
    def monomials(self) -> int:
        """How many products a_i·b_j the classical way to compute it would need."""
        return len({entry[1:] for entry in self.tensor})

    @cached_property
    def constants(self) -> set[Fraction]:
        """The non-zero constants that play a part."""
        return {value for term in self.terms for row in term for value in row.values()}

    @cached_property
    def id(self) -> str:
        """A digest of the content. The name and the file's format play no part."""
        matrices = [
            [",".join(map(str, row)) for row in matrix] for matrix in (self.alpha, self.beta, self.mu)
        ]
        return "f-" + hashlib.sha256(f"{matrices}{self.field}{self.kind}".encode()).hexdigest()[:24]

    def program(self, steps: Iterable[Step], double_width: bool = False) -> Program:
        """These steps, on the formula's blocks. Double-width products need one more in c."""
        m, n, s = self.blocks
        return Program(tuple(steps), (m, n, s + double_width), self.shape, double_width)


def combination(row: tuple[Fraction, ...]) -> Combination:
    """The row without its zeros."""
    return {index: value for index, value in enumerate(row) if value}


def shifted(output: Combination) -> Combination:
    """Where the high half of a double-width product goes, if its low half goes to `output`."""
    return {index + 1: value for index, value in output.items()}
