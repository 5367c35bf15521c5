"""One request for any verb, from its validated body to its answer."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Any

from mulacc import Control
from mulacc.errors import AlgorithmNotApplicable, AmbiguousInput, InvalidField, InvalidRequest, MulaccError
from mulacc.fields import Field, parse_field
from mulacc.fields.limbs import Array, Shape
from mulacc.metrics import Metrics
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.operands.sparse import Sparse
from mulacc.running.execution import Prepared
from mulacc.sharing import Durability
from mulacc.store import Buffer, Change, Condition, Group, Key, Outcome, View
from mulacc_service.refusals import check_limit, excerpt
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.deadline import Timed
from mulacc_service.runtime.jobs import Job, Needs
from mulacc_service.runtime.service import Service
from mulacc_service.schemas.products import BufferView, Request, SparseMatrix
from mulacc_service.settings import MIB, setting_name
from mulacc_service.wire import results
from mulacc_service.wire.inline import to_dense, to_sparse
from mulacc_service.wire.operands import Shapes, flipped

QUICK_SECONDS = 0.001
QUICK_RESULT_BYTES = 1 << 16
LONG_SECONDS = 0.05

Find = Callable[[str, str], Buffer]


@dataclass(frozen=True, slots=True)
class Terms:
    """What a request's headers ask for."""

    key: Key | None
    condition: Condition


class _NotQuick(Exception):
    """The product is too much work for the event loop."""


class Call(ABC):
    """Making one converts the inline operands. Apart from `quickly`, use it on a worker thread."""

    def __init__(self, service: Service, request: Request, lease: Lease) -> None:
        self._service, self._settings, self._lease = service, service.settings, lease
        self._descending = request.__dict__.get("order") == "descending"
        self._coefficients, self._integers = request.coefficients, request.integers
        self._operands: dict[str, Any] = {}
        self._sparse: dict[str, Sparse] = {}
        self._options: dict[str, Any] = {}
        self._result = ""  # the role of the operand that gets it
        self._durability: Durability = "journal"
        self._shares_memory = request.workspace_bytes == "auto"
        self._converted = self._result_bytes = 0
        self._quick = False
        self._unborrowed = NO_BORROWING.reason  # why it may not borrow, should a refusal say

    @property
    @abstractmethod
    def _name(self) -> str: ...

    @abstractmethod
    def _plan(self, arrays: dict[str, Array], shapes: Shapes) -> Prepared:
        """Call `_check_result` before any memory is taken for the result."""

    @abstractmethod
    def _values(self) -> tuple[dict[str, Array], Field]:
        """An inline answer's arrays, by their keys, and the ring of their elements."""

    @abstractmethod
    def _forget(self) -> None:
        """Drop the arrays of the last plan."""

    def _for_store(self, prepared: Prepared) -> Prepared:
        return prepared

    @property
    def changes_a_buffer(self) -> bool:
        return isinstance(self._operands.get(self._result), View)

    @property
    def rolls_back(self) -> bool:
        """Whether stopping midway leaves every buffer whole."""
        return self._durability == "journal" or not self.changes_a_buffer

    def spare_buffers(self) -> None:
        """For a key that may not write: from now on no plan borrows a buffer."""
        if len(self._inline) < len(self._operands):
            self._options["borrow"], self._unborrowed = False, "a read-only key may not write a buffer"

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
            return group.add(
                self._change(lambda x: self._for_store(self._prepare(x, "max_sync_seconds")), terms)
            )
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
        self._forget()
        names = {role: view.name for role, view in self._operands.items() if isinstance(view, View)}
        written = (
            name
            for role, name in names.items()
            if role == self._result or not prepared or prepared.writes_inputs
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
                return self._for_store(Timed(self._prepare(arrays, limit), seconds, setting_name(limit)))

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
            result=self._result,
            **more,
        )

    def _find_views(self, given: dict[str, Any], sparse: bool) -> None:
        """With `sparse`, an object may also be a sparse input."""
        for role, value in given.items():
            if type(value) is dict and not (sparse and role != "c" and "shape" in value):
                self._operands[role] = _view(value, f"/{role}")
        self._inline = frozenset(given.keys() - self._operands.keys())

    def _find_field(self, spec: object, field: Field | None, find: Find | None) -> None:
        if field is None and spec is None and not self._operands:
            raise InvalidField(
                'field is required unless an operand is a buffer: for example "GF(17)"', "/field"
            )
        if field is None and spec is None:
            role, view = next(iter(self._operands.items()))
            field = (find or self._service.store.describe)(view.name, f"/{role}/buffer").field
        self.field = field or read_field(spec)

    def _read_inline(self, given: dict[str, Any], rank: int) -> None:
        self._rank, self._options["private"] = rank, self._inline
        for role, value in given.items():
            if role in self._inline:
                self._operands[role] = array = self._converted_operand(role, value)
                if array.nbytes > QUICK_RESULT_BYTES:
                    self._lease.grow(array.nbytes)
                self._converted += array.nbytes * self._coefficients

    def _converted_operand(self, role: str, value: Any) -> Array:
        arguments = self.field, role, self._settings
        if type(value) is dict:
            matrix = SparseMatrix.read(value, f"/{role}")
            self._sparse[role] = to_sparse(matrix, *arguments, coefficients=self._coefficients)
            return self._sparse[role].values
        array = to_dense(value, *arguments, coefficients=self._coefficients, text=self._rank == 1)
        if type(value) is str and self._rank == 1:
            array = self._oriented(array if self.field.shape_of(array) else array[None])
            self._check_no_name(role, value)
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
        for role, view in self._operands.items():
            column = (
                isinstance(view, View) and len(shapes[role]) == 2 and shapes[role][0] > shapes[role][1] == 1
            )
            if column and not (view.cols or view.transpose):
                raise AmbiguousInput(
                    f"the buffer {view.name!r} is one column, so it may be one polynomial or a batch of "
                    'constants: for the first, upload it with ?vector=true; for a batch, add "cols": [0, 1]',
                    f"/{role}",
                )

    def _prepare(self, given: dict[str, Array], limit: str) -> Prepared:
        arrays = {role: self._oriented(array) for role, array in given.items()}
        shapes = {role: self.field.shape_of(array) for role, array in arrays.items()}
        if self._rank == 1 and len(self._inline) < len(given):
            self._check_no_columns(shapes)
        try:
            prepared = self._plan(arrays, shapes)
        except AlgorithmNotApplicable as error:
            raise type(error)(
                error.detail.replace(NO_BORROWING.reason, self._unborrowed), error.pointer
            ) from None
        if prepared.cost > getattr(self._settings, limit):
            advice = "; send Prefer: respond-async for a job" if limit == "max_sync_seconds" else ""
            check_limit(self._settings, limit, prepared.cost, "the product needs about {} s", advice=advice)
        return prepared

    def _oriented(self, array: Array) -> Array:
        """From the order on the wire to the library's, or back."""
        return flipped(array, self.field.shape_of(array)) if self._descending else array

    def _check_result(self, shapes: Iterable[Shape], bits: int, pointer: str, advice: str) -> None:
        """Bound the memory of results of these shapes, whose elements have at most so many bits."""
        if self._coefficients:
            shapes, bits = [(*x, self.field.degree) for x in shapes], self.field.characteristic.bit_length()
        size = sum([results.text_size(shape, bits) for shape in shapes])
        if size > self._settings.max_result_bytes:
            what = "the result may have {} bytes as JSON"
            check_limit(self._settings, "max_result_bytes", size, what, pointer, advice)
        if size > QUICK_RESULT_BYTES:
            if self._quick:
                raise _NotQuick
            self._lease.grow(size - self._result_bytes)
            self._result_bytes = size

    def _answer(self, metrics: Metrics, buffer: Buffer | None) -> bytes:
        self._service.monitor.product(self._name, metrics)
        if self._converted:
            metrics.memory.workspace_bytes += self._converted
            metrics.plan += f", on {self._converted} bytes of converted operands"
        if buffer:
            return results.stored_result(buffer, metrics)
        values, field = self._values()
        unpacks = self._coefficients and field is self.field
        return results.inline_result(self.field.name, values, field, self._integers, unpacks, metrics)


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
