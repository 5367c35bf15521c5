"""The exchange of an accumulated product, whose result comes back into `c`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mulacc.errors import InvalidRequest, InvalidValue, Overlap
from mulacc.fields import Field
from mulacc.operands.coefficients import packed_element, prime_field, unpacked
from mulacc.operands.inputs import as_result
from mulacc.running.verb import Verb
from mulacc.store import View
from mulacc_service.client.connection import Connection
from mulacc_service.client.exchange import Exchange
from mulacc_service.client.layout import unsigned_operands


class Accumulation(Exchange):
    def __init__(
        self, connection: Connection, verb: type[Verb], operands: Mapping[str, Any], options: dict[str, Any]
    ) -> None:
        super().__init__(connection, f"/{verb.name}-acc", verb.rank, operands, options)
        field, given, coefficients = self._field, self._given, self._coefficients
        self._c = _accumulator(given, prime_field(field) if coefficients else field, _is_overwritten(options))
        self._unpacked = self._c if coefficients else None
        if self._c is not None:
            blank = field.degree > 1 and _is_overwritten(options) and not coefficients
            given["c"] = np.broadcast_to(np.zeros((), self._c.dtype), self._c.shape) if blank else self._c
        given = {role: self._converted(role, x, options, bool(verb.factors)) for role, x in given.items()}
        if coefficients:
            self._c = given["c"] if isinstance(given["c"], np.ndarray) else None
            options |= {
                key: packed_element(key, options[key], field) for key in ("alpha", "beta") if key in options
            }
        self._unsigned = unsigned_operands(verb, field, given, options, self._limbs, self._buffers)
        self._write_request(given, options, "c")

    def _receive(self, answer: dict[str, Any]) -> None:
        if self._c is None:
            return
        if "c" in self.staged:
            self._download("c", self._c)
        else:
            self._assign("c", self._c, np.array(answer["c"], dtype=object))
        if self._unpacked is not None:
            unpacked(self._c, self._field, self._unpacked)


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
