"""One product's operands on their way to the service, and its result on the way back."""

import dataclasses
import uuid
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mulacc.doubts import doubt
from mulacc.errors import InvalidField, InvalidRequest, InvalidValue, Overlap, ShapeMismatch
from mulacc.fields import Field, Integers
from mulacc.files import parse_integer, read_array
from mulacc.metrics import Memory, Metrics, Operations
from mulacc.store import View
from mulacc.verb import Verb
from mulacc_service.client.buffers import Buffers, as_array, field_of
from mulacc_service.client.connection import Connection
from mulacc_service.client.errors import ServiceError
from mulacc_service.client.layout import unsigned_operands

# Past this many words, a temporary buffer is quicker than JSON.
INLINE_WORDS = 1 << 14


class Exchange:
    """Making one uploads the large arrays to temporary buffers, and `close` deletes those."""

    def __init__(
        self, connection: Connection, verb: type[Verb], operands: Mapping[str, Any], options: dict[str, Any]
    ) -> None:
        self.path = f"/{verb.name}-acc"
        self.staged: dict[str, str] = {}
        self._connection, self._buffers = connection, Buffers(connection)
        given = {role: View(value) if isinstance(value, str) else value for role, value in operands.items()}
        self._field = self._find_field(options.pop("field", None), given)
        self._c = _accumulator(given, self._field)
        given = {role: x if isinstance(x, View) else as_array(x, role) for role, x in given.items()}
        key, limbs = options.pop("idempotency_key", None), options.pop("limbs", None)
        self._unsigned = unsigned_operands(verb, self._field, given, options, limbs, self._buffers)
        # A request's `borrow` is true unless it is given, and every other None is as good as absent.
        self.body = {name: _plain(x) for name, x in options.items() if x is not None or name == "borrow"}
        self.body["field"] = self._field.name
        try:
            self.body |= {role: self._send(role, value) for role, value in given.items()}
        except BaseException:
            self.close()
            raise
        # A product into an inline c changes nothing, and a key would only make the service store its result.
        stored = isinstance(self.body["c"], dict)
        self.headers = {"Idempotency-Key": key or uuid.uuid4().hex} if key or stored else {}

    def finish(self, result: dict[str, Any]) -> Metrics:
        """Bring the result into `c`, if that is an array."""
        # First, so that where warnings are errors an array is left as it was.
        for warning in result.get("warnings", ()):
            doubt(warning)
        if self._c is not None and "c" in self.staged:
            self._download(self._c)
        elif self._c is not None:
            self._assign(self._c, np.array(result["c"], dtype=object))
        metrics = result["metrics"]
        parts = {
            "operations": _fill(Operations, metrics["operations"]),
            "memory": _fill(Memory, metrics["memory"]),
        }
        filled: Metrics = _fill(Metrics, metrics | parts)
        return filled

    def close(self) -> None:
        buffers = Buffers(Connection(self._connection.http, min(self._connection.retries, 1)))
        while self.staged:
            with suppress(ServiceError):
                buffers.delete(self.staged.popitem()[1])

    def _find_field(self, spec: Any, given: dict[str, Any]) -> Field:
        field = field_of(spec, *given.values())
        for view in given.values():
            if field is None and isinstance(view, View):
                field = field_of(self._buffers.describe(view.name).field)
        if field is None:
            raise InvalidField("field is required, unless an operand is a buffer or a galois array", "/field")
        return field

    def _send(self, role: str, value: Any) -> Any:
        if isinstance(value, View):
            view = {key: _plain(item) for key, item in dataclasses.asdict(value).items() if item is not None}
            return {"buffer": view.pop("name"), **view}
        array = value
        if role in self._unsigned:
            # Elsewhere in the client, uint64 means limbs.
            fits = self._field.order is None and int(array.max(initial=0)) < 1 << 63
            array = array.astype(np.int64 if fits else object)
        # JSON cannot show the shape of an empty array. Over Z, a buffer cannot widen to hold the result.
        grows = role == "c" and self._field.order is None and array.dtype != np.uint64 and array.size
        if 0 < array.size <= INLINE_WORDS or grows or not self._field.shape_of(array):
            return _plain(self._field.to_ints(array))
        self.staged[role] = f"tmp-{uuid.uuid4().hex}-{role}"
        self._buffers.upload(self.staged[role], array, field=self._field, limbs=True)
        return {"buffer": self.staged[role]}

    def _download(self, c: NDArray[Any]) -> None:
        field = self._field
        if c.dtype.kind == "O" or not c.size:
            self._assign(c, np.array(field.to_ints(self._buffers.download(self.staged["c"])), dtype=object))
        else:
            self._buffers._stream(self.staged["c"], lambda body: read_array(body, field, lambda *_: c), {})

    def _assign(self, c: NDArray[Any], values: NDArray[Any]) -> None:
        field, limbed = self._field, self._field.has_limb_axis(c) and "c" not in self._unsigned
        shape = c.shape[:-1] if limbed else c.shape
        if not c.size:
            return
        if values.shape != shape:
            raise ShapeMismatch(f"c has the shape {shape}, but the product needs {values.shape}", "/c")
        integers = [parse_integer(value) if isinstance(value, str) else value for value in values.flat]
        if limbed:
            c[...] = (field if field.order else Integers.with_limbs(c.shape[-1])).from_ints(integers, shape)
            return
        try:
            c[...] = np.array(integers, c.dtype).reshape(shape)
        except OverflowError:
            raise InvalidValue(
                f"the result does not fit c's dtype {c.dtype}: use dtype=object", "/c"
            ) from None


def _accumulator(given: dict[str, Any], field: Field) -> NDArray[Any] | None:
    """`c` if it is an array, checked as the library would before any work is sent."""
    c = given["c"]
    if isinstance(c, View):
        return None
    if not isinstance(c, np.ndarray) or not c.flags.writeable:
        raise InvalidRequest("c must be a writable NumPy array, a buffer's name or a View", "/c")
    c = np.asarray(c)
    if not field.holds(c.dtype):
        raise InvalidValue(f"c has dtype {c.dtype}, which cannot hold the elements of {field.name}", "/c")
    if field.limbs and c.dtype.kind != "O" and c.shape[-1:] != (field.limbs,):
        raise InvalidValue(f"c needs a last axis of {field.limbs} limbs, or dtype=object", "/c")
    if field.order and not field.limbs and c.size and not 0 <= int(c.min()) <= int(c.max()) < field.order:
        span = f"{int(c.min())} to {int(c.max())}"
        raise InvalidValue(
            f"c has values from {span}, but those of {field.name} are 0 to {field.order - 1}", "/c"
        )
    for role, value in given.items():
        if role != "c" and isinstance(value, np.ndarray) and np.shares_memory(c, value):
            raise Overlap(f"c shares memory with {role}", "/c")
    return c


def _plain(value: Any) -> Any:
    """As JSON takes it. Long integers go in hexadecimal, which Python prints at any length."""
    if isinstance(value, np.ndarray | np.generic):
        value = np.asarray(value).tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, int) and value.bit_length() > 64:
        return hex(value)
    return value if value is None or isinstance(value, int | float | str) else str(value)


def _fill(kind: Any, answer: dict[str, Any]) -> Any:
    """A dataclass from an answer. A later service may send more keys, and an earlier one fewer."""
    return kind(
        **{field.name: answer[field.name] for field in dataclasses.fields(kind) if field.name in answer}
    )
