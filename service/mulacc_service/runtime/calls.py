"""One product request, from its validated body to its answer."""

import math
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from mulacc import Control, calls
from mulacc.conversions.sparse import Sparse
from mulacc.doubts import doubt
from mulacc.errors import InvalidField, InvalidRequest, MulaccError
from mulacc.execution import Prepared
from mulacc.fields import Field, parse_field
from mulacc.fields.limbs import Array, Shape
from mulacc.metrics import Metrics
from mulacc.store import Buffer, Change, Condition, Group, Key, Outcome, View
from mulacc.verb import Verb
from mulacc_service.refusals import check_limit, excerpt
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.deadline import Timed
from mulacc_service.runtime.jobs import Job, Needs
from mulacc_service.runtime.options import read_options, read_verb
from mulacc_service.runtime.service import Service
from mulacc_service.schemas.products import BufferView, ProductRequest, SparseMatrix
from mulacc_service.settings import MIB, setting_name
from mulacc_service.wire import results
from mulacc_service.wire.inline import to_dense, to_sparse
from mulacc_service.wire.operands import Shapes, flipped, with_empty_matrices
from mulacc_service.wire.values import check_array_bytes, widest

QUICK_SECONDS = 0.001
QUICK_RESULT_BYTES = 1 << 16
LONG_SECONDS = 0.05


@dataclass(frozen=True, slots=True)
class Terms:
    """What a request's headers ask for."""

    key: Key | None
    condition: Condition


class _NotQuick(Exception):
    """The product is too much work for the event loop."""


class Call:
    """Making one converts the inline operands. Apart from `quickly`, use it on a worker thread.

    `doubts` is the list that the caller collects them in, and the answer carries.
    """

    def __init__(
        self,
        service: Service,
        verb: type[Verb],
        request: ProductRequest,
        lease: Lease,
        doubts: list[str],
        field: Field | None = None,
        find: Callable[[str, str], Buffer] | None = None,
    ) -> None:
        self._service, self._settings, self._lease, self._doubts = service, service.settings, lease, doubts
        given = {role: getattr(request, role) for role in verb.operands[verb.written :]}
        if request.c is not None:
            given["c"] = request.c
        self._operands: dict[str, Any] = {
            role: _view(value, f"/{role}")
            for role, value in given.items()
            if type(value) is dict and not (verb.factors and role != "c" and "shape" in value)
        }
        self._inline = frozenset(given.keys() - self._operands.keys())
        self.field = field or self._field(request.field, find or service.store.describe)
        self._verb = read_verb(verb, request, self.field, service)
        self._options = read_options(self._verb, request, service)
        self._descending = request.__dict__.get("order") == "descending"
        self._coefficients, self._converted = request.coefficients, 0
        self._sparse: dict[str, Sparse] = {}
        for role, value in given.items():
            if role in self._inline:
                self._read_inline(role, value)
        self._plan = calls.prepare if request.backend == "local" else service.cluster_for(verb).prepare
        self._shares_memory = request.workspace_bytes == "auto" and request.backend == "local"
        self._integers = request.integers
        self._stored_c = "c" in given and "c" not in self._inline
        self._durability = request.durability if request.backend == "local" else "journal"
        self._result_bytes = 0
        self._quick = False
        self._c: Array | None = None

    @property
    def changes_a_buffer(self) -> bool:
        return self._stored_c

    @property
    def rolls_back(self) -> bool:
        """Whether stopping midway leaves every buffer whole."""
        return self._durability == "journal" or not self._stored_c

    def quickly(self) -> bytes | None:
        """The answer to a product of inline operands, unless that would keep the event loop waiting."""
        if self._options["verify"]:  # Its time is the hardest to foresee.
            return None
        self._quick = True
        try:
            prepared = self._prepare(self._operands, "max_sync_seconds")
        except _NotQuick:
            return None
        return self._answer(prepared.run(), None) if prepared.cost <= QUICK_SECONDS else None

    def join(self, group: Group, terms: Terms) -> Outcome | None:
        """Run it in the group, unless it is too much for one."""
        if self._options["verify"]:
            return None
        self._quick = True
        try:
            return group.add(self._change(partial(self._prepare, limit="max_sync_seconds"), terms))
        except _NotQuick:
            return None

    def run(self, terms: Terms, control: Control) -> Outcome:
        """Run the product for a client that is waiting."""
        with ExitStack() as stack:

            def take_turn(prepared: Prepared) -> None:
                if prepared.cost > LONG_SECONDS or self._result_bytes > MIB:
                    stack.enter_context(self._service.workers.slot(control))

            return self._accumulate(take_turn, terms, control, background=False)

    def preview(self) -> Needs:
        """Refuse now what a job would be refused for later, as far as that can be known."""
        prepared = self._service.store.preview(
            self.field, self._operands, partial(self._prepare, limit="max_job_seconds")
        )
        self._c = None
        names = {role: view.name for role, view in self._operands.items() if isinstance(view, View)}
        written = (
            name for role, name in names.items() if role == "c" or not prepared or prepared.writes_inputs
        )
        return Needs(frozenset(names.values()), frozenset(written))

    def run_job(self, terms: Terms, job: Job) -> bytes:
        return self._accumulate(lambda _: job.start(), terms, job.control, background=True).answer

    def _accumulate(
        self, starting: Callable[[Prepared], None], terms: Terms, control: Control, *, background: bool
    ) -> Outcome:
        """`starting` is called once, when every lock is held."""
        limit = "max_job_seconds" if background else "max_sync_seconds"
        seconds = getattr(self._settings, limit)
        with ExitStack() as stack:
            if self._shares_memory:
                self._options["auto"] = stack.enter_context(self._service.workspaces.share())

            def prepare(arrays: dict[str, Array]) -> Prepared:
                return Timed(self._prepare(arrays, limit), seconds, setting_name(limit))

            change = self._change(prepare, terms, control=control, patient=background, starting=starting)
            return self._service.store.accumulate(change)

    def _change(self, prepare: Callable[[dict[str, Array]], Prepared], terms: Terms, **more: Any) -> Change:
        return Change(
            self.field,
            self._operands,
            prepare,
            self._answer,
            self._durability,
            terms.key,
            terms.condition,
            **more,
        )

    def _field(self, spec: object, find: Callable[[str, str], Buffer]) -> Field:
        if spec is not None:
            return read_field(spec)
        for role, view in self._operands.items():
            return find(view.name, f"/{role}/buffer").field
        raise InvalidField('field is required unless an operand is a buffer: for example "GF(17)"', "/field")

    def _read_inline(self, role: str, value: Any) -> None:
        arguments, rank = (self.field, role, self._settings), self._verb.rank
        if type(value) is dict:
            matrix = SparseMatrix.read(value, f"/{role}")
            self._sparse[role] = to_sparse(matrix, *arguments, coefficients=self._coefficients)
            array = self._sparse[role].values
        else:
            array = to_dense(value, *arguments, coefficients=self._coefficients, text=rank == 1)
            if type(value) is str and rank == 1:
                array = self._oriented(array if self.field.shape_of(array) else array[None])
                self._doubt_name(role, value)
        self._operands[role] = array
        if array.nbytes > QUICK_RESULT_BYTES:
            self._lease.grow(array.nbytes)
        self._converted += array.nbytes * self._coefficients

    def _doubt_name(self, role: str, text: str) -> None:
        with suppress(MulaccError):
            self._service.store.describe(text)
            doubt(
                f"{role} was read as the polynomial {text}, but a buffer has that name: "
                f'write {{"buffer": "{text}"}} for the buffer, or "+{text}" for the polynomial'
            )

    def _doubt_columns(self, shapes: Shapes) -> None:
        for role, view in self._operands.items():
            column = (
                isinstance(view, View) and len(shapes[role]) == 2 and shapes[role][0] > shapes[role][1] == 1
            )
            if column and not (view.cols or view.transpose):
                doubt(
                    f"the buffer {view.name!r} is one column, so it was taken as a batch of constants: "
                    'for one polynomial, upload it with ?vector=true; for a batch, add "cols": [0, 1]'
                )

    def _prepare(self, given: dict[str, Array], limit: str) -> Prepared:
        field, verb = self.field, self._verb
        arrays = {role: self._oriented(array) for role, array in given.items()}
        shown = {role: field.shape_of(array) for role, array in arrays.items()}
        shown |= {role: matrix.shape for role, matrix in self._sparse.items()}
        shapes = dict(shown)
        if verb.rank == 1 and len(self._inline) < len(given):
            self._doubt_columns(shapes)
        if verb.rank > 1 and (empty := [role for role in self._inline if shown[role] == (0,)]):
            shapes = with_empty_matrices(verb, shapes, empty)
        if not self._stored_c:
            shapes["c"] = verb.grown(shapes)
        self._check_sizes(arrays, shapes)
        for role, shape in shapes.items():
            if shape != shown.get(role):
                arrays[role] = _extended(arrays.get(role), shape, field)
        self._c = arrays["c"]
        prepared = self._plan(type(verb), {**arrays, **self._sparse, **self._options})
        if prepared.cost > getattr(self._settings, limit):
            advice = "; send Prefer: respond-async for a job" if limit == "max_sync_seconds" else ""
            check_limit(self._settings, limit, prepared.cost, "the product needs about {} s", advice=advice)
        return prepared

    def _oriented(self, array: Array) -> Array:
        """From the order on the wire to the library's, or back."""
        return flipped(array, self.field.shape_of(array)) if self._descending else array

    def _check_sizes(self, arrays: dict[str, Array], shapes: Shapes) -> None:
        """Bound the memory of the inline operands and of the result, before any is taken."""
        bits = (self.field.order - 1).bit_length() if self.field.order else self._integer_bits(arrays, shapes)
        shape = shapes["c"]
        if self._coefficients:
            shape, bits = (*shape, self.field.degree), self.field.characteristic.bit_length()
        size = 0 if self._stored_c else results.text_size(shape, bits)
        if size > self._settings.max_result_bytes:
            what = "the result may have {} bytes as JSON"
            check_limit(self._settings, "max_result_bytes", size, what, "/c", "; accumulate into a buffer")
        if size > QUICK_RESULT_BYTES:
            if self._quick:
                raise _NotQuick
            self._lease.grow(size - self._result_bytes)
            self._result_bytes = size

    def _integer_bits(self, arrays: dict[str, Array], shapes: Shapes) -> int:
        """Over Z, a bound on the result's elements. One long integer makes all of its array as wide."""
        bits = {role: widest(array, self.field) for role, array in arrays.items()}
        for role in self._inline:
            check_array_bytes(arrays[role].size * bits[role] // 8, f"/{role}", self._settings)
        verb, alpha, beta = self._verb, self._options.get("alpha", 1), self._options.get("beta", 1)
        weight: int = alpha * verb.weight(verb.geometry(*(shapes[role] for role in verb.operands)))
        weight *= math.prod(len(matrix.values) + 1 for matrix in self._sparse.values()) ** 2
        scale: int = beta * verb.own_scale
        product = weight.bit_length() + bits[verb.operands[verb.written]] + bits[verb.operands[-1]]
        return max(product, scale.bit_length() + bits.get("c", 0)) + 1

    def _answer(self, metrics: Metrics, buffer: Buffer | None) -> bytes:
        self._service.monitor.product(self._verb.name, metrics)
        if self._converted:
            metrics.memory.workspace_bytes += self._converted
            metrics.plan += f", on {self._converted} bytes of converted operands"
        if buffer:
            return results.stored_result(buffer, metrics, self._doubts)
        assert self._c is not None
        values = {"c": self._oriented(self._c)}
        return results.inline_result(
            values, self.field, self._integers, self._coefficients, metrics, self._doubts
        )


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


def _extended(array: Array | None, shape: Shape, field: Field) -> Array:
    """Zeros of `shape`, with `array` in their first corner."""
    larger = field.zeros(shape)
    if array is not None and array.size:
        larger[tuple(map(slice, array.shape))] = array
    return larger
