"""One call of any verb: its request, and its results on the way back."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mulacc.errors import InvalidRequest, InvalidValue, Overlap
from mulacc.fields import Field, parse_field
from mulacc.fields.limbs import Array, Shape
from mulacc.metrics import Memory, Metrics, Operations
from mulacc.operands.coefficients import packed_element, prime_field, unpacked
from mulacc.operands.encoding import encode
from mulacc.operands.inputs import as_result
from mulacc.operands.options import check_flag
from mulacc.operands.sparse import made_dense
from mulacc.running.verb import COUNTS, Verb
from mulacc.store import View
from mulacc_service.client.buffers import Buffer
from mulacc_service.client.connection import Connection
from mulacc_service.client.layout import checked_verb, shape_of, unsigned_operands
from mulacc_service.client.staging import INLINE_WORDS, Staging


class Exchange(Staging):
    """Of the caller's arrays only `c` changes. Any other may be overwritten in its temporary buffer."""

    def __init__(self, connection: Connection, verb: type[Verb], arguments: dict[str, Any]) -> None:
        options = verb.settled(dict(arguments))
        super().__init__(connection, verb.rank, {role: options.pop(role) for role in verb.operands}, options)
        field, given, self._verb, self.path = self._field, dict(self._given), verb, verb.path()
        self._with_metrics = bool(verb.makes) and check_flag("metrics", options.pop("metrics", False))
        self._descending = options.get("order") == "descending"
        self._c = self._accumulator(given, options) if verb.written else None
        for role, value in given.items():
            dense = made_dense(value) if verb.makes and verb.rank == 2 else value
            given[role] = self._converted(role, dense, options, bool(verb.factors))
        self._packed_c: Any = given["c"] if self._coefficients and self._c is not None else None
        for key in options.keys() & {"alpha", "beta"} if self._coefficients else ():
            options[key] = packed_element(key, options[key], field)
        limbs = True if self._coefficients else self._limbs
        self._unsigned = unsigned_operands(verb, field, given, options, limbs, self._buffers)
        if verb.makes:
            shapes = (
                shape_of(role, x, field, self._buffers, role in self._unsigned) for role, x in given.items()
            )
            self._least = checked_verb(verb, field, options).result_shapes(*shapes)
            if isinstance(replaced := given.get(verb.replaced or ""), np.ndarray):
                options["overwrite"] = replaced.size > INLINE_WORDS
        written = "c" if verb.written else verb.replaced if options.get("overwrite") else None
        self._write_request(given, options, written)
        self.results: tuple[Array, ...] = ()
        self.metrics: Metrics | None = None
        self._buffer: Buffer | None = None

    @property
    def value(self) -> Any:
        """After `finish`: what the library would return, or the buffer that has become that."""
        if not self._verb.makes:
            return self.metrics
        field = None if self._verb.counts else self._field
        made = self._buffer or encode(self.results, field, self._coefficients, (*self._given.values(),))
        return (made, self.metrics) if self._with_metrics else made

    def finish(self, answer: dict[str, Any]) -> None:
        """Bring back the results, unless they stay in a buffer."""
        verb, role = self._verb, self._verb.replaced or ""
        if verb.written:
            self._receive_c(answer)
        elif "buffer" not in answer:
            pairs = zip(verb.makes, self._least, strict=False)
            self.results = (*(self._inline(answer[key], shape) for key, shape in pairs),)
        elif isinstance(view := self._given[role], View):
            self._buffer = self._buffers.describe(view.name)
        else:
            self._unsigned.clear()
            self._download(role, content := self._field.zeros((*answer["buffer"]["shape"],)))
            self.results = self._parted(content) if verb.makes[1:] else (content,)
        metrics = answer["metrics"]
        parts = {
            "operations": _fill(Operations, metrics["operations"]),
            "memory": _fill(Memory, metrics["memory"]),
        }
        self.metrics = _fill(Metrics, metrics | parts)

    def _accumulator(self, given: dict[str, Any], options: Mapping[str, Any]) -> Array | None:
        """`c` if it is an array. In `given` it becomes what is to be sent."""
        field, is_overwritten = self._field, _is_overwritten(options)
        c = _checked_c(given, prime_field(field) if self._coefficients else field, is_overwritten)
        if c is not None:
            blank = field.degree > 1 and is_overwritten and not self._coefficients
            given["c"] = np.broadcast_to(np.zeros((), c.dtype), c.shape) if blank else c
        return c

    def _receive_c(self, answer: dict[str, Any]) -> None:
        if self._c is None:
            return
        c = self._c if self._packed_c is None else self._packed_c
        if "c" in self.staged:
            self._download("c", c)
        else:
            self._assign("c", c, np.array(answer["c"], dtype=object))
        if c is not self._c:
            unpacked(c, self._field, self._c)

    def _inline(self, values: Any, least: Shape) -> Array:
        field = parse_field(COUNTS) if self._verb.counts else self._field
        numbers = np.array(values, dtype=object)
        return field.from_ints(map(int, numbers.flat), numbers.shape if numbers.size else least)

    def _parted(self, content: Array) -> tuple[Array, ...]:
        """The quotient and the remainder, which has the lower powers."""
        (*batch, high), (*_, low) = self._least
        parts = np.split(content, [high if self._descending else low], len(batch))
        return (*(parts if self._descending else parts[::-1]),)


def _checked_c(given: dict[str, Any], field: Field, overwritten: bool) -> NDArray[Any] | None:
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


def _fill(kind: Any, answer: dict[str, Any]) -> Any:
    """A dataclass from an answer. A later service may send more keys, and nulls are left out."""
    return kind(
        **{field.name: answer[field.name] for field in dataclasses.fields(kind) if field.name in answer}
    )
