"""The types in the verbs' signatures."""

from collections.abc import Sequence
from typing import Any, Literal, Protocol, SupportsIndex, TypedDict

from mulacc._kernels.engine import Control
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.formulas.compiled import CompiledFormula
from mulacc.operands.bits import Bits
from mulacc.operands.fixed import Fixed
from mulacc.sharing import Durability


class Lazy(Protocol):
    """A Dask array."""

    def __dask_graph__(self) -> Any: ...


class GaloisPoly(Protocol):
    """A `galois.Poly`."""

    @property
    def nonzero_coeffs(self) -> Any: ...


class Matrix(Protocol):
    """A matrix of SymPy's or python-flint's, or a tensor."""

    def tolist(self) -> Any: ...


class SparseMatrix(Protocol):
    """One of `scipy.sparse`."""

    def tocsr(self) -> Any: ...


Operand = Array | Bits | Lazy
# The inputs that a type checker can tell from a Dask array.
Held = Array | Sequence[Any] | Matrix | SparseMatrix | GaloisPoly | Fixed | Bits
# An array, nested sequences, bytes, a polynomial as text, or another library's matrix or polynomial.
Input = object
# A prime, a spelling, what `parse_field` gave, or a `galois` class.
FieldSpec = SupportsIndex | str | Field | type
Workspace = int | Literal["auto"]
Algorithm = str | CompiledFormula
Elements = Sequence[SupportsIndex] | Array
Polynomial = str | Elements | GaloisPoly | Fixed


class Making(TypedDict, total=False):
    """The keywords of a product that returns its result."""

    field: FieldSpec | None
    limbs: bool | None
    reduce: bool
    coefficients: bool
    algorithm: Algorithm
    workspace_bytes: Workspace | None
    threshold: int | None
    threads: int | None
    borrow: bool | None
    verify: bool


class Options(Making, total=False):
    """The keywords of `matmul_acc`, for its overloads."""

    alpha: SupportsIndex
    beta: SupportsIndex
    durability: Durability


class Running(TypedDict, total=False):
    """The keywords of a division or an elimination. With `metrics`, those follow the result."""

    field: FieldSpec | None
    overwrite: bool
    workspace_bytes: Workspace | None
    threads: int | None
    borrow: bool | None
    verify: bool
    limbs: bool | None
    reduce: bool
    coefficients: bool
    durability: Durability
    control: Control | None
    metrics: bool
