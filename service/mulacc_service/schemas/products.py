"""Requests for products, and their answers."""

from functools import cache
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, PlainValidator, SkipValidation, WithJsonSchema, create_model
from typing_extensions import TypeAliasType

from mulacc.running.verb import Option, Verb
from mulacc_service.schemas.common import (
    Coefficients,
    Count,
    FieldSpec,
    Integer,
    Integers,
    Problem,
    Strict,
    Text,
    Values,
)
from mulacc_service.schemas.formulas import FormulaMatrices

Durability = TypeAliasType("Durability", Literal["journal", "none"])
Backend = TypeAliasType("Backend", Literal["local", "dask"])
Order = TypeAliasType("Order", Literal["ascending", "descending"])
JobState = TypeAliasType("JobState", Literal["queued", "running", "done", "failed", "cancelled"])
Range = Annotated[list[Count], Field(min_length=2, max_length=2)]
Offset = Annotated[int, Field(ge=-(2**53), le=2**53)]


class Advance(Strict):
    """How far each range of a view moves from one round of `/steps` to the next. It may move backwards."""

    rows: Offset = 0
    cols: Offset = 0
    slice: Offset = 0
    batch: Offset = 0


class BufferView(Strict):
    """A stored buffer, or a part of one, as an operand. Ranges are half-open."""

    buffer: str = Field(description="The buffer's name.", examples=["A"])
    rows: Range | None = Field(None, description="Only these rows of a matrix.")
    cols: Range | None = Field(None, description="Only these columns of a matrix.")
    slice: Range | None = Field(None, description="Only these coefficients of a polynomial.")
    batch: Range | None = Field(None, description="Only these items along the first of three axes or more.")
    transpose: bool = Field(False, description="Transpose, after taking the rows and columns.")
    if_version: Count | None = Field(None, description="Answer 409 unless the buffer has this version.")
    advance: Advance | None = Field(None, description="In `/steps` only.")


class SparseMatrix(Strict):
    """A matrix as its entries: `values[i]` lies in row `rows[i]` and column `cols[i]`, counted from 0."""

    shape: Range
    rows: SkipValidation[list[int]]
    cols: SkipValidation[list[int]]
    values: SkipValidation[Values] = Field(description="Those in one place add up.")


# Operands may hold millions of numbers, so they are checked as they are converted, and only then.
Operand = Annotated[SkipValidation[Values | BufferView], Field(description="Inline values, or a buffer.")]
Elements = Annotated[
    SkipValidation[Values | BufferView | Integer],
    Field(description="Inline values, a buffer, or one element."),
]
Factor = Annotated[
    SkipValidation[Values | BufferView | SparseMatrix],
    Field(description="Inline values, a buffer, or a sparse matrix."),
]
Polynomial = Annotated[
    SkipValidation[Values | BufferView | Text], Field(description="Inline coefficients, a buffer, or text.")
]


class Request(Strict):
    """What every verb takes."""

    field: FieldSpec = None
    workspace_bytes: SkipValidation[Annotated[int, Field(ge=0)] | Literal["auto"] | None] = Field(
        None,
        description="The cap on scratch memory; 8 MiB a thread if omitted. 0 is strictly in place, and "
        "`auto` takes as much as makes the product faster, within the server's limit and its free memory.",
    )
    threads: int | None = Field(None, ge=1, le=1024, description="Use at most this many threads.")
    borrow: Annotated[bool | None, WithJsonSchema({"type": ["boolean", "null"]})] = Field(
        True,
        description="Whether the inputs may be changed and then restored. "
        "With null they may, but `auto` leaves a buffer alone and may borrow a scratch copy.",
    )
    verify: bool = Field(False, description="Check the result by an independent randomised test.")
    integers: Integers = None
    limbs: bool | None = Field(None, description="The library's option. Here each operand shows its layout.")
    reduce: bool = Field(
        False, description="The library's option. Here values are reduced with it or without."
    )
    coefficients: Coefficients = False
    into: SkipValidation[str | list[str] | None] = Field(
        None, description="Store the result as this buffer. For several results, give a name for each."
    )


class AccumulatingRequest(Request):
    """The further keys of a verb that adds into `c`."""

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
    durability: Durability = Field(
        "journal", description="`none` skips the journal of a stored `c`, which a crash then leaves dirty."
    )
    backend: Backend = Field("local", description="`dask` runs the product on the cluster.")


class MakingRequest(Request):
    """The further key of a verb that makes its results."""

    overwrite: bool = Field(
        False,
        description="A stored operand becomes the result, all or nothing. "
        "Inline operands, a rank and a determinant are answered as without it.",
    )


# With SkipValidation, pydantic 2.11 would give the type in only one of the requests that share these.
_SCALE = Annotated[Integer, PlainValidator(lambda value: value, json_schema_input_type=Integer)]
_SCALES = {
    "alpha": (_SCALE, Field(1, description="The element that scales the product.")),
    "beta": (_SCALE, Field(1, description="The element that scales `c` first.")),
}
_ORDER = "The order of coefficients in the operands, the result and a list such as `modulo`."
_KINDS: dict[str, tuple[Any, str]] = {
    "polynomial": (str | list[Integer], " Give text, or coefficients."),
    "elements": (list[Integer], ""),
    "count": (Count, ""),
    "integer": (Integer, ""),
    "formula": (str | FormulaMatrices, ""),
}


@cache
def request_schema(verb: type[Verb]) -> type[Request]:
    """The request of a verb's route, from what the verb declares."""
    other = Factor if verb.takes_compact else Operand if verb.rank else Elements
    keys: dict[str, Any] = {x: (Polynomial if verb.takes_polynomial(x) else other, ...) for x in verb.inputs}
    keys |= _SCALES if verb.scaled else {}
    keys |= {option.name: _key(option) for option in verb.options}
    grows = " An inline `c` that is too short is extended with zeros." * (verb.rank == 1) * verb.written
    if verb.rank == 1:
        keys["order"] = Order, Field("ascending", description=_ORDER)
    return create_model(
        f"{verb.name.title().replace('-', '')}Request",
        __base__=MakingRequest if verb.makes else AccumulatingRequest,
        __doc__=verb.description + grows,
        __cls_kwargs__={"json_schema_extra": {"examples": [{"field": "GF(17)", **verb.example}]}},
        **keys,
    )


@cache
def _key(option: Option) -> tuple[Any, Any]:
    if option.kind == "choice":
        choices = TypeAliasType(option.name.title().replace("_", ""), Literal[option.choices])  # type: ignore[misc]
        return choices, Field(option.choices[0], description=option.help)
    if option.kind == "flag":
        return bool, Field(False, description=option.help)
    kind, forms = _KINDS[option.kind]
    if option.required:
        return Annotated[kind, SkipValidation], Field(description=option.help + forms)
    return Annotated[kind | None, SkipValidation], Field(None, description=option.help + forms)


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
    advice: Annotated[str | None, WithJsonSchema({"type": ["string", "null"]})] = Field(
        None, description="A sentence, if another `workspace_bytes` or `borrow` should be twice as fast."
    )
    workers: int | None = Field(None, description="On a cluster: the workers that returned a piece.")
    bytes_moved: int | None = Field(None, description="On a cluster: the bytes sent and received.")


class ChangedBuffer(BaseModel):
    """The buffer that the product changed."""

    name: str
    version: int
    shape: list[int]


class ProductResult(BaseModel):
    """The values, or `buffer` where that now holds them. A product's are `c`, and any other's `result`."""

    field: str = Field(description="The field's canonical name.")
    c: Values | Integer | None = Field(None, description="The result, in canonical residues.")
    buffer: ChangedBuffer | None = None
    buffers: list[ChangedBuffer] | None = Field(None, description="With several names in `into`.")
    metrics: Metrics
    result: Values | Integer | None = Field(None, description="Of a division of series or an elimination.")
    pivots: list[Any] | None = Field(
        None, description="Of `/linalg/rref`: the pivot columns of each matrix, for up to 65,536 matrices."
    )
    quotient: Values | None = Field(None, description="Of `/polydivmod`.")
    remainder: Values | None = Field(None, description="Of `/polydivmod`.")
    s: Values | None = Field(None, description="Of `/polygcd` with `extended`: the cofactor of a.")
    t: Values | None = Field(None, description="Likewise, that of b.")


class StepsResult(BaseModel):
    """What `/steps` has done."""

    results: list[ProductResult] = Field(description="Each step's answer in the last round.")
    metrics: Metrics = Field(description="Of all the steps and rounds together.")


class Job(BaseModel):
    """A product that runs in the background."""

    id: str
    state: JobState
    progress: float = Field(ge=0, le=1)
    result: ProductResult | StepsResult | None = Field(None, description="Once it is `done`.")
    error: Problem | None = Field(None, description="Once it has `failed`.")


class JobPage(BaseModel):
    """Jobs, oldest first."""

    jobs: list[Job]
    next: str | None = Field(description="Pass it as `after` for the next page; null on the last.")
