"""/fields: the spellings of fields and rings, and what each one is."""

import contextlib
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Path, Request
from pydantic import BaseModel, Field

from mulacc import fields
from mulacc.errors import AlgorithmNotApplicable
from mulacc.fields import FAMILIES, NAMES, parse_field
from mulacc.running import calls
from mulacc.verbs import VERBS
from mulacc_service.http.openapi import failures
from mulacc_service.runtime.service import service_of
from mulacc_service.schemas.common import Integer

router = APIRouter(tags=["fields"])


class FieldList(BaseModel):
    """How fields and rings are spelt. Case and spaces do not matter, and `**` is `^`."""

    names: dict[str, str] = Field(description="Each name, and the spelling that it stands for.")
    families: dict[str, str] = Field(description="Each pattern of spelling, and what it means.")


class FieldDescription(BaseModel):
    """A field or ring. A number past 2^53 is written as a decimal string."""

    name: str = Field(description="The canonical spelling.", examples=["GF(17)"])
    is_field: bool
    characteristic: Integer
    degree: int
    order: Integer | None = Field(description="The number of elements; null for Z.")
    dtype: str = Field(description="The NumPy type of a stored element, or of its limbs.")
    limbs: int | None = Field(description="The words of an element: 0 for one integer, null for Z.")
    irreducible_poly: str | None = Field(description="The polynomial of an extension field.")
    two_adicity: int = Field(description="The largest s with a root of unity of order 2^s.")
    algorithms: list[str] = Field(description="The built-in values of `algorithm` that apply here.")


@router.get("/fields", operation_id="listFields", summary="List the fields", responses=failures(401))
async def list_fields() -> FieldList:
    """The named fields, and the families of spellings."""
    return FieldList(names=dict(NAMES), families=dict(FAMILIES))


@router.get(
    "/fields/{spec:path}",
    operation_id="getField",
    summary="Describe a field",
    responses=failures(401, 404, 413, 422, 429),
)
async def get_field(
    request: Request, spec: Annotated[str, Path(examples=["goldilocks", "GF(2^8)"])]
) -> FieldDescription:
    """Its canonical name, its size and storage, and the algorithms that it can use."""
    return await service_of(request).workers.run(partial(_describe, spec))


def _describe(spec: str) -> FieldDescription:
    field = parse_field(spec)
    return FieldDescription(
        name=field.name,
        is_field=field.is_field,
        characteristic=_exact(field.characteristic),
        degree=field.degree,
        order=field.order and _exact(field.order),
        dtype=field.dtype.name if field.order else "uint64",
        limbs=field.limbs if field.order else None,
        irreducible_poly=field.irreducible_poly,
        two_adicity=field.two_adicity,
        algorithms=_algorithms(field),
    )


def _algorithms(field: fields.Field) -> list[str]:
    """The planner is asked, so that this list cannot disagree with it. Length 2 needs the fewest roots."""
    found = {"auto": None}
    for verb in (VERBS["matmul"], VERBS["polymul"]):  # Every other verb's algorithms are among theirs.
        shapes = dict.fromkeys(verb.inputs, (2,) * verb.rank)
        shapes["c"] = verb(field).grown(shapes)
        arrays = {role: field.zeros(shape) for role, shape in shapes.items()}
        for name in [name for name in verb.algorithms if name not in found]:
            with contextlib.suppress(AlgorithmNotApplicable):
                calls.prepare(verb, {**arrays, "field": field, "algorithm": name, "threshold": 1})
                found[name] = None
    return list(found)


def _exact(number: int) -> int | str:
    return number if number <= 2**53 else str(number)
