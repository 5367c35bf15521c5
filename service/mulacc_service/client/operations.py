"""The exchange of a division or an elimination, and `client.linalg`."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from mulacc.fields import parse_field
from mulacc.fields.limbs import Array, Shape
from mulacc.operands.limbs import check_meant_as_limbs
from mulacc.operands.sparse import made_dense
from mulacc.running.operation import COUNTS, Operation
from mulacc.store import View
from mulacc.verbs.returning import presented
from mulacc_service.client.buffers import Buffer
from mulacc_service.client.connection import Connection
from mulacc_service.client.exchange import INLINE_WORDS, Exchange
from mulacc_service.client.layout import plain_inputs, shape_of


class OperationExchange(Exchange):
    """The caller's arrays never change. A large one is overwritten in its temporary buffer, and read back."""

    def __init__(
        self,
        connection: Connection,
        kind: type[Operation],
        operands: Mapping[str, Any],
        options: dict[str, Any],
    ) -> None:
        super().__init__(connection, kind.path, kind.rank, operands, options)
        field, self._descending = self._field, options.get("order") == "descending"
        dense = {role: made_dense(x) if kind.rank == 2 else x for role, x in self._given.items()}
        given = {role: self._converted(role, x, options) for role, x in dense.items()}
        own = {option.name: options.get(option.name) for option in kind.options}
        arrays = {role: x for role, x in given.items() if isinstance(x, np.ndarray)}
        self._unsigned = plain_inputs(field, given)
        if self._limbs is False and not self._coefficients:
            self._unsigned = {role for role, x in arrays.items() if field.has_limb_axis(x)}
        elif self._limbs is None and not (self._coefficients or self._unsigned) and len(arrays) == len(given):
            check_meant_as_limbs(field, arrays, kind.rank, partial(kind, field, **own))
        shapes = [
            shape_of(role, x, field, self._buffers, role in self._unsigned) for role, x in given.items()
        ]
        self._operation, target = kind(field, *shapes, **own), given.get(kind.replaced or "")
        if isinstance(target, np.ndarray):
            options["overwrite"] = target.size > INLINE_WORDS
        if options.get("borrow") is None:
            options.pop("borrow", None)
        self._write_request(given, options, kind.replaced if options.get("overwrite") else None)
        self.results: tuple[Array, ...] = ()
        self.buffer: Buffer | None = None

    @property
    def value(self) -> Any:
        """After `finish`: what the library would return, or the buffer that has become that."""
        kind, inputs = type(self._operation), (*self._given.values(),)
        return self.buffer or presented(kind, self.results, self._field, self._coefficients, inputs)

    def _receive(self, answer: dict[str, Any]) -> None:
        operation, role = self._operation, self._operation.replaced or ""
        if "buffer" not in answer:
            pairs = zip(operation.results, operation.result_shapes, strict=True)
            self.results = (*(self._inline(answer[key], shape) for key, shape in pairs),)
        elif isinstance(view := self._given[role], View):
            self.buffer = self._buffers.describe(view.name)
        else:
            self._unsigned.clear()
            self._download(role, content := self._field.zeros((*answer["buffer"]["shape"],)))
            self.results = (content,) if len(operation.results) == 1 else self._parted(content)

    def _inline(self, values: Any, least: Shape) -> Array:
        field = self._field if self._operation.gives_elements else parse_field(COUNTS)
        numbers = np.array(values, dtype=object)
        return field.from_ints(map(int, numbers.flat), numbers.shape if numbers.size else least)

    def _parted(self, content: Array) -> tuple[Array, ...]:
        """The quotient and the remainder, which has the lower powers."""
        (*batch, high), (*_, low) = self._operation.result_shapes
        parts = np.split(content, [high if self._descending else low], len(batch))
        return (*(parts if self._descending else parts[::-1]),)


class Linalg:
    """`mulacc.linalg`, run by the service: `client.linalg`. See `Client.operate`."""

    def __init__(self, operate: Callable[..., Any]) -> None:
        self._operate = operate

    def rank(self, a: Any, **options: Any) -> Any:
        return self._operate("rank", a, **options)

    def det(self, a: Any, **options: Any) -> Any:
        return self._operate("det", a, **options)

    def rref(self, a: Any, **options: Any) -> Any:
        return self._operate("rref", a, **options)

    def inv(self, a: Any, **options: Any) -> Any:
        return self._operate("inv", a, **options)

    def solve(self, a: Any, b: Any, **options: Any) -> Any:
        return self._operate("solve", a, b, **options)

    def null_space(self, a: Any, **options: Any) -> Any:
        return self._operate("null-space", a, **options)
