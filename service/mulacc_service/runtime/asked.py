"""What one request asks of a verb: its operands and options, its plan, and the text of its answer."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, cast

from mulacc.errors import (
    AlgorithmNotApplicable,
    AmbiguousInput,
    InvalidField,
    InvalidRequest,
    MulaccError,
    ShapeMismatch,
)
from mulacc.fields import Field, parse_field
from mulacc.fields.limbs import Array, Shape
from mulacc.metrics import Metrics
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.operands.sparse import Sparse
from mulacc.running import calls
from mulacc.running.prepared import Prepared
from mulacc.running.product import Product
from mulacc.running.stepping import PreparedSteps
from mulacc.running.verb import COUNTS, Verb
from mulacc.sharing import Durability
from mulacc.store import Buffer, Succession, View
from mulacc_service.refusals import check_limit, excerpt
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.options import read_options, read_verb
from mulacc_service.runtime.service import Service
from mulacc_service.schemas.products import BufferView, Request, SparseMatrix
from mulacc_service.settings import MIB
from mulacc_service.wire import results
from mulacc_service.wire.inline import filled, to_dense, to_sparse
from mulacc_service.wire.operands import Shapes, flipped, with_empty_matrices
from mulacc_service.wire.values import check_array_bytes, widest

QUICK_RESULT_BYTES = 1 << 16

Find = Callable[[str, str], Buffer]


class NotQuick(Exception):
    """The call is too much work for the event loop."""


class Asked:
    """Making one converts the inline operands. `result` is the operand that gets the result, if any does."""

    def __init__(
        self,
        verb: type[Verb],
        service: Service,
        request: Request,
        lease: Lease,
        field: Field | None = None,
        find: Find | None = None,
    ) -> None:
        self._service, self._settings, self._lease, keys = service, service.settings, lease, request.__dict__
        self._descending = keys.get("order") == "descending"
        self._coefficients, self._integers = request.coefficients, request.integers
        given = {role: keys[role] for role in verb.inputs} | (
            {} if keys.get("c") is None else {"c": keys["c"]}
        )
        may_be_sparse = bool(verb.factors or (verb.makes and verb.rank == 2))
        self.operands: dict[str, Any] = {
            role: _view(value, f"/{role}")
            for role, value in given.items()
            if type(value) is dict and not (may_be_sparse and role != "c" and "shape" in value)
        }
        self._inline = frozenset(given.keys() - self.operands.keys())
        self.field = field or self._find_field(request.field, find)
        self._verb = read_verb(verb, request, self.field, service)
        self.options: dict[str, Any] = read_options(self._verb, request, service) | {"private": self._inline}
        replaces = keys.get("overwrite") and verb.replaced in self.operands
        self.result = "c" if verb.written else verb.replaced if replaces and verb.replaced else ""
        self._sparse: dict[str, Sparse] = {}
        self._converted = self._result_bytes = 0
        for role in given:
            if role in self._inline:
                self.operands[role] = self._converted_operand(role, given[role])
        is_local = keys.get("backend") != "dask"
        self._planner = calls.prepare if is_local else service.cluster_for(verb).prepare
        self.durability: Durability = keys.get("durability", "journal") if is_local else "journal"
        self.shares_memory = is_local and request.workspace_bytes == "auto"
        self.quick = False  # whether to raise `NotQuick` rather than take memory for a large result
        self._unborrowed = NO_BORROWING.reason  # why it may not borrow, should a refusal say
        self._results: Callable[[], Sequence[Array]] = tuple
        self._in_place = False

    @property
    def changes_a_buffer(self) -> bool:
        return isinstance(self.operands.get(self.result), View)

    @property
    def has_a_long_answer(self) -> bool:
        return self._result_bytes > MIB

    def spare_buffers(self) -> None:
        """For a key that may not write: from now on no plan borrows a buffer."""
        if len(self._inline) < len(self.operands):
            self.options["borrow"], self._unborrowed = False, "a read-only key may not write a buffer"

    def prepare(self, given: dict[str, Array]) -> Prepared:
        """Plan it on these arrays. No memory is taken for a result before that is checked."""
        verb, arrays = self._verb, {role: self._oriented(array) for role, array in given.items()}
        shown = {role: self.field.shape_of(array) for role, array in arrays.items()}
        if verb.rank == 1 and len(self._inline) < len(given):
            self._check_no_columns(shown)
        shown |= {role: matrix.shape for role, matrix in self._sparse.items()}
        empty = [role for role in self._inline if shown[role] == (0,)]
        shapes = with_empty_matrices(verb, shown, empty) if verb.rank > 1 and empty else dict(shown)
        inputs = [shapes[role] for role in verb.inputs]
        self._in_place = self.changes_a_buffer and bool(verb.written or verb.becomes(*inputs))
        if verb.written and not self._in_place:
            shapes["c"] = verb.grown(shapes)
        bits = self._bits(arrays, shapes)
        if not self._in_place:
            self._check_result([shapes["c"]] if verb.written else verb.result_shapes(*inputs), bits)
            self._check_whole(shapes)
        for role, shape in shapes.items():
            if shape != shown.get(role):
                arrays[role] = _extended(arrays.get(role), shape, self.field)
        # Inline values are this request's own, so it works in those.
        overwrite = self._inline | {self.result} if self._in_place else self._inline
        try:
            prepared = self._planner(
                type(verb), {**arrays, **self._sparse, **self.options, "overwrite": overwrite}
            )
        except AlgorithmNotApplicable as error:
            raise type(error)(
                error.detail.replace(NO_BORROWING.reason, self._unborrowed), error.pointer
            ) from None
        self._results = lambda: cast(PreparedSteps, prepared).results if verb.makes else [arrays["c"]]
        return prepared

    def for_store(self, prepared: Prepared) -> Prepared:
        """Results of another shape than their buffer's take its place as a new file."""
        if self._in_place or not self.changes_a_buffer:
            return prepared
        return Succession(prepared, lambda: self._oriented(self._verb.joined(self._results())))

    def forget(self) -> None:
        """Drop the arrays of the last plan."""
        self._results = tuple

    def answer(self, metrics: Metrics, buffer: Buffer | None) -> bytes:
        verb = self._verb
        self._service.monitor.product(verb.name, metrics)
        if self._converted:
            metrics.memory.workspace_bytes += self._converted
            metrics.plan += f", on {self._converted} bytes of converted operands"
        if buffer:
            return results.stored_result(buffer, metrics)
        arrays, field = self._results(), parse_field(COUNTS) if verb.counts else self.field
        if verb.makes and not verb.counts:  # A null space's size is known only now, however large.
            self.quick = False
            self._check_result(map(field.shape_of, arrays), self._bits({}, {}))
        values = dict(zip(verb.makes or "c", map(self._oriented, arrays), strict=True))
        unpacks = self._coefficients and not verb.counts
        return results.inline_result(self.field.name, values, field, self._integers, unpacks, metrics)

    def _find_field(self, spec: object, find: Find | None) -> Field:
        if spec is not None:
            return read_field(spec)
        if not self.operands:
            raise InvalidField(
                'field is required unless an operand is a buffer: for example "GF(17)"', "/field"
            )
        role, view = next(iter(self.operands.items()))
        return (find or self._service.store.describe)(view.name, f"/{role}/buffer").field

    def _converted_operand(self, role: str, value: Any) -> Array:
        arguments, is_polynomial = (self.field, role, self._settings), self._verb.rank == 1
        if type(value) is not dict:
            array = to_dense(value, *arguments, coefficients=self._coefficients, text=is_polynomial)
            if type(value) is str and is_polynomial:
                array = self._oriented(array if self.field.shape_of(array) else array[None])
                self._check_no_name(role, value)
        else:
            matrix = to_sparse(
                SparseMatrix.read(value, f"/{role}"), *arguments, coefficients=self._coefficients
            )
            if self._verb.factors:
                self._sparse[role] = matrix
            array = matrix.values if self._verb.factors else filled(matrix, *arguments)
        if array.nbytes > QUICK_RESULT_BYTES:
            self._lease.grow(array.nbytes)
        self._converted += array.nbytes * self._coefficients
        return array

    def _check_no_name(self, role: str, text: str) -> None:
        try:
            self._service.store.describe(text)
        except MulaccError:
            return
        raise AmbiguousInput(
            f"{role} is the polynomial {text}, but a buffer has that name too: "
            f'write {{"buffer": "{text}"}} for the buffer, or "+{text}" for the polynomial',
            f"/{role}",
        )

    def _check_no_columns(self, shapes: Shapes) -> None:
        for role, view in self.operands.items():
            column = (
                isinstance(view, View) and len(shapes[role]) == 2 and shapes[role][0] > shapes[role][1] == 1
            )
            if column and not (view.cols or view.transpose):
                raise AmbiguousInput(
                    f"the buffer {view.name!r} is one column, so it may be one polynomial or a batch of "
                    'constants: for the first, upload it with ?vector=true; for a batch, add "cols": [0, 1]',
                    f"/{role}",
                )

    def _check_whole(self, shapes: Shapes) -> None:
        view = self.operands.get(self.result)
        if isinstance(view, View) and (view.rows or view.cols or view.slice or view.batch or view.transpose):
            raise ShapeMismatch(
                f"the result need not have the shape {shapes[self.result]} of {self.result}, "
                "so it can overwrite a whole buffer, but no view of one",
                f"/{self.result}",
            )

    def _oriented(self, array: Array) -> Array:
        """From the order on the wire to the library's, or back."""
        return flipped(array, self.field.shape_of(array)) if self._descending else array

    def _check_result(self, shapes: Iterable[Shape], bits: int) -> None:
        """Bound the memory of results of these shapes, whose elements have at most so many bits."""
        if self._coefficients:
            shapes, bits = [(*x, self.field.degree) for x in shapes], self.field.characteristic.bit_length()
        size = sum([results.text_size(shape, bits) for shape in shapes])
        if size > self._settings.max_result_bytes:
            what = "the result may have {} bytes as JSON"
            advice = "; overwrite a buffer of that shape" * bool(self._verb.replaced)
            pointer, advice = ("/c", "; accumulate into a buffer") if self._verb.written else ("", advice)
            check_limit(self._settings, "max_result_bytes", size, what, pointer, advice)
        if size > QUICK_RESULT_BYTES:
            if self.quick:
                raise NotQuick
            self._lease.grow(size - self._result_bytes)
            self._result_bytes = size

    def _bits(self, arrays: dict[str, Array], shapes: Shapes) -> int:
        """A bound on the result's elements. Over Z, one long integer makes all of its array as wide."""
        if self.field.order:
            return (self.field.order - 1).bit_length()
        assert isinstance(self._verb, Product)
        bits = {role: widest(array, self.field) for role, array in arrays.items()}
        for role in self._inline:
            check_array_bytes(arrays[role].size * bits[role] // 8, f"/{role}", self._settings)
        verb, alpha, beta = self._verb, self.options.get("alpha", 1), self.options.get("beta", 1)
        weight: int = alpha * verb.weight(verb.geometry(*(shapes[role] for role in verb.operands)))
        weight *= math.prod(len(matrix.values) + 1 for matrix in self._sparse.values()) ** 2
        scale: int = beta * verb.own_scale
        product = weight.bit_length() + bits[verb.inputs[0]] + bits[verb.inputs[-1]]
        return max(product, scale.bit_length() + bits.get("c", 0)) + 1


def _extended(array: Array | None, shape: Shape, field: Field) -> Array:
    """Zeros of `shape`, with `array` in their first corner."""
    larger = field.zeros(shape)
    if array is not None and array.size:
        larger[tuple(map(slice, array.shape))] = array
    return larger


def read_field(spec: object) -> Field:
    """The field that a JSON value names."""
    if type(spec) not in (int, str):
        raise InvalidField(f'field must be a prime, or text like "GF(2^8)", not {excerpt(spec)}', "/field")
    return parse_field(spec)


def _view(value: dict[str, Any], pointer: str) -> View:
    if not value:
        raise InvalidRequest(f'{pointer} must be an array, or name a buffer: {{"buffer": "A"}}', pointer)
    view = BufferView.read(value, pointer)
    rows, cols, part, batch = (
        (r[0], r[1]) if r else None for r in (view.rows, view.cols, view.slice, view.batch)
    )
    return View(view.buffer, rows, cols, part, view.transpose, view.if_version, batch)
