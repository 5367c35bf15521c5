"""Requests about stored buffers, and their answers."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, SkipValidation
from typing_extensions import TypeAliasType

from mulacc import store
from mulacc.errors import InvalidRequest
from mulacc.fields.integers import MAX_BITS
from mulacc_service.refusals import excerpt
from mulacc_service.schemas.common import Coefficients, Integers, Strict, Text, Values

_RANGE = re.compile(r"([0-9]{0,18}):([0-9]{0,18})")

Limbs = Annotated[int, Field(ge=0, le=MAX_BITS // 64)]
Fill = TypeAliasType("Fill", Literal["zeros", "random"])
Format = TypeAliasType("Format", Literal["json", "npy", "csv", "mtx"])
Dtype = TypeAliasType(
    "Dtype", Literal["uint8", "uint16", "uint32", "uint64", "int8", "int16", "int32", "int64"]
)
BufferState = TypeAliasType("BufferState", Literal["clean", "dirty"])
_DTYPE = (
    "Store each element so, if it fits. Unless that is the field's own type, the buffer is an input only."
)


class BufferRequest(Strict):
    """A buffer's content: `values`, or a `shape` to fill."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"field": "GF(17)", "values": [[1, 2], [3, 4]]},
                {"field": "goldilocks", "shape": [64, 64], "fill": "random", "seed": 1},
            ],
        }
    )

    field: SkipValidation[str | int] = Field(description="The field or ring of the elements.")
    values: SkipValidation[Values | Text | None] = None
    coefficients: Coefficients = False
    shape: list[Annotated[int, Field(ge=0)]] | None = Field(None, min_length=1, max_length=16)
    fill: Fill | None = Field(None, description="With `shape`; `zeros` if omitted.")
    seed: int | None = Field(None, ge=0, description="Makes `random` repeatable. It is not cryptographic.")
    limbs: Limbs | None = Field(
        None, description="Over Z: the 64-bit words of an element. By default as many as the values need."
    )
    dtype: Dtype | None = Field(None, description=_DTYPE)


class CopyRequest(Strict):
    """Where a copy goes."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"to": "A-copy"}]})

    to: str = Field(description="The name of the copy.")
    move: bool = Field(False, description="Delete the source in the same step. That takes no time or space.")
    replacing: str | None = Field(
        None, description="Answer 412 unless `to` has this `ETag`, or this version."
    )


class Query(BaseModel):
    """A query string. A misspelt parameter is refused, since ignoring it would change the answer."""

    model_config = ConfigDict(extra="forbid")


class PageQuery(Query):
    limit: int = Field(100, ge=1, le=1000, description="The most items in one page.")
    after: str = Field("", description="The `next` of the page before.")


class Switches(BaseModel):
    """What settles a table that could be read in two ways."""

    header: bool | None = Field(
        None, description="Whether a table's first row is labels or a size, where that is unclear."
    )
    index: bool | None = Field(None, description="Whether a table's first column numbers its rows.")
    bits: bool | None = Field(None, description="Whether each digit in a table is a value, as in `1011`.")


class FileQuery(Query, Switches):
    field: str | None = Field(None, description="The field; that of the buffer being replaced, if omitted.")
    coefficients: Coefficients = False
    vector: bool = Field(False, description="Store a table of one row or one column as a polynomial.")
    empty: bool = Field(False, description="Read a file with no values as an empty array.")
    limbs: Limbs | bool | None = Field(
        None,
        description="Whether the last axis of a `uint64` .npy file is limbs, or plain values (`false` or 0). "
        "Over Z, a number is also that of the 64-bit words to store for an element.",
    )


class UploadQuery(FileQuery):
    dtype: Dtype | None = Field(None, description=_DTYPE)
    sparse: bool = Field(False, description="Store a matrix as its entries. The buffer is an input only.")


class ViewQuery(Query):
    rows: str | None = Field(None, description="A half-open range of rows, like `0:2`, `5:` or `:5`.")
    cols: str | None = Field(None, description="A half-open range of columns.")
    slice: str | None = Field(None, description="A half-open range of a polynomial's coefficients.")
    batch: str | None = Field(None, description="A half-open range along the first of three axes or more.")
    transpose: bool = Field(False, description="Transpose, after taking the rows and columns.")

    def view_of(self, buffer: store.Buffer) -> store.View:
        lengths = {
            "rows": buffer.shape[-2:][0],
            "cols": buffer.shape[-1],
            "slice": buffer.shape[-1],
            "batch": buffer.shape[0],
        }
        ranges: dict[str, Any] = {
            key: _range(key, getattr(self, key), length) for key, length in lengths.items()
        }
        return store.View(buffer.name, transpose=self.transpose, **ranges)


def _range(parameter: str, text: str | None, length: int) -> tuple[int, int] | None:
    if text is None:
        return None
    if bounds := _RANGE.fullmatch(text):
        return int(bounds[1] or 0), int(bounds[2] or length)
    raise InvalidRequest(f"{parameter} must be a half-open range like 0:2, not {excerpt(text)}")


class OverwriteQuery(FileQuery, ViewQuery):
    pass


class ValuesQuery(ViewQuery):
    integers: Integers = None
    coefficients: Coefficients = False


class DownloadQuery(ValuesQuery):
    format: Format | None = Field(
        None,
        description="Overrides `Accept`. `mtx` is the entries of a sparse buffer, as Matrix Market. "
        "In a generated client, use `data.npy`, `data.csv` or `data.mtx` for those.",
    )


class Buffer(BaseModel):
    """A named array in the data directory."""

    name: str
    field: str = Field(description="The field's canonical name.")
    shape: list[int] = Field(description="In elements: it omits the axis of limbs.")
    dtype: str = Field(description="The NumPy type of an element, or of a limb.", examples=["uint8"])
    limbs: int = Field(description="The `uint64` words of an element, or 0 where it is one integer.")
    bytes: int
    version: int = Field(description="Rises by one with each change. `If-Match` takes it, or the `ETag`.")
    state: BufferState = Field(
        description="`dirty` after an unjournalled product stopped midway, or if its file is lost."
    )
    sparse: bool = Field(False, description="Whether it is stored as its entries.")
    entries: int | None = Field(None, description="How many a sparse one has.")

    @classmethod
    def of(cls, buffer: store.Buffer) -> Self:
        sparse: dict[str, Any] = {} if buffer.entries is None else {"sparse": True, "entries": buffer.entries}
        return cls(
            name=buffer.name,
            field=buffer.field.name,
            shape=list(buffer.shape),
            dtype=buffer.dtype.name,
            limbs=buffer.limbs,
            bytes=buffer.bytes,
            version=buffer.version,
            state="clean" if buffer.state == "clean" else "dirty",
            **sparse,
        )


class BufferPage(BaseModel):
    """Buffers, in the order of their names."""

    buffers: list[Buffer]
    next: str | None = Field(description="Pass it as `after` for the next page; null on the last.")
