"""An operand that never changes, so that calls check it once and keep what they make of it."""

from dataclasses import replace
from typing import Any

import numpy as np

from mulacc._kernels.engine import Control, Part, accumulate
from mulacc._kernels.shortcuts import Unchanging
from mulacc._kernels.sparse import SparseEntries
from mulacc.fields import Field
from mulacc.fields.limbs import Array, Shape, from_limbs
from mulacc.operands.carried import find_field
from mulacc.operands.coefficients import packed, packed_shape, prime_field, unpacked
from mulacc.operands.inputs import as_input
from mulacc.operands.limbs import ambiguous_limbs, check_limbs, reads_as_limbs
from mulacc.operands.memo import Memo
from mulacc.operands.options import check_options
from mulacc.operands.sizes import check_dense, check_repeats
from mulacc.operands.sparse import Pattern, as_sparse, by_places, made_dense
from mulacc.operands.values import checked_elements, python_integers, reduced_copy
from mulacc.sharing import snapshot

# Fewer signed integers than this are reduced at once, since a call that cannot take signs is planned twice.
_FEWEST_SIGNED = 1 << 18


class Fixed(Unchanging):
    """What `fixed` gives: an input, a `modulo` or a divisor of any verb. Threads may share one.

    Attributes:
        field: the ring, which a call need not name again.
        values: its read-only copy, as the kernels store elements. A large array of narrow signed integers
            keeps its dtype and its signs.
        coefficients: whether those end in an axis of coefficients.
        limbs: whether it was made from limbs, and so gives limbs where those would.
    """

    def __init__(self, memo: Memo, field: Field, coefficients: bool = False, limbs: bool = False) -> None:
        super().__init__(memo.values)
        self.field, self.coefficients, self.limbs, self._memo = field, coefficients, limbs, memo

    @property
    def shape(self) -> Shape:
        """In elements, without any axis of limbs or coefficients."""
        if self.coefficients:
            return prime_field(self.field).shape_of(self.values)[:-1]
        return self.field.shape_of(self.values) if self.field.order else self.values.shape

    @property
    def nbytes(self) -> int:
        """Its copy, and the transforms, packings and inverses that calls have made of it so far."""
        return int(self.values.nbytes) + self._memo.nbytes

    def memo(self, coefficients: bool = False) -> Memo:
        """For a call that has its elements whole, or as `coefficients`."""
        if self.has_signs:
            return self.reduced().memo(coefficients)
        if coefficients == self.coefficients:
            return self._memo
        return self._memo.keep("the other form", self._other_form)[0]

    @property
    def has_signs(self) -> bool:
        return bool(self.field.order) and self.values.dtype.kind == "i"

    def as_held(self, coefficients: bool) -> Memo:
        """As `memo`, but with any signs. Those are only for a kernel that takes them."""
        return self._memo if self.has_signs and not coefficients else self.memo(coefficients)

    def reduced(self) -> "Fixed":
        """One without signs, which is made when a call first needs it."""
        return self._memo.keep("the elements", self._reduced) if self.has_signs else self

    def _reduced(self) -> "Fixed":
        return Fixed(Memo(_frozen(reduced_copy("values", self.values, self.field, Control()))), self.field)

    def _other_form(self) -> tuple[Memo, Array]:
        field, values = self.field, self.values
        other = _frozen(packed("values", values, field) if self.coefficients else unpacked(values, field))
        return Memo(other), other

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype, copy=True) if copy else np.asarray(self.values, dtype)

    def __reduce__(self) -> tuple[Any, ...]:
        """What it keeps depends on the processor, and is made again."""
        return _restored, (self.values, self.field, self.coefficients, self.limbs)

    def __repr__(self) -> str:
        return f"Fixed(shape={self.shape}, field={self.field.name!r}, nbytes={self.nbytes})"


class FixedSparse(Fixed):
    """A matrix that stays sparse. `entries` are its values. It is made dense where any other would be."""

    def __init__(self, pattern: Pattern, entries: Fixed) -> None:
        Unchanging.__init__(self, None)  # No shortcut takes it.
        self.field, self.coefficients, self.limbs = entries.field, False, False
        self.pattern, self.entries, self._memo = pattern, entries, entries.memo()

    @property
    def shape(self) -> Shape:
        return self.pattern.shape

    @property
    def nbytes(self) -> int:
        return self.pattern.nbytes + self.entries.nbytes

    @property
    def has_signs(self) -> bool:
        return False

    @property
    def values(self) -> Array:
        return self.memo().values

    def memo(self, coefficients: bool = False) -> Memo:
        return self._memo.keep("dense", self._dense).memo(coefficients)

    def _dense(self) -> Fixed:
        field, values, (rows, cols) = self.field, self.entries.values, self.shape
        check_dense("values", self.shape, rows * cols * max(field.element_bytes, 1))
        if field.order:
            dense = field.zeros(self.shape)
            kernel = SparseEntries(field.ring, self.pattern.native)
            accumulate(
                kernel,
                dense,
                values[None],
                values[None],
                2,
                field.limbs > 0,
                1,
                1,
                Part.whole,
                cols,
                0,
                1,
                Control(),
            )
        else:
            np.add.at(dense := np.zeros(self.shape, object), self.pattern.places(), values.astype(object))
        return Fixed(Memo(_frozen(dense)), field)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (replace(self.pattern), self.entries)


def fixed(
    values: Any,
    *,
    field: Any = None,
    limbs: bool | None = None,
    reduce: bool = False,
    coefficients: bool = False,
) -> Fixed:
    """A checked, read-only copy of an operand that many calls will take, such as a key or a modulus.

    Calls skip its range check, and keep in it the transforms, packings and inverses that they make.
    `values` is anything that an input may be, and the options mean what they do for `matmul_acc`.

    >>> from mulacc import polymul
    >>> key = fixed([4, 5], field=17)
    >>> polymul([1, 2, 3], key).tolist()
    [4, 13, 5, 15]
    """
    if isinstance(values, Fixed):
        find_field(field, {"values": values})
        return values
    check_repeats({"values": values})
    choices = check_options({"values": values}, field=field, reduce=reduce, coefficients=coefficients)
    stored, limbs = choices.stored, check_limbs(limbs, choices.stored)
    if hasattr(values, "tocsr") and len(values.shape) == 2 and not choices.coefficients:
        return _fixed_sparse(values, stored, choices.reduce)
    array, copied = as_input("values", made_dense(values), stored, 1, _holds_limbs(values, stored, limbs))
    array = array if copied else snapshot("values", array, order="C")
    is_limbs = isinstance(values, np.ndarray) and stored.has_limb_axis(array)
    if choices.coefficients:
        packed_shape("values", stored.shape_of(array), choices.field)
    if stored.order is None:
        array = _integers(array, stored, limbs)
    elif not (choices.reduce and not choices.coefficients and _keeps_signs(array, choices.field)):
        array = _elements(array, stored, choices.threads, choices.reduce)
    return Fixed(Memo(_frozen(array)), choices.field, choices.coefficients, is_limbs)


def _fixed_sparse(matrix: Any, field: Field, reduce: bool) -> FixedSparse:
    """By rows, and with its indices and values in the narrowest dtypes."""
    sparse = as_sparse("values", matrix, field)
    assert sparse
    with by_places({"values": sparse.pattern}):
        values = fixed(sparse.values, field=field, limbs=False, reduce=reduce).reduced().values
    if field.order and not field.limbs:
        values = values.astype(np.min_scalar_type(values.max(initial=0)))
    pattern = sparse.pattern
    if pattern.shape[0] <= 8 * len(values):
        pattern = pattern.grouped_by_rows()
    values = values if pattern.order is None else values[pattern.order]
    dtype = np.int32 if max(len(values), *pattern.shape) < 1 << 31 else np.int64
    starts, indices = (_frozen(snapshot("values", x, dtype=dtype)) for x in (pattern.starts, pattern.indices))
    return FixedSparse(
        Pattern(pattern.shape, pattern.grouping, starts, indices), Fixed(Memo(_frozen(values)), field)
    )


def _holds_limbs(values: Any, field: Field, limbs: bool | None) -> bool | None:
    """No other operand's shape can tell, so in a finite ring the last of several axes does."""
    if limbs is None and isinstance(values, np.ndarray) and field.order and field.limbs:
        if values.ndim == 1 and reads_as_limbs(values, field, None, 0):
            raise ambiguous_limbs(["values"])
        return bool(values.shape[-1:] == (field.limbs,))
    return limbs


def _keeps_signs(array: Array, field: Field) -> bool:
    if field.family != "word" or array.dtype.kind != "i" or array.itemsize >= field.dtype.itemsize:
        return False
    return array.size >= _FEWEST_SIGNED and bool(array.min() < 0)


def _elements(array: Array, field: Field, threads: int, reduce: bool) -> Array:
    """In the field's own dtype, or in a narrower one that they came in."""
    if field.has_limb_axis(array):
        field.to_ints(array[:0] if array.ndim > 1 else array)  # which refuses the wrong number of limbs
    array = checked_elements("values", array, field, threads, Control(), reduce)
    dtype = np.dtype(f"u{min(array.itemsize, field.dtype.itemsize)}")
    return np.require(array, dtype, ["C", "O"])


def _integers(array: Array, field: Field, limbs: bool | None) -> Array:
    """With none that a call could read as limbs."""
    if array.dtype.hasobject:
        return np.array(python_integers("values", array, field), object).reshape(array.shape)
    if array.dtype.kind != "u" or array.itemsize < 8:
        return array
    if limbs is None and array.ndim > 1:
        raise ambiguous_limbs(["values"])
    return from_limbs(array, signed=True) if limbs else array.astype(object)


def _frozen(array: Array) -> Array:
    """A view that cannot be made writable again, of an array that nothing else holds."""
    array = np.require(array, None, ["C", "O"])
    array.flags.writeable = False
    return array.view()


def _restored(values: Array, field: Field, coefficients: bool, limbs: bool) -> Fixed:
    are_limbs = bool(field.order and (prime_field(field) if coefficients else field).limbs)
    restored = fixed(
        values, field=field, limbs=are_limbs, reduce=values.dtype.kind == "i", coefficients=coefficients
    )
    restored.limbs = limbs
    return restored
