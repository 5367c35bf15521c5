"""From a form to a verb's request, whose files are read as uploads are."""

import math
import re
from functools import partial
from typing import Any

import numpy as np

from mulacc import Control
from mulacc.errors import InvalidRequest, MulaccError, ShapeMismatch
from mulacc.fields import Field
from mulacc.fields.limbs import Array, Shape, from_limbs
from mulacc.files import read_operand
from mulacc.files.target import Target
from mulacc.operands.coefficients import packed, prime_field
from mulacc.operands.sparse import Sparse
from mulacc.running.verb import Verb
from mulacc_service.refusals import excerpt
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.file_limits import file_limits
from mulacc_service.runtime.service import Service
from mulacc_service.schemas.forms import SWITCHES
from mulacc_service.schemas.products import Request, request_schema
from mulacc_service.wire.forms import Form, Part
from mulacc_service.wire.inline import OperandFile, PolynomialFile
from mulacc_service.wire.values import check_array_bytes, most_array_bytes

# With an eighth of its places filled, a matrix is smaller and quicker as an array.
_DENSEST = 1 / 8
_INTEGER_BYTES = 40  # of a Python integer in an array, beside its digits
_ADVICE = re.compile(r"(\w+)=\w+ \(--[\w-]+, \?\w+=(\w+)\)")  # as the readers name a switch


def read_form(verb: type[Verb], form: Form, service: Service, lease: Lease, control: Control) -> Request:
    """An empty field counts as absent, since a browser sends one for each box that is not filled in."""
    keys: dict[str, Any] = {}
    switches: dict[str, bool] = {}
    files = _Files(service, lease, control, keys, switches)
    texts = {"into", "algorithm", *(option.name for option in verb.options if option.kind == "choice")}
    polynomials = [option.name for option in verb.options if option.kind == "polynomial"]
    for name, part in form.parts.items():
        switch, _, role = name.partition("_")
        if not (part.size or part.has_filename):
            continue
        if name in verb.operands and part.is_file:
            keys[name] = OperandFile(partial(files.read, part))
        elif name in polynomials and part.is_file:
            keys[name] = PolynomialFile(partial(files.read_polynomial, part))
        elif switch in SWITCHES and (name == switch or role in (*verb.operands, *polynomials)):
            switches[name] = _flag(name, part.value(is_text=False))
        else:
            keys[name] = part.value(is_text=name in texts)
    return request_schema(verb).read(keys)


def _flag(name: str, value: object) -> bool:
    if type(value) is not bool:
        raise InvalidRequest(f"{name} should be true or false; got {excerpt(value)}", f"/{name}")
    return value


class _Files:
    """Those of one request. `keys` are its other keys, checked by the time that a file is read."""

    def __init__(
        self,
        service: Service,
        lease: Lease,
        control: Control,
        keys: dict[str, Any],
        switches: dict[str, bool],
    ) -> None:
        self._service, self._lease = service, lease
        self._limits = file_limits(service.settings, lease, control)
        self._limits["max_unpacked"] = most_array_bytes(service.settings)
        self._keys, self._switches = keys, switches
        self._variables: set[str] = set()  # the letter of polynomials in text, which must be one

    def read(self, part: Part, verb: Verb) -> Array | Sparse:
        role, field, unpacked = part.name, verb.field, self._keys.get("coefficients")
        plain = role != "c" and not unpacked and self._keys.get("algorithm", "auto") == "auto"
        target = self._target(
            part,
            prime_field(field) if unpacked else field,
            vector=(verb.rank == 1 or verb.prefers_vectors) and not unpacked,
            polynomial=verb.rank == 1,
            compact=verb.takes_compact and plain,
        )
        if isinstance(operand := self._read(part, target), Sparse):
            return operand
        if unpacked:
            self._lease.grow(operand.nbytes)
            return packed(role, operand, field)
        if role == "c" and field.order is None:  # It must be able to grow.
            self._charge_integers(operand, field)
            return from_limbs(operand, signed=True)
        return operand

    def read_polynomial(self, part: Part, field: Field) -> list[int]:
        array = self._read(part, self._target(part, field, vector=True, polynomial=True, compact=False))
        assert isinstance(array, np.ndarray)
        if len(shape := field.shape_of(array)) != 1:
            detail = f"{part.name} must be one polynomial, but its file has the shape {list(shape)}"
            raise ShapeMismatch(detail, f"/{part.name}")
        self._charge_integers(array, field)
        return list(field.to_ints(array))

    def _charge_integers(self, array: Array, field: Field) -> None:
        self._lease.grow(array.nbytes + _INTEGER_BYTES * math.prod(field.shape_of(array)))

    def _read(self, part: Part, target: Target) -> Array | Sparse:
        role = part.name
        try:
            operand = read_operand(part, target)
        except MulaccError as error:
            advised = _ADVICE.sub(lambda x: f"{x[1]}{f'_{role}' * (x[1] in SWITCHES)}={x[2]}", error.detail)
            error.detail, error.pointer = f"{role}: {advised}", f"/{role}{error.pointer}"
            raise
        self._lease.grow(-part.size * (part.size > 1 << 20))
        return operand

    def _target(self, part: Part, field: Field, *, vector: bool, polynomial: bool, compact: bool) -> Target:
        """With `compact`, a matrix with few entries stays sparse."""
        keys, settings = self._keys, self._service.settings
        switches: dict[str, Any] = {"header": part.header, "vector": vector}
        for suffix in ("", f"_{part.name}"):
            switches |= {x: self._switches[x + suffix] for x in SWITCHES if x + suffix in self._switches}

        def allocate(shape: Shape, limbs: int) -> Array:
            whole, dtype = ((*shape, limbs), np.dtype(np.uint64)) if limbs else (shape, field.dtype)
            check_array_bytes(size := math.prod(whole) * dtype.itemsize, "", settings)
            self._lease.grow(size)
            return np.zeros(whole, dtype)

        return Target(
            field,
            allocate,
            limbs=keys.get("limbs"),
            polynomial=polynomial or switches["vector"],
            descending=keys.get("order") == "descending",
            variables=self._variables,
            densest=_DENSEST * (compact and not switches["vector"]),
            max_elements=most_array_bytes(settings) // field.element_bytes,
            **self._limits,
            **switches,
        )
