"""A request for a division or an elimination."""

from typing import Any

from mulacc.errors import ShapeMismatch
from mulacc.fields import Field, parse_field
from mulacc.fields.limbs import Array, Shape
from mulacc.running.execution import Prepared
from mulacc.running.operation import COUNTS, Operation, PreparedOperation
from mulacc.running.replacing import PreparedReplacement
from mulacc.store import Succession
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.calls import Call, Find
from mulacc_service.runtime.options import read_running
from mulacc_service.runtime.service import Service
from mulacc_service.schemas.products import OperationRequest
from mulacc_service.wire.inline import filled
from mulacc_service.wire.operands import Shapes


class OperationCall(Call):
    def __init__(
        self,
        kind: type[Operation],
        service: Service,
        request: OperationRequest,
        lease: Lease,
        field: Field | None = None,
        find: Find | None = None,
    ) -> None:
        super().__init__(service, request, lease)
        self._kind, given = kind, {role: getattr(request, role) for role in kind.inputs}
        self._find_views(given, sparse=kind.rank == 2)
        self._find_field(request.field, field, find)
        self._options = read_running(self.field, request, service)
        self._options |= {option.name: getattr(request, option.name) for option in kind.options}
        # Only the buffer that is overwritten is locked for writing, and journalled.
        self._options["borrow"] = request.borrow and not self._operands
        if request.overwrite and kind.replaced in self._operands:
            self._result = kind.replaced
        self._read_inline(given, kind.rank)
        self._prepared: PreparedOperation | None = None

    @property
    def _name(self) -> str:
        return self._kind.name

    def _converted_operand(self, role: str, value: Any) -> Array:
        array = super()._converted_operand(role, value)
        return filled(self._sparse.pop(role), self.field, role, self._settings) if self._sparse else array

    def _plan(self, arrays: dict[str, Array], shapes: Shapes) -> Prepared:
        kind = self._kind
        prepared: PreparedOperation
        if kind.rank == 2 and "a" in self._inline and shapes["a"] == (0,):
            arrays["a"] = self.field.zeros((0, 0))
        if self._result:
            prepared = PreparedReplacement(kind, arrays, **self._options)
        else:  # Inline values are this request's own, so it works in those.
            prepared = PreparedOperation(kind, arrays, {*self._inline}, **self._options)
        if not (self._result and prepared.operation.becomes):
            self._check_shapes(prepared.operation.result_shapes)
            self._check_whole(shapes)
        self._prepared = prepared
        return prepared

    def _check_shapes(self, shapes: tuple[Shape, ...]) -> None:
        assert self.field.order
        advice = "; overwrite a buffer of that shape" if self._kind.replaced else ""
        self._check_result(shapes, (self.field.order - 1).bit_length(), "", advice)

    def _check_whole(self, shapes: Shapes) -> None:
        view = self._operands.get(self._result)
        if view and (view.rows or view.cols or view.slice or view.batch or view.transpose):
            raise ShapeMismatch(
                f"the result need not have the shape {shapes[self._result]} of {self._result}, "
                "so it can overwrite a whole buffer, but no view of one",
                f"/{self._result}",
            )

    def _for_store(self, prepared: Prepared) -> Prepared:
        own = self._prepared
        if isinstance(own, PreparedReplacement) and not own.operation.becomes:
            return Succession(prepared, lambda: self._oriented(own.content))
        return prepared

    def _values(self) -> tuple[dict[str, Array], Field]:
        assert self._prepared
        kind, results = self._kind, self._prepared.results
        if not kind.gives_elements:
            return dict(zip(kind.results, results, strict=True)), parse_field(COUNTS)
        self._quick = False  # It is done now, however large.
        self._check_shapes((*map(self.field.shape_of, results),))
        return dict(zip(kind.results, map(self._oriented, results), strict=True)), self.field

    def _forget(self) -> None:
        self._prepared = None
