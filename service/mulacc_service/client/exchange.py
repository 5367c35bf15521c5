"""One call of any verb: its request, and its results on the way back."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mulacc.errors import InvalidRequest, InvalidValue, Overlap
from mulacc.fields import Field, parse_field
from mulacc.fields.limbs import Array, Shape
from mulacc.metrics import Memory, Metrics, Operations
from mulacc.operands.coefficients import packed_element, prime_field, unpacked
from mulacc.operands.inputs import as_result
from mulacc.operands.options import check_flag
from mulacc.operands.sparse import made_dense
from mulacc.running.verb import COUNTS, Verb
from mulacc.store import View
from mulacc.verbs import VERBS
from mulacc_service.client.buffers import Buffer, temporary_name
from mulacc_service.client.connection import Connection
from mulacc_service.client.forms import FORM_BYTES, post_form
from mulacc_service.client.layout import checked_verb, shape_of, unsigned_operands
from mulacc_service.client.staging import INLINE_WORDS, Staging
from mulacc_service.client.transfers import FIRST_PIECE_BYTES

_MOST_ENTRIES = 1 << 19


class Exchange(Staging):
    """Of the caller's arrays only `c` changes. Any other may be overwritten in its temporary buffer.

    If it `may_be_form`, arrays of a middling size travel in the request and in its answer.
    """

    def __init__(
        self,
        connection: Connection,
        verb: type[Verb],
        arguments: dict[str, Any],
        *,
        may_be_form: bool = False,
    ) -> None:
        options = verb.settled(dict(arguments))
        operands = {role: options.pop(role) for role in verb.operands if role in options}
        super().__init__(connection, verb.rank, operands, options)
        field, given, self._verb, self.path = self._field, dict(self._given), verb, verb.path()
        self._with_metrics = bool(verb.makes) and check_flag("metrics", options.pop("metrics", False))
        self._c = self._accumulator(given, options) if "c" in given else None
        for role, value in given.items():
            is_filled = verb.makes and verb.rank == 2 and (self._coefficients or _has_many_entries(value))
            value = made_dense(value, role) if is_filled else value
            given[role] = self._converted(role, value, options, verb.takes_compact)
        self._packed_c: Any = given["c"] if self._coefficients and self._c is not None else None
        for key in options.keys() & {"alpha", "beta"} if self._coefficients else ():
            options[key] = packed_element(key, options[key], field)
        limbs = True if self._coefficients else self._limbs
        self._unsigned = unsigned_operands(verb, field, given, options, limbs, self._buffers)
        self._descending = options.get("order") == "descending"
        self._least: tuple[Shape, ...] = ()  # of the results that it makes
        self._becomes = False
        if verb.makes:
            shapes = [
                shape_of(role, x, field, self._buffers, role in self._unsigned) for role, x in given.items()
            ]
            checked = checked_verb(verb, field, options)
            self._least, self._becomes = checked.result_shapes(*shapes), checked.becomes(*shapes)
            # An element may have been given as its coefficients.
            integers = {option.name for option in verb.options if option.kind == "integer"} & options.keys()
            options |= {name: checked.arguments[name] for name in integers}
        self._stays = options.get("into") is not None or bool(
            options.get("overwrite") and isinstance(given.get(verb.replaced or ""), View)
        )  # whether the results stay in the caller's buffers
        self._choose_way(given, options, may_be_form)
        written = "c" if verb.written else verb.replaced if options.get("overwrite") else None
        self._write_request(given, options, written)
        self.results: tuple[Array, ...] = ()
        self.metrics: Metrics | None = None
        self.buffers: tuple[Buffer, ...] = ()

    @property
    def value(self) -> Any:
        """After `finish`: what the library would return, or the buffers that have become that."""
        if not self._verb.makes:
            return self.metrics
        if self._stays:
            made = self.buffers if self.buffers[1:] else self.buffers[0]
        else:
            made = self._encoded(self._verb, self.results)
        return (made, self.metrics) if self._with_metrics else made

    def send_form(self) -> None:
        assert self.files is not None
        result = (self._verb.makes or "c")[0]
        self.finish(post_form(self._connection, self.path, self.body, self.files, self.headers, result))

    def finish(self, answer: dict[str, Any]) -> None:
        """Bring back the results, unless they stay in a buffer."""
        stored = answer.get("buffers") or ([answer["buffer"]] if "buffer" in answer else [])
        if self._stays:
            self.buffers = (*(self._buffers.describe(x["name"]) for x in stored),)
        elif self._verb.written:
            self._receive_c(answer)
        elif stored:
            self._unsigned.clear()
            self.results = (*map(self._fetched, stored),)
            if len(stored) < len(self._least):
                self.results = self._parted(*self.results)
        else:
            pairs = zip(self._verb.makes, self._least, strict=False)
            self.results = (*(self._inline(answer[key], shape) for key, shape in pairs),)
        self.metrics = metrics_of(answer)

    def _choose_way(self, given: Mapping[str, Any], options: dict[str, Any], may_be_form: bool) -> None:
        """Arrays travel as JSON, as files, or through temporary buffers. So do the results that are made."""
        verb, field = self._verb, self._field
        large = {role: x for role, x in given.items() if isinstance(x, np.ndarray) and x.size > INLINE_WORDS}
        words = 0 if self._stays else sum(map(math.prod, self._least)) * max(field.limbs, 1)
        size = sum(x.nbytes for x in large.values())
        if verb.makes and not self._stays:
            options.pop("overwrite", None)
        if not large and words <= INLINE_WORDS:
            return
        # A form that changes a buffer cannot be sent another way after a break, so it must be short.
        writes = self._stays or isinstance(given.get("c"), View)
        if may_be_form and len(self._least) < 2 and size <= (FIRST_PIECE_BYTES if writes else FORM_BYTES):
            self.files = {}
        elif verb.makes and not (self._stays or verb.counts) and all(self._least):
            if verb.replaced in large and self._becomes and size > FORM_BYTES:
                options["overwrite"] = True  # which takes none of the server's memory
            elif large or words * field.dtype.itemsize > FORM_BYTES:
                self.staged |= {f"the {x}": temporary_name(x) for x in verb.makes[: len(self._least)]}
                options["into"] = [*self.staged.values()]

    def _fetched(self, buffer: dict[str, Any]) -> Array:
        role = next(role for role, name in self.staged.items() if name == buffer["name"])
        self._download(role, content := self._field.zeros((*buffer["shape"],)))
        return content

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
        elif not isinstance(values := answer["c"], np.ndarray):
            self._assign("c", c, np.array(values, dtype=object))
        elif self._field.order and not c.dtype.hasobject and c.shape == values.shape:
            c[...] = values
        else:
            self._assign("c", c, np.array(self._field.to_ints(values), dtype=object))
        if c is not self._c:
            unpacked(c, self._field, self._c)

    def _inline(self, values: Any, least: Shape) -> Array:
        if isinstance(values, np.ndarray):
            return values
        field = parse_field(COUNTS) if self._verb.counts else self._field
        numbers = np.array(values, dtype=object)
        return field.from_ints(map(int, numbers.flat), numbers.shape if numbers.size else least)

    def _parted(self, content: Array) -> tuple[Array, ...]:
        """The quotient and the remainder, which has the lower powers."""
        (*batch, high), (*_, low) = self._least
        parts = np.split(content, [high if self._descending else low], len(batch))
        return (*(parts if self._descending else parts[::-1]),)


def verb_named(name: object) -> type[Verb]:
    """By its name in the library, such as "matmul" or "null_space", or by its route."""
    routes = {spelling: verb for verb in VERBS.values() for spelling in (verb.word(), verb.path()[1:])}
    if verb := (VERBS | routes).get(str(name).replace("_", "-")):
        return verb
    raise InvalidRequest(f"there is no verb {name!r}: the verbs are {', '.join(VERBS)}")


def metrics_of(answer: dict[str, Any]) -> Metrics:
    own = answer["metrics"]
    parts = {"operations": _fill(Operations, own["operations"]), "memory": _fill(Memory, own["memory"])}
    metrics: Metrics = _fill(Metrics, own | parts)
    return metrics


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


def _has_many_entries(value: Any) -> bool:
    """Whether a sparse matrix that the verb will fill in travels better as an array than as JSON."""
    return hasattr(value, "tocsr") and value.nnz > min(_MOST_ENTRIES, math.prod(value.shape) // 64)


def _is_overwritten(options: Mapping[str, Any]) -> bool:
    """Whether nothing of c is kept, so that it may hold anything."""
    return np.array_equal(options.get("beta", 1), 0) and options.get("triangle", "both") == "both"


def _fill(kind: Any, answer: dict[str, Any]) -> Any:
    """A dataclass from an answer. A later service may send more keys, and nulls are left out."""
    return kind(
        **{field.name: answer[field.name] for field in dataclasses.fields(kind) if field.name in answer}
    )
