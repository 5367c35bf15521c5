"""Bilinear formulas, and the programs that they are compiled to."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, SkipValidation
from typing_extensions import TypeAliasType

from mulacc_service.schemas.common import FieldSpec, Strict

Constants = Annotated[
    list[list[int | str]], Field(description='Rows of integers, or of fractions as `"p/q"`.')
]
FormulaKind = TypeAliasType("FormulaKind", Literal["matrix", "polynomial", "bilinear"])
_KARATSUBA: dict[str, Any] = {
    "alpha": [[1, 0], [1, -1], [0, 1]],
    "beta": [[1, 0], [1, -1], [0, 1]],
    "mu": [[1, 0, 0], [1, -1, 1], [0, 0, 1]],
}


class FormulaMatrices(Strict):
    """The formula mu·((alpha·a)⊙(beta·b)): alpha is t×m, beta t×n and mu s×t, for t products."""

    alpha: SkipValidation[Constants]
    beta: SkipValidation[Constants]
    mu: SkipValidation[Constants]


class FormulaRequest(Strict):
    """A formula to compile: its three matrices, or the text of its files."""

    model_config = ConfigDict(json_schema_extra={"examples": [{**_KARATSUBA, "kind": "polynomial"}]})

    alpha: SkipValidation[Constants | None] = None
    beta: SkipValidation[Constants | None] = None
    mu: SkipValidation[Constants | None] = None
    files: list[str] | None = Field(
        None, max_length=3, description="One JSON or text file, or three SMS files in the order L, R, P."
    )
    name: str | None = Field(None, max_length=200, description="A label. It is no part of the id.")
    field: FieldSpec = None
    kind: FormulaKind | None = Field(None, description="A claim, which is checked.")


class Counts(BaseModel):
    """The length of a program."""

    products: int
    additions: int = Field(description="The `add` steps.")
    scalings: int = Field(description="The steps whose constant is not ±1.")


class Step(BaseModel):
    """`add`: dst += by·src. `scale`: dst *= by. `swap` exchanges them. `product`: dst += by·left·right."""

    op: Literal["add", "scale", "swap", "product"]
    dst: str | list[str] = Field(description="A variable like `c0`; a pair for a double-width product.")
    src: str | None = None
    left: str | None = None
    right: str | None = None
    by: str | None = Field(None, description="An integer or `p/q`.")


class DoubleWidth(BaseModel):
    """A polynomial formula's program for blocks, whose products are twice as long."""

    counts: Counts
    unoptimised: Counts
    program: list[Step]


class FormulaSummary(BaseModel):
    """A compiled formula, without its programs."""

    id: str = Field(description="What `algorithm` and `formula` take.")
    name: str | None
    field: str | None = Field(description="Set where the formula holds in one field only.")
    kind: FormulaKind
    shape: list[int] | None = Field(description="[m, k, n] for matrices, [len a, len b] for polynomials.")
    counts: Counts
    unoptimised: Counts


class Formula(FormulaSummary):
    """A compiled formula, with the in-place program that accumulates it."""

    program: list[Step]
    listing: str = Field(description="The program as text.")
    double_width: DoubleWidth | None = None


class FormulaList(BaseModel):
    """The built-in formulas, then the stored ones."""

    formulas: list[FormulaSummary]
