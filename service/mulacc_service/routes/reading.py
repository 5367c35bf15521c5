"""/read: the reader of files, for text that a user has pasted. It stores nothing."""

import io
import math
from contextlib import nullcontext

import numpy as np
from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, ConfigDict, Field, SkipValidation
from pydantic_core import to_json

from mulacc import Control
from mulacc.fields.limbs import Shape
from mulacc.files import read_array, write_array
from mulacc_service.http.openapi import failures, json_request
from mulacc_service.http.transfer import SMALL_BODY, json_answer, json_body
from mulacc_service.refusals import check_limit
from mulacc_service.runtime.asked import read_field
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.file_limits import file_limits
from mulacc_service.runtime.service import Service, service_of
from mulacc_service.schemas.buffers import Switches
from mulacc_service.schemas.common import Strict, Values
from mulacc_service.wire import jsontext
from mulacc_service.wire.results import text_size
from mulacc_service.wire.values import most_array_bytes

router = APIRouter(tags=["text"])


class ReadRequest(Strict, Switches):
    """Text in any format that an upload may have, and the switches of an upload."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"field": "GF(17)", "text": "1 2\n3 -4"}]})

    field: SkipValidation[str | int] = Field(description="The field or ring to reduce the values into.")
    text: str = Field(description="A table, lists in brackets, or a polynomial such as `1 + 2x`.")
    vector: bool = Field(
        False, description="A polynomial is wanted: one row or one column, or text like `1+2x`."
    )


class ReadResult(BaseModel):
    """An operand, as a product's request takes it."""

    field: str = Field(description="The field's canonical name.")
    shape: list[int]
    variable: str | None = Field(None, description="The letter of a polynomial that was written with one.")
    values: Values


@router.post(
    "/read",
    operation_id="readText",
    summary="Read text as an operand",
    response_model=ReadResult,
    responses=failures(400, 401, 413, 422, 429),
    openapi_extra=json_request(ReadRequest),
)
async def read_text(request: Request) -> Response:
    """Gives the values that an upload of this text would have. A read-only key may ask."""
    service = service_of(request)
    with Lease(service.budget) as lease, service.workers.admitted():
        body = await json_body(request, dict(request.scope["headers"]), service.settings, lease)
        small = len(body) <= SMALL_BODY
        asked = await service.workers.decode(
            lambda: ReadRequest.read(jsontext.parse_request(body)), small=small
        )

        def read(control: Control) -> bytes:
            with nullcontext() if small else service.workers.slot(control):
                return _answer(service, asked, lease, control)

        return json_answer(await service.workers.run_cancellable(read, request), service.settings, lease)


def _answer(service: Service, asked: ReadRequest, lease: Lease, control: Control) -> bytes:
    settings, field = service.settings, read_field(asked.field)

    def allocate(shape: Shape, limbs: int) -> np.ndarray:
        """A short text can declare a large matrix, so the limits are checked here."""
        size = text_size(shape, (field.order - 1).bit_length() if field.order else 64 * limbs)
        check_limit(settings, "max_result_bytes", size, "the values may have {} bytes as JSON")
        whole, dtype = ((*shape, limbs), np.dtype(np.uint64)) if limbs else (shape, field.dtype)
        lease.grow(size + math.prod(whole) * dtype.itemsize)
        return np.zeros(whole, dtype)

    variables: set[str] = set()
    array = read_array(
        io.BytesIO(asked.text.encode(errors="backslashreplace")),
        field,
        allocate,
        polynomial=asked.vector,
        variables=variables,
        max_elements=most_array_bytes(settings) // field.element_bytes,
        **file_limits(settings, lease, control),
        **asked.model_dump(exclude={"field", "text"}),
    )
    found = {"field": field.name, "shape": field.shape_of(array)}
    if variables:
        found["variable"] = variables.pop()
    answer = io.BytesIO()
    answer.write(to_json(found)[:-1] + b',"values":')
    answer.writelines(write_array(array, field, "json"))
    answer.write(b"}")
    return answer.getvalue()
