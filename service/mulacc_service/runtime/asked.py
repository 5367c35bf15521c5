"""What one request asks of a verb: its operands and options, its plan, and the text of its answer."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, cast

from mulacc.errors import (
    AlgorithmNotApplicable,
    AmbiguousInput,
    InvalidField,
    InvalidRequest,
    MulaccError,
    ShapeMismatch,
)
from mulacc.fields import Field, Integers, parse_field
from mulacc.fields.limbs import Array, Shape
from mulacc.metrics import Metrics
from mulacc.operands.memo import Memo
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.operands.sparse import Sparse
from mulacc.running import calls
from mulacc.running.filling import dense_bytes
from mulacc.running.integers import PreparedIntegers
from mulacc.running.prepared import Prepared
from mulacc.running.product import Product
from mulacc.running.stepping import PreparedSteps
from mulacc.running.verb import COUNTS, Role, Verb
from mulacc.sharing import Durability
from mulacc.store import Buffer, Succession, View
from mulacc.store.buffers import check_name
from mulacc.store.operands import Arrays
from mulacc_service.refusals import check_limit, excerpt
from mulacc_service.runtime import stored
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.cache import Place
from mulacc_service.runtime.footprint import footprint
from mulacc_service.runtime.options import read_options, read_verb
from mulacc_service.runtime.service import Service
from mulacc_service.schemas.products import Advance, BufferView, Request, SparseMatrix
from mulacc_service.settings import MIB
from mulacc_service.wire import results
from mulacc_service.wire.inline import OperandFile, to_dense, to_sparse
from mulacc_service.wire.operands import Shapes, flipped, with_empty_matrices
from mulacc_service.wire.values import check_array_bytes, widest

QUICK_RESULT_BYTES = 1 << 16
_KEPT_AT_ONCE_BYTES = 2 * MIB  # a larger input is cached only when it is read a second time

Find = Callable[[str, str], Buffer]
Locked = Mapping[str, tuple[View, Buffer]]  # operands whose buffers no other request can change meanwhile


class NotQuick(Exception):
    """The call is too much work for the event loop."""


class Asked:
    """Making one converts the inline operands. `result` is the operand that gets the result, if any does.

    `targets` are the buffers that get the results: that operand's, or those of `into`.
    """

    def __init__(
        self,
        verb: type[Verb],
        service: Service,
        request: Request,
        lease: Lease,
        field: Field | None = None,
        find: Find | None = None,
        *,
        is_step: bool = False,
    ) -> None:
        self._service, self._settings, self._lease, keys = service, service.settings, lease, request.__dict__
        self._descending = keys.get("order") == "descending"
        self._coefficients, self._integers = request.coefficients, request.integers
        given = {role: keys[role] for role in verb.inputs} | (
            {} if keys.get("c") is None else {"c": keys["c"]}
        )
        views = {
            role: _read_view(value, f"/{role}", is_step)
            for role, value in given.items()
            if type(value) is dict and not (verb.takes_compact and role != "c" and "shape" in value)
        }
        self.operands: dict[str, Any] = {role: _view(view) for role, view in views.items()}
        self.advances: dict[str, Advance] = {role: x.advance for role, x in views.items() if x.advance}
        self._free_bytes = 0 if is_step else QUICK_RESULT_BYTES  # Steps are many, so all of theirs count.
        self._inline = frozenset(given.keys() - self.operands.keys())
        self.field = field or self._find_field(request.field, find)
        self.verb = read_verb(verb, request, self.field, service)
        self.options: dict[str, Any] = read_options(self.verb, request, service) | {"private": self._inline}
        replaces = keys.get("overwrite") and verb.replaced in self.operands
        self.result = "c" if verb.written else verb.replaced if replaces and verb.replaced else ""
        self.into = () if request.into is None else self._names_in(request.into)
        self.targets = (views[self.result].buffer,) if self.result in views else self.into
        self._identity = object()
        self.as_npy = False  # whether an inline result is answered so
        self._sparse: dict[str, Sparse] = {}
        self._converted = self._result_bytes = self._working_bytes = self.inline_bytes = 0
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
        self._facts: dict[str, Any] = {}  # what the answer says beside the results
        self._shapes: Sequence[Shape] = ()  # of the results, as they are to be stored
        self.in_place = False  # whether the last plan writes a buffer where it lies

    @property
    def result_field(self) -> Field:
        return parse_field(COUNTS) if self.verb.counts else self.field

    @property
    def has_a_long_answer(self) -> bool:
        return self._result_bytes > MIB

    def spare_buffers(self, reason: str) -> None:
        """From now on no plan borrows a buffer."""
        if len(self._inline) < len(self.operands):
            self.options["borrow"], self._unborrowed = False, reason

    def prepare(self, given: Arrays, locked: Locked | None = None, reader: object = None) -> Prepared:
        """Plan it on these arrays. No memory is taken for a result or a copy before that is checked.

        What it makes of the `locked` operands is cached. `reader` tells several products apart.
        """
        self._release_working_bytes()
        verb, (arrays, sparse) = self.verb, self._as_inputs(given)
        shown = {role: self.field.shape_of(array) for role, array in arrays.items()}
        if verb.rank == 1 and len(self._inline) < len(given):
            self._check_no_columns(shown)
        shown |= {role: matrix.shape for role, matrix in sparse.items()}
        empty = [role for role in self._inline if shown[role] == (0,)]
        shapes = with_empty_matrices(verb, shown, empty) if verb.rank > 1 and empty else dict(shown)
        inputs = [shapes[role] for role in verb.inputs]
        self.in_place = bool(self.targets and not self.into) and bool(verb.written or verb.becomes(*inputs))
        if verb.written and not self.in_place:
            shapes["c"] = verb.grown(shapes)
        bits = self._bits(arrays, shapes, sparse.values())
        if not self.in_place:
            made = [shapes["c"]] if verb.written else verb.result_shapes(*inputs)
            self._shapes = [verb.result_shape(*inputs)] if len(self.targets) < len(made) else made
            self._check_result(made, bits)
            self._check_whole(shapes)
            if not (self.into or self.as_npy):  # They are arrays before they are text.
                self._hold(sum([results.array_size(shape, bits) for shape in made]))
        # Inline values are this request's own, so it works in those.
        overwrite = self._inline | {self.result} if self.in_place else self._inline
        self._hold(footprint(verb, shapes, arrays, sparse, overwrite, verify=self.options["verify"]))
        for role, shape in shapes.items():
            if shape != shown.get(role):
                arrays[role] = _extended(arrays.get(role), shape, self.field)
        signed = {"reduce": True} if any(x.dtype.kind == "i" for x in arrays.values()) else {}
        memos = self._memos(arrays, locked, reader or self._identity) if locked and not sparse else {}
        kept = {"fixed": memos} if memos else {}
        try:
            prepared = self._planner(
                type(verb), {**arrays, **sparse, **self.options, **signed, **kept, "overwrite": overwrite}
            )
        except AlgorithmNotApplicable as error:
            raise type(error)(
                error.detail.replace(NO_BORROWING.reason, self._unborrowed), error.pointer
            ) from None
        if isinstance(prepared, PreparedSteps):
            prepared.verb.facts = self._facts
        if isinstance(prepared, PreparedIntegers):
            elements = sum(x.size for x in arrays.values())
            self._hold(prepared.copied_bytes if elements * (bits + 64) > QUICK_RESULT_BYTES else 0)
        self._results = lambda: cast(PreparedSteps, prepared).results if verb.makes else [arrays["c"]]
        return prepared

    def for_store(self, prepared: Prepared) -> Prepared:
        """Results that are not computed in their buffer become new files."""
        return Succession(prepared, self.contents) if self.targets and not self.in_place else prepared

    def contents(self) -> list[tuple[Field, Array]]:
        """After the run: what each of the `targets` becomes. One number is stored as a vector."""
        arrays, field = self._results(), self.result_field
        arrays = [self.verb.joined(arrays)] if len(self.targets) < len(arrays) else arrays
        arrays = [self._oriented(x) if field.shape_of(x) else x[None] for x in arrays]
        return [(field, _as_limbs(x) if x.dtype.hasobject else x) for x in arrays]

    def foreseen(self) -> list[tuple[Field, Array]] | None:
        """Before the run: zeros like its `contents`, which take no memory. None if the values decide."""
        if self.verb.shapes_vary or not self.field.order:
            return None
        return [(self.result_field, self.result_field.zeros(shape or (1,))) for shape in self._shapes]

    def forget(self) -> None:
        """Drop the arrays of the last plan."""
        self._results = tuple

    def release(self) -> None:
        """The same, and give back their share of the budget."""
        self.forget()
        self._lease.grow(-self._result_bytes)
        self._result_bytes = 0
        self._release_working_bytes()

    def answer(self, metrics: Metrics, buffers: Sequence[Buffer]) -> bytes:
        verb, field = self.verb, self.result_field
        if self._converted:
            metrics.memory.workspace_bytes += self._converted
            metrics.plan += f", on {self._converted} bytes of converted operands"
        if buffers:
            return results.stored_result(self.field, buffers, metrics, self._facts)
        arrays = self._results()
        if verb.makes and not verb.counts:  # A null space's size is known only now, however large.
            self.quick = False
            self._check_result(map(field.shape_of, arrays), self._bits({}, {}, ()))
        values = dict(zip(verb.makes or "c", map(self._oriented, arrays), strict=True))
        unpacks = self._coefficients and not verb.counts
        if self.as_npy:
            return results.npy_result(next(iter(values.values())), field, unpacks, metrics)
        return results.inline_result(
            self.field.name, values, field, self._integers, unpacks, metrics, self._facts
        )

    def _names_in(self, into: object) -> tuple[str, ...]:
        names, made = into if type(into) is list else [into], self.verb.makes or "c"
        for name in names:
            if type(name) is not str:
                raise InvalidRequest(f"into must be a buffer's name, not {excerpt(name)}", "/into")
            check_name(name, "/into")
        if self.result in self.operands:
            detail = f"the result goes into the buffer of {self.result} already, so there is none for into"
            raise InvalidRequest(detail, "/into")
        joined = len(names) == 1 and self.verb.replaced
        if not (joined or len(names) == len({*names}) == len(made)):
            raise InvalidRequest(f"into needs one name of its own for each of: {', '.join(made)}", "/into")
        return (*names,)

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
        arguments, is_polynomial = (self.field, role, self._settings), self.verb.takes_polynomial(role)
        if isinstance(value, OperandFile):
            operand = value.read(self.verb)
        elif type(value) is dict:
            entries = SparseMatrix.read(value, f"/{role}")
            operand = to_sparse(entries, *arguments, coefficients=self._coefficients)
        else:
            operand = to_dense(value, *arguments, coefficients=self._coefficients, text=is_polynomial)
            if type(value) is str and is_polynomial:
                operand = self._oriented(operand if self.field.shape_of(operand) else operand[None])
                self._check_no_name(role, value)
        if not isinstance(operand, Sparse):
            array = operand
        else:
            self._sparse[role], array = operand, operand.values
            if not self.verb.factors:
                check_array_bytes(dense_bytes(operand.shape, self.field), f"/{role}", self._settings)
        if array.nbytes > self._free_bytes and not isinstance(value, OperandFile):
            self._lease.grow(array.nbytes)
        self._converted += array.nbytes * self._coefficients
        return array

    def _as_inputs(self, given: Arrays) -> tuple[dict[str, Array], dict[str, Sparse]]:
        """Each operand's array, which for a sparse one is its values."""
        arrays, sparse = {}, dict(self._sparse)
        for role, value in given.items():
            operand: Any = value
            if role == self.result and role not in self._inline:
                stored.check_writable(value, self.field, self.targets[0], role)
            elif role not in self._inline:
                operand = stored.as_input(value, self.verb, self._hold)
            if isinstance(operand, Sparse):
                sparse[role], operand = operand, operand.values
            arrays[role] = self._oriented(operand)
        return arrays, sparse

    def _memos(self, arrays: dict[str, Array], locked: Locked, reader: object) -> dict[str, Memo]:
        """Those of the inputs that it only reads. A request for no workspace gets no other memory either."""
        if self._planner is not calls.prepare or not self.field.order or self.options["workspace_bytes"] == 0:
            return {}
        memos = {}
        for role, (view, buffer) in locked.items():
            if (
                self.verb.roles[role] is Role.READ
                and buffer.name not in self.targets
                and buffer.entries is None
            ):
                place, values = Place(buffer, view, self._descending), arrays[role]
                # A divisor's whole inverse may be much more than one division needs.
                at_once = isinstance(self.verb, Product) and values.nbytes <= _KEPT_AT_ONCE_BYTES
                if memo := self._service.cache.memo(place, values, reader, at_once=at_once):
                    memos[role] = memo
        return memos

    def _hold(self, size: int) -> None:
        """Charge the request for so much more, until its next plan."""
        if size > self._free_bytes:
            if self.quick:
                raise NotQuick
            self._lease.grow(size)
            self._working_bytes += size

    def _release_working_bytes(self) -> None:
        if self._working_bytes:
            self._lease.grow(-self._working_bytes)
            self._working_bytes = 0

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
        if self._coefficients and not self.into:
            shapes, bits = [(*x, self.field.degree) for x in shapes], self.field.characteristic.bit_length()
        measure = results.array_size if self.into or self.as_npy else results.text_size
        size = sum([measure(shape, bits) for shape in shapes])
        if self.into:
            check_limit(self._settings, "max_buffer_bytes", size, "the result may have {} bytes", "/into")
        elif size > self._settings.max_result_bytes:
            what = f"the result may have {{}} bytes as {'.npy' if self.as_npy else 'JSON'}"
            advice = "accumulate into a buffer" if self.verb.written else 'store it with "into"'
            pointer = "/c" * self.verb.written
            check_limit(self._settings, "max_result_bytes", size, what, pointer, f"; {advice}")
        self.inline_bytes = 0 if self.targets else size
        size *= 1 + self.as_npy  # the array, and its file
        if size > self._free_bytes:
            if self.quick:
                raise NotQuick
            self._lease.grow(size - self._result_bytes)
            self._result_bytes = size

    def _bits(self, arrays: dict[str, Array], shapes: Shapes, sparse: Iterable[Sparse]) -> int:
        """A bound on the result's elements. Over Z, one long integer makes all of its array as wide."""
        if self.field.order:
            return (self.field.order - 1).bit_length()
        assert isinstance(self.verb, Product)
        bits = {role: widest(array, self.field) for role, array in arrays.items()}
        for role in self._inline:
            check_array_bytes(arrays[role].size * bits[role] // 8, f"/{role}", self._settings)
        verb, alpha, beta = self.verb, self.options.get("alpha", 1), self.options.get("beta", 1)
        weight: int = alpha * verb.weight(verb.geometry(*(shapes[role] for role in verb.operands)))
        weight *= math.prod(len(matrix.values) + 1 for matrix in sparse) ** 2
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


def _as_limbs(integers: Array) -> Array:
    return Integers.with_limbs(max(map(Integers.limbs_for, integers.flat), default=1)).reduce(integers)


def _read_view(value: dict[str, Any], pointer: str, may_advance: bool) -> BufferView:
    if not value:
        raise InvalidRequest(f'{pointer} must be an array, or name a buffer: {{"buffer": "A"}}', pointer)
    view = BufferView.read(value, pointer)
    if view.advance and not may_advance:
        raise InvalidRequest("a view can advance only in /steps, which has rounds", f"{pointer}/advance")
    for key, offset in view.advance or ():
        if offset and not getattr(view, key):
            detail = f"advance moves the range {key}, so give that too: it is the first round's"
            raise InvalidRequest(detail, f"{pointer}/advance/{key}")
    return view


def _view(view: BufferView) -> View:
    rows, cols, part, batch = (
        (r[0], r[1]) if r else None for r in (view.rows, view.cols, view.slice, view.batch)
    )
    return View(view.buffer, rows, cols, part, view.transpose, view.if_version, batch)
