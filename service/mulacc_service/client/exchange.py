"""One product's operands on their way to the service, and its result on the way back."""

import dataclasses
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mulacc.conversions.coefficients import packed, packed_element, prime_field, unpacked
from mulacc.conversions.inputs import as_input, as_result
from mulacc.conversions.sparse import Sparse, as_sparse, by_places
from mulacc.conversions.text import is_polynomial
from mulacc.conversions.values import checked_elements
from mulacc.doubts import doubt
from mulacc.errors import InvalidField, InvalidRequest, InvalidValue, Overlap, ShapeMismatch
from mulacc.execution import Control
from mulacc.fields import Field, Integers, parse_field
from mulacc.files import parse_integer, read_array
from mulacc.metrics import Memory, Metrics, Operations
from mulacc.store import View
from mulacc.store.buffers import NAME
from mulacc.verb import Verb
from mulacc_service.client.buffers import Buffers, as_array, field_of, temporary_name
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
        self._transferring: Callable[[str, float], None] | None = options.pop("transferring", None)
        self.staged: dict[str, str] = {}
        self._connection, self._buffers = connection, Buffers(connection)
        given = {role: View(x) if _is_name(x, verb) else x for role, x in operands.items()}
        self._field = field = self._find_field(options.pop("field", None), given)
        options.pop("reduce", None)  # The service always does.
        stored = prime_field(field) if (coefficients := options.pop("coefficients", False)) else field
        self._c = _accumulator(given, stored, _is_overwritten(options))
        self._unpacked = self._c if coefficients else None
        given = {**given, "c": given["c"] if self._c is None else self._c}
        given = {role: self._converted(verb, role, x, options, coefficients) for role, x in given.items()}
        if coefficients:
            self._c = given["c"] if isinstance(given["c"], np.ndarray) else None
            options |= {
                key: packed_element(key, options[key], field) for key in ("alpha", "beta") if key in options
            }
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
        keyed = key or isinstance(self.body["c"], dict)
        self.headers = {"Idempotency-Key": key or uuid.uuid4().hex} if keyed else {}

    def finish(self, result: dict[str, Any]) -> Metrics:
        """Bring the result into `c`, if that is an array."""
        # First, so that where warnings are errors an array is left as it was.
        for warning in result.get("warnings", ()):
            doubt(warning)
        if self._c is not None and "c" in self.staged:
            self._download(self._c)
        elif self._c is not None:
            self._assign(self._c, np.array(result["c"], dtype=object))
        if self._c is not None and self._unpacked is not None:
            unpacked(self._c, self._field, self._unpacked)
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
        field = field_of(spec, given)
        for view in given.values():
            if field is None and isinstance(view, View):
                field = parse_field(self._buffers.describe(view.name).field)
        if field is None:
            raise InvalidField("field is required, unless an operand is a buffer or a galois array", "/field")
        return field

    def _converted(
        self, verb: type[Verb], role: str, value: Any, options: Mapping[str, Any], coefficients: bool
    ) -> View | Sparse | NDArray[Any]:
        field = self._field
        if isinstance(value, View):
            return value
        if verb.factors and (matrix := as_sparse(role, value)):
            with by_places({role: matrix.pattern}):
                return dataclasses.replace(matrix, values=as_array(matrix.values, role, field, 2))
        if coefficients:
            array = as_input(role, value, prime_field(field), verb.rank)[0]
            return packed(role, checked_elements(role, array, prime_field(field), 1, Control(), True), field)
        # Text and other libraries' polynomials have no order, and come as ascending coefficients.
        unordered = isinstance(value, str) or hasattr(value, "coeffs") or hasattr(value, "all_coeffs")
        array = as_array(value, role, field, verb.rank)
        if role == "c" and field.degree > 1 and _is_overwritten(options):
            return np.broadcast_to(np.zeros((), array.dtype), array.shape)
        return array[::-1] if unordered and options.get("order") == "descending" else array

    def _send(self, role: str, value: Any) -> Any:
        if isinstance(value, Sparse):
            rows, cols = value.pattern.places()
            values = self._field.to_ints(value.values) if value.values.ndim > 1 else value.values
            return {
                "shape": value.shape,
                "rows": rows.tolist(),
                "cols": cols.tolist(),
                "values": _plain(values),
            }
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
        self.staged[role] = temporary_name(role)
        self._buffers.upload(
            self.staged[role], array, field=self._field, limbs=True, progress=self._telling(f"sending {role}")
        )
        shape = self._field.shape_of(array)
        # To name the column says that it is meant as one.
        return {"buffer": self.staged[role], **({"cols": [0, 1]} if shape[1:] == (1,) else {})}

    def _telling(self, what: str) -> Callable[[float], None] | None:
        return self._transferring and partial(self._transferring, what)

    def _download(self, c: NDArray[Any]) -> None:
        field, progress = self._field, self._telling("receiving c")
        if c.dtype.kind == "O" or not c.size:
            self._assign(
                c,
                np.array(
                    field.to_ints(self._buffers.download(self.staged["c"], progress=progress)), dtype=object
                ),
            )
        else:
            self._buffers._stream(
                self.staged["c"], lambda body: read_array(body, field, lambda *_: c), {}, progress
            )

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


def _is_name(value: Any, verb: type[Verb]) -> bool:
    """Text that could name a buffer does. Any other may be a polynomial."""
    return isinstance(value, str) and (
        verb.rank > 1 or bool(NAME.fullmatch(value)) or not is_polynomial(value)
    )


def _accumulator(given: dict[str, Any], field: Field, overwritten: bool) -> NDArray[Any] | None:
    """`c` if it is an array, checked as the library would before any work is sent."""
    c = given["c"]
    if isinstance(c, View):
        return None
    if not isinstance(c, np.ndarray) or not c.flags.writeable:
        raise InvalidRequest("c must be a writable NumPy array, a buffer's name or a View", "/c")
    c = as_result("c", c, field)
    if not field.holds(c.dtype):
        raise InvalidValue(f"c has dtype {c.dtype}, which cannot hold the elements of {field.name}", "/c")
    if field.limbs and c.dtype.kind != "O" and c.shape[-1:] != (field.limbs,):
        raise InvalidValue(f"c needs a last axis of {field.limbs} limbs, or dtype=object", "/c")
    checked = field.order and not field.limbs and c.size and not overwritten
    if checked and not 0 <= int(c.min()) <= int(c.max()) < (field.order or 0):
        span = f"{int(c.min())} to {int(c.max())}"
        raise InvalidValue(
            f"c has values from {span}, but those of {field.name} are 0 to {(field.order or 0) - 1}", "/c"
        )
    for role, value in given.items():
        if role != "c" and isinstance(value, np.ndarray) and np.shares_memory(c, value):
            raise Overlap(f"c shares memory with {role}", "/c")
    return c


def _is_overwritten(options: Mapping[str, Any]) -> bool:
    """Whether nothing of c is kept, so that it may hold anything."""
    return np.array_equal(options.get("beta", 1), 0) and options.get("triangle", "both") == "both"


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
