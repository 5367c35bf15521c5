"""One product request, from its validated body to its answer."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from mulacc import Control, products
from mulacc.errors import InvalidField, InvalidRequest
from mulacc.execution import Prepared
from mulacc.fields import Field, parse_field
from mulacc.metrics import Metrics
from mulacc.planner import WORKSPACE_PER_THREAD
from mulacc.store import Buffer, Condition, Key, Outcome, View
from mulacc_service.refusals import check_limit, excerpt
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.deadline import Timed
from mulacc_service.runtime.formula_store import STORED_ID
from mulacc_service.runtime.jobs import Job
from mulacc_service.runtime.service import Service
from mulacc_service.runtime.verbs import Arrays, Shapes, Verb
from mulacc_service.schemas.products import BufferView, ProductRequest
from mulacc_service.settings import MIB, setting_name
from mulacc_service.wire import results
from mulacc_service.wire.values import Shape, check_room, to_array, widest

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
    """Making one converts the inline operands. Apart from `quickly`, use it on a worker thread."""

    def __init__(
        self, service: Service, verb: type[Verb], request: ProductRequest, lease: Lease, field: Field | None
    ) -> None:
        self._service, self._settings, self._lease = service, service.settings, lease
        given = {role: getattr(request, role) for role in verb.inputs}
        if request.c is not None:
            given["c"] = request.c
        self._operands: dict[str, Any] = {
            role: _view(value, f"/{role}") for role, value in given.items() if type(value) is dict
        }
        self._inline = frozenset(given.keys() - self._operands.keys())
        self.field = field or self._field(request.field)
        self._verb = verb(request, self.field, service)
        for role in given:
            if role in self._inline:
                self._operands[role] = to_array(given[role], self.field, f"/{role}", self._settings)
        self._options = self._read_options(request)
        self._engine = products if request.backend == "local" else service.cluster_for(verb.name)
        self._integers = request.integers
        self._stored_c = "c" in given and "c" not in self._inline
        self._durability = request.durability if request.backend == "local" else "journal"
        self._result_bytes = 0
        self._quick = False
        self._c: np.ndarray | None = None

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
            product = self._prepare(self._operands, "max_sync_seconds")
        except _NotQuick:
            return None
        return self._answer(product.run(), None) if product.cost <= QUICK_SECONDS else None

    def run(self, terms: Terms, control: Control) -> Outcome:
        """Run the product for a client that is waiting."""
        with ExitStack() as stack:

            def take_turn(product: Prepared) -> None:
                if product.cost > LONG_SECONDS or self._result_bytes > MIB:
                    stack.enter_context(self._service.workers.slot(control))

            return self._accumulate(take_turn, terms, control, background=False)

    def preview(self) -> None:
        """Refuse now what a job would be refused for later, as far as that can be known."""
        self._service.store.preview(self.field, self._operands, lambda x: self._prepare(x, "max_job_seconds"))
        self._c = None

    def run_job(self, terms: Terms, job: Job) -> bytes:
        return self._accumulate(lambda _: job.start(), terms, job.control, background=True).answer

    def _accumulate(
        self, starting: Callable[[Prepared], None], terms: Terms, control: Control, *, background: bool
    ) -> Outcome:
        """`starting` is called once, when every lock is held."""
        limit = "max_job_seconds" if background else "max_sync_seconds"
        seconds = getattr(self._settings, limit)
        return self._service.store.accumulate(
            self.field,
            self._operands,
            lambda arrays: Timed(self._prepare(arrays, limit), seconds, setting_name(limit)),
            self._answer,
            durability=self._durability,
            key=terms.key,
            condition=terms.condition,
            control=control,
            patient=background,
            starting=starting,
        )

    def _field(self, spec: object) -> Field:
        if spec is not None:
            return read_field(spec)
        for role, view in self._operands.items():
            return self._service.store.describe(view.name, f"/{role}/buffer").field
        raise InvalidField('field is required unless an operand is a buffer: for example "GF(17)"', "/field")

    def _read_options(self, request: ProductRequest) -> dict[str, Any]:
        settings, workspace = self._settings, request.workspace_bytes
        threads = min(request.threads or settings.threads, settings.threads)
        if workspace is not None:
            check_limit(
                settings, "max_workspace_bytes", workspace, "workspace_bytes is {}", "/workspace_bytes"
            )
        elif settings.max_workspace_bytes < threads * WORKSPACE_PER_THREAD:
            workspace = settings.max_workspace_bytes
        algorithm: object = request.algorithm
        if STORED_ID.fullmatch(request.algorithm):
            algorithm = self._service.formulas.get(request.algorithm, "/algorithm")
        return {
            "field": self.field,
            "algorithm": algorithm,
            "threshold": request.threshold,
            "workspace_bytes": workspace,
            "threads": threads,
            "borrow": request.borrow,
            "verify": request.verify,
            **self._verb.options,
        }

    def _prepare(self, given: Arrays, limit: str) -> Prepared:
        field, verb = self.field, self._verb
        arrays = {role: verb.orient(array) for role, array in given.items()}
        shapes = {role: field.shape_of(array) for role, array in arrays.items()}
        meant = verb.inline_shapes(shapes, self._inline)
        shapes.update(meant)
        if "c" not in arrays:
            shapes["c"] = meant["c"] = verb.result_shape(shapes)
        self._check_sizes(arrays, shapes)
        for role, shape in meant.items():
            arrays[role] = _extended(arrays.get(role), shape, field)
        self._c = arrays["c"]
        product = verb.prepare(arrays, self._options, self._engine)
        if product.cost > getattr(self._settings, limit):
            advice = "; send Prefer: respond-async for a job" if limit == "max_sync_seconds" else ""
            check_limit(self._settings, limit, product.cost, "the product needs about {} s", advice=advice)
        return product

    def _check_sizes(self, arrays: Arrays, shapes: Shapes) -> None:
        """Bound the memory of the inline operands and of the result, before any is taken."""
        bits = (self.field.order - 1).bit_length() if self.field.order else self._integer_bits(arrays, shapes)
        size = 0 if self._stored_c else results.text_size(shapes["c"], bits)
        if size > self._settings.max_result_bytes:
            what = "the result may have {} bytes as JSON"
            check_limit(self._settings, "max_result_bytes", size, what, "/c", "; accumulate into a buffer")
        if size > QUICK_RESULT_BYTES:
            if self._quick:
                raise _NotQuick
            self._lease.grow(size - self._result_bytes)
            self._result_bytes = size

    def _integer_bits(self, arrays: Arrays, shapes: Shapes) -> int:
        """Over Z, a bound on the result's elements. One long integer makes all of its array as wide."""
        bits = {role: widest(array, self.field) for role, array in arrays.items()}
        for role in self._inline:
            check_room(arrays[role].size * bits[role] // 8, f"/{role}", self._settings)
        alpha = int.bit_length(self._options.get("alpha", 1) * self._verb.growth(shapes))
        beta = max(map(int.bit_length, self._options.get("gamma") or [self._options.get("beta", 1)]))
        terms = math.prod(array.size for array in arrays.values() if array.size).bit_length()
        return max(alpha + bits["a"] + bits.get("b", bits["a"]) + terms, beta + bits.get("c", 0)) + 1

    def _answer(self, metrics: Metrics, buffer: Buffer | None) -> bytes:
        self._service.monitor.product(self._verb.name, metrics)
        if buffer:
            return results.stored_result(buffer, metrics)
        assert self._c is not None
        return results.inline_result(self._verb.orient(self._c), self.field, self._integers, metrics)


def read_field(spec: object) -> Field:
    """The field that a JSON value names."""
    if type(spec) not in (int, str):
        raise InvalidField(f'field must be a prime, or text like "GF(2^8)", not {excerpt(spec)}', "/field")
    return parse_field(spec)


def _view(value: dict[str, Any], pointer: str) -> View:
    if not value:
        raise InvalidRequest(f'{pointer} must be an array, or name a buffer: {{"buffer": "A"}}', pointer)
    view = BufferView.read(value, pointer)
    rows, cols, part = ((r[0], r[1]) if r else None for r in (view.rows, view.cols, view.slice))
    return View(view.buffer, rows, cols, part, view.transpose, view.if_version)


def _extended(array: np.ndarray | None, shape: Shape, field: Field) -> np.ndarray:
    """Zeros of `shape`, with `array` in their first corner."""
    larger = field.zeros(shape)
    if array is not None and array.size:
        larger[tuple(map(slice, array.shape))] = array
    return larger
