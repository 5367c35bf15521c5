"""Requests for products, and their answers."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, SkipValidation
from typing_extensions import TypeAliasType

from mulacc_service.schemas.common import Count, FieldSpec, Integer, Integers, Problem, Strict, Values

Durability = TypeAliasType("Durability", Literal["journal", "none"])
Backend = TypeAliasType("Backend", Literal["local", "dask"])
Order = TypeAliasType("Order", Literal["ascending", "descending"])
Triangle = TypeAliasType("Triangle", Literal["both", "lower", "upper"])
JobState = TypeAliasType("JobState", Literal["queued", "running", "done", "failed", "cancelled"])
Range = Annotated[list[Count], Field(min_length=2, max_length=2)]


class BufferView(Strict):
    """A stored buffer, or a part of one, as an operand. Ranges are half-open."""

    buffer: str = Field(description="The buffer's name.", examples=["A"])
    rows: Range | None = Field(None, description="Only these rows of a matrix.")
    cols: Range | None = Field(None, description="Only these columns of a matrix.")
    slice: Range | None = Field(None, description="Only these coefficients of a polynomial.")
    transpose: bool = Field(False, description="Transpose, after taking the rows and columns.")
    if_version: Count | None = Field(None, description="Answer 409 unless the buffer has this version.")


# Operands may hold millions of numbers, so they are checked as they are converted, and only then.
Operand = Annotated[SkipValidation[Values | BufferView], Field(description="Inline values, or a buffer.")]


class ProductRequest(Strict):
    """What every product takes."""

    field: FieldSpec = None
    a: Operand
    c: SkipValidation[Values | BufferView | Integer | None] = Field(
        None, description="The accumulator; zeros if omitted. A buffer changes in place."
    )
    algorithm: str = Field(
        "auto",
        max_length=200,
        description="`auto`, a name that `GET /fields/{spec}` lists, or a formula's id. Never substituted.",
    )
    threshold: int | None = Field(
        None, ge=1, le=2**53, description="Recursion stops at this dimension or length; tuned if omitted."
    )
    workspace_bytes: int | None = Field(
        None,
        ge=0,
        description="The cap on scratch memory; 8 MiB a thread if omitted. 0 is strictly in place.",
    )
    threads: int | None = Field(None, ge=1, le=1024, description="Use at most this many threads.")
    borrow: bool = Field(True, description="Whether `a` and `b` may be changed and then restored.")
    verify: bool = Field(False, description="Check the result by an independent randomised test.")
    integers: Integers = None
    durability: Durability = Field(
        "journal", description="`none` skips the journal of a stored `c`, which a crash then leaves dirty."
    )
    backend: Backend = Field("local", description="`dask` runs the product on the cluster.")


class ScaledRequest(ProductRequest):
    """A product of the form c ← beta·c + alpha·a·b."""

    alpha: SkipValidation[Integer] = Field(1, description="The element that scales the product.")
    beta: SkipValidation[Integer] = Field(1, description="The element that scales `c` first.")


class PolymulRequest(ScaledRequest):
    """c ← beta·c + alpha·a·b for polynomials. An inline `c` that is too short is extended with zeros."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"field": "GF(17)", "a": [1, 2, 3], "b": [4, 5], "c": [1, 1, 1, 1]}]}
    )

    b: Operand
    modulo: SkipValidation[str | list[Integer] | None] = Field(
        None, description="Reduce by this monic polynomial: text such as `x^256+1`, or coefficients."
    )
    order: Order = Field(
        "ascending", description="The order of coefficients in the operands, the result and a `modulo` list."
    )


class MatmulRequest(ScaledRequest):
    """c ← beta·c + alpha·a·b for matrices. Vectors behave as in `numpy.matmul`."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"field": "GF(17)", "a": [[1, 2], [3, 4]], "b": [[5, 6], [7, 8]]}]}
    )

    b: Operand


class SyrkRequest(ScaledRequest):
    """c ← beta·c + alpha·a·aᵀ."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"field": "GF(17)", "a": [[1, 2], [3, 4]], "triangle": "lower"}]}
    )

    triangle: Triangle = Field(
        "both", description="The triangle of `c` to scale and update, diagonal included."
    )


class SquareRequest(ScaledRequest):
    """c ← beta·c + alpha·a·a."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"field": "GF(17)", "a": [[1, 2], [3, 4]]}]})


class Operations(BaseModel):
    """Operations on elements, tallied from the steps that ran."""

    mul: int = Field(description="Products of two variables.")
    add: int = Field(description="Additions and subtractions.")
    sca: int = Field(description="Products by a constant.")
    classical_mul: int = Field(description="The products that the classical algorithm needs.")


class Memory(BaseModel):
    """What the product took."""

    operand_bytes: int
    workspace_bytes: int = Field(description="The measured peak of scratch memory.")
    journal_bytes: int
    recursion_depth: int
    scratch_file_bytes: int = Field(0, description="Copies of the inputs that were borrowed in their place.")


class Metrics(BaseModel):
    """How the product ran."""

    algorithm: str
    plan: str = Field(description="For people: the levels, and the leaves' instruction set.")
    threads: int
    seconds: float = Field(description="The engine's time, without parsing and transfer.")
    verified: bool
    operations: Operations
    memory: Memory
    workers: int | None = Field(None, description="On a cluster: the workers that returned a piece.")
    bytes_moved: int | None = Field(None, description="On a cluster: the bytes sent and received.")


class ChangedBuffer(BaseModel):
    """The buffer that the product changed."""

    name: str
    version: int
    shape: list[int]


class ProductResult(BaseModel):
    """The answer to a product: `c` where that was inline or omitted, else `buffer`."""

    field: str = Field(description="The field's canonical name.")
    c: Values | Integer | None = Field(None, description="The result, in canonical residues.")
    buffer: ChangedBuffer | None = None
    metrics: Metrics


class Job(BaseModel):
    """A product that runs in the background."""

    id: str
    state: JobState
    progress: float = Field(ge=0, le=1)
    result: ProductResult | None = Field(None, description="Once it is `done`.")
    error: Problem | None = Field(None, description="Once it has `failed`.")
