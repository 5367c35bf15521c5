"""A request for an accumulated product."""

import math

from mulacc.fields import Field
from mulacc.fields.limbs import Array, Shape
from mulacc.running import calls
from mulacc.running.execution import Prepared
from mulacc.running.verb import Verb
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.calls import Call, Find
from mulacc_service.runtime.options import read_options, read_verb
from mulacc_service.runtime.service import Service
from mulacc_service.schemas.products import ProductRequest
from mulacc_service.wire.operands import Shapes, with_empty_matrices
from mulacc_service.wire.values import check_array_bytes, widest


class ProductCall(Call):
    def __init__(
        self,
        verb: type[Verb],
        service: Service,
        request: ProductRequest,
        lease: Lease,
        field: Field | None = None,
        find: Find | None = None,
    ) -> None:
        super().__init__(service, request, lease)
        given = {role: getattr(request, role) for role in verb.operands[verb.written :]}
        if request.c is not None:
            given["c"] = request.c
        self._find_views(given, bool(verb.factors))
        self._find_field(request.field, field, find)
        self._verb = read_verb(verb, request, self.field, service)
        self._options, self._result = read_options(self._verb, request, service), "c"
        self._read_inline(given, verb.rank)
        if request.backend == "local":
            self._planner, self._durability = calls.prepare, request.durability
        else:
            self._planner, self._shares_memory = service.cluster_for(verb).prepare, False
        self._c: Array | None = None

    @property
    def _name(self) -> str:
        return self._verb.name

    def _plan(self, arrays: dict[str, Array], shapes: Shapes) -> Prepared:
        field, verb, inline_c = self.field, self._verb, not self.changes_a_buffer
        shapes |= {role: matrix.shape for role, matrix in self._sparse.items()}
        shown = dict(shapes)
        if verb.rank > 1 and (empty := [role for role in self._inline if shown[role] == (0,)]):
            shapes = with_empty_matrices(verb, shapes, empty)
        if inline_c:
            shapes["c"] = verb.grown(shapes)
        bits = (field.order - 1).bit_length() if field.order else self._integer_bits(arrays, shapes)
        self._check_result([shapes["c"]] * inline_c, bits, "/c", "; accumulate into a buffer")
        for role, shape in shapes.items():
            if shape != shown.get(role):
                arrays[role] = _extended(arrays.get(role), shape, field)
        self._c = arrays["c"]
        return self._planner(type(verb), {**arrays, **self._sparse, **self._options})

    def _values(self) -> tuple[dict[str, Array], Field]:
        assert self._c is not None
        return {"c": self._oriented(self._c)}, self.field

    def _forget(self) -> None:
        self._c = None

    def _integer_bits(self, arrays: dict[str, Array], shapes: Shapes) -> int:
        """Over Z, a bound on the result's elements. One long integer makes all of its array as wide."""
        bits = {role: widest(array, self.field) for role, array in arrays.items()}
        for role in self._inline:
            check_array_bytes(arrays[role].size * bits[role] // 8, f"/{role}", self._settings)
        verb, alpha, beta = self._verb, self._options.get("alpha", 1), self._options.get("beta", 1)
        weight: int = alpha * verb.weight(verb.geometry(*(shapes[role] for role in verb.operands)))
        weight *= math.prod(len(matrix.values) + 1 for matrix in self._sparse.values()) ** 2
        scale: int = beta * verb.own_scale
        product = weight.bit_length() + bits[verb.operands[verb.written]] + bits[verb.operands[-1]]
        return max(product, scale.bit_length() + bits.get("c", 0)) + 1


def _extended(array: Array | None, shape: Shape, field: Field) -> Array:
    """Zeros of `shape`, with `array` in their first corner."""
    larger = field.zeros(shape)
    if array is not None and array.size:
        larger[tuple(map(slice, array.shape))] = array
    return larger
