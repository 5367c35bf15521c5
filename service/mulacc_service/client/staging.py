"""Operands as a request carries them: inline, as the files of a form, or through temporary buffers."""

import dataclasses
import uuid
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mulacc.errors import InvalidField, InvalidValue, ShapeMismatch
from mulacc.fields import Field, Integers, foreign, parse_field
from mulacc.files import parse_integer, read_array
from mulacc.operands.carried import agreed_field, check_constants
from mulacc.operands.coefficients import packed, prime_field
from mulacc.operands.divisor import packed_divisor
from mulacc.operands.encoding import encode, is_limbs
from mulacc.operands.inputs import as_input
from mulacc.operands.limbs import check_limbs
from mulacc.operands.nested import parts
from mulacc.operands.options import check_element
from mulacc.operands.sparse import Sparse, as_sparse, by_places
from mulacc.operands.text import is_polynomial
from mulacc.operands.values import checked_elements
from mulacc.running.prepared import Control
from mulacc.running.verb import Verb
from mulacc.store import View
from mulacc.store.buffers import NAME
from mulacc_service.client.buffers import Buffers, as_array, temporary_name
from mulacc_service.client.connection import Connection
from mulacc_service.client.errors import ServiceError
from mulacc_service.client.forms import as_file
from mulacc_service.wire.operands import flipped

# Past this many words, a file is quicker than JSON.
INLINE_WORDS = 1 << 14


class Staging:
    """`_write_request` uploads the large arrays to temporary buffers, and `close` deletes those.

    If `files` is a dictionary by then, it gets them instead.
    """

    def __init__(
        self,
        connection: Connection,
        rank: int,
        operands: Mapping[str, Any],
        options: dict[str, Any],
    ) -> None:
        """Takes from `options` those that are not sent."""
        self._rank = rank
        self._transferring: Callable[[str, float], None] | None = options.pop("transferring", None)
        self.staged: dict[str, str] = {}
        self.files: dict[str, NDArray[Any]] | None = None
        self._connection, self._buffers = connection, Buffers(connection)
        self._given = {role: View(x) if _is_name(x, rank) else x for role, x in operands.items()}
        lists = {name: options.get(name) for name in ("modulo", "gamma")}
        self._field = self._find_field(options.pop("field", None), self._given | lists)
        self._coefficients, self._key = (
            options.pop("coefficients", False),
            options.pop("idempotency_key", None),
        )
        stored = prime_field(self._field) if self._coefficients else self._field
        self._limbs = check_limbs(options.pop("limbs", None), stored)
        options.pop("reduce", None)  # The service always does.
        self._unsigned = set[str]()  # the uint64 operands that hold values, where limbs could be meant

    def _write_request(
        self, given: Mapping[str, Any], options: Mapping[str, Any], result: str | None
    ) -> None:
        """`result` is the operand that is written."""
        options = {name: self._option(name, x, options) for name, x in options.items()}
        # A request's `borrow` is true unless it is given, and every other None is as good as absent.
        self.body = {name: plain(x) for name, x in options.items() if x is not None or name == "borrow"}
        self.body["field"] = self._field.name
        try:
            self.body |= {role: self._send(role, value) for role, value in given.items()}
        except BaseException:
            self.close()
            raise
        if self.files:
            self.body = {key: x for key, x in self.body.items() if key not in self.files}
            self.body |= {"limbs": True} if self._field.limbs or not self._field.order else {}
        # An inline result changes nothing, and a key would only make the service store it.
        keyed = self._key or "into" in self.body or isinstance(self.body.get(result or ""), dict)
        self.headers = {"Idempotency-Key": self._key or uuid.uuid4().hex} if keyed else {}

    def close(self) -> None:
        buffers = Buffers(Connection(self._connection.http, min(self._connection.retries, 1)))
        while self.staged:
            with suppress(ServiceError):
                buffers.delete(self.staged.popitem()[1])

    def _encoded(self, verb: type[Verb], results: Sequence[NDArray[Any]]) -> Any:
        """As the library would return them."""
        given, field = [*self._given.values()], self._field
        stored = prime_field(field) if self._coefficients else field
        limbs = verb.keeps_limbs and any(is_limbs(x, stored, self._limbs, verb.rank) for x in given)
        shown = None if verb.counts else field
        return encode(results, shown, self._coefficients, given, limbs=limbs, rank=verb.rank)

    def _find_field(self, spec: Any, given: dict[str, Any]) -> Field:
        field = agreed_field(spec, given)
        for view in given.values():
            if field is None and isinstance(view, View):
                field = self._buffer_field(view.name)
        if field is None:
            raise InvalidField("field is required, unless an operand is a buffer or a galois array", "/field")
        return field

    def _buffer_field(self, name: str) -> Field:
        return parse_field(self._buffers.describe(name).field)

    def _converted(
        self, role: str, value: Any, options: Mapping[str, Any], sparse: bool = False
    ) -> View | Sparse | NDArray[Any]:
        field = self._field
        if isinstance(value, View):
            return value
        if sparse and (matrix := as_sparse(role, value, field)):
            with by_places({role: matrix.pattern}):
                return dataclasses.replace(matrix, values=as_array(matrix.values, role, field, 2))
        if self._coefficients:
            array = as_input(role, value, prime_field(field), self._rank, self._limbs)[0]
            return packed(role, checked_elements(role, array, prime_field(field), 1, Control(), True), field)
        array = as_array(value, role, field, self._rank, self._limbs)
        # Text and other libraries' polynomials have no order, and come as ascending coefficients.
        if options.get("order") == "descending" and (
            isinstance(value, str) or any(map(foreign.is_polynomial, parts(role, value)))
        ):
            return flipped(array, field.shape_of(array) if isinstance(value, str) else array.shape)
        return array

    def _option(self, name: str, value: Any, options: Mapping[str, Any]) -> Any:
        """Elements as the library reads them. Text is for the service to read."""
        if name == "formula" and isinstance(value, Mapping):
            for matrix in value.values():
                check_constants(name, matrix, self._field)
        texts = any(isinstance(part, str) for part in parts(name, value))
        if value is None or texts or name not in ("alpha", "beta", "modulo", "gamma"):
            return value
        if name in ("alpha", "beta"):
            return check_element(name, value, self._field)
        if name == "modulo" and self._coefficients:
            value = packed_divisor(value, self._field)
        array = as_array(value, name, self._field)
        turned = foreign.is_polynomial(value) and options.get("order") == "descending"
        return self._field.to_ints(array) if array.ndim > 1 else array[::-1] if turned else array

    def _send(self, role: str, value: Any) -> Any:
        if isinstance(value, Sparse):
            rows, cols = value.pattern.places()
            values = self._field.to_ints(value.values) if value.values.ndim > 1 else value.values
            return {
                "shape": value.shape,
                "rows": rows.tolist(),
                "cols": cols.tolist(),
                "values": plain(values),
            }
        if isinstance(value, View):
            view = {key: plain(item) for key, item in dataclasses.asdict(value).items() if item is not None}
            return {"buffer": view.pop("name"), **view}
        array = value
        if role in self._unsigned:
            # Elsewhere in the client, uint64 means limbs.
            fits = self._field.order is None and int(array.max(initial=0)) < 1 << 63
            array = array.astype(np.int64 if fits else object)
        # JSON cannot show the shape of an empty array. Over Z, a buffer cannot widen to hold the result.
        grows = role == "c" and self._field.order is None and array.dtype != np.uint64 and array.size
        if (
            0 < array.size <= INLINE_WORDS
            or (grows and self.files is None)
            or not self._field.shape_of(array)
        ):
            return plain(self._field.to_ints(array))
        if self.files is not None:
            self.files[role] = as_file(array, self._field)
            return None
        self.staged[role] = temporary_name(role)
        self._buffers.upload(
            self.staged[role], array, field=self._field, limbs=True, progress=self._telling(f"sending {role}")
        )
        shape = self._field.shape_of(array)
        # To name the column says that it is meant as one.
        return {"buffer": self.staged[role], **({"cols": [0, 1]} if shape[1:] == (1,) else {})}

    def _telling(self, what: str) -> Callable[[float], None] | None:
        return self._transferring and partial(self._transferring, what)

    def _download(self, role: str, c: NDArray[Any]) -> None:
        field, progress = self._field, self._telling(f"receiving {role}")
        if c.dtype.kind == "O" or not c.size:
            self._assign(
                role,
                c,
                np.array(
                    field.to_ints(self._buffers.download(self.staged[role], progress=progress)), dtype=object
                ),
            )
        else:
            self._buffers._stream(
                self.staged[role], lambda body: read_array(body, field, lambda *_: c), {}, progress
            )

    def _assign(self, role: str, c: NDArray[Any], values: NDArray[Any]) -> None:
        field, limbed = self._field, self._field.has_limb_axis(c) and role not in self._unsigned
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


def _is_name(value: Any, rank: int) -> bool:
    """Text that could name a buffer does. Any other may be a polynomial."""
    return isinstance(value, str) and (rank > 1 or bool(NAME.fullmatch(value)) or not is_polynomial(value))


def plain(value: Any) -> Any:
    """As JSON takes it. Long integers go in hexadecimal, which Python prints at any length."""
    if isinstance(value, np.ndarray | np.generic):
        value = np.asarray(value).tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, int) and value.bit_length() > 64:
        return hex(value)
    return value if value is None or isinstance(value, int | float | str) else str(value)
