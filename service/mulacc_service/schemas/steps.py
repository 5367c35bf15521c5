"""The request of /steps."""

from typing import TYPE_CHECKING, Literal

from pydantic import BaseModel, ConfigDict, Field, SkipValidation
from typing_extensions import TypeAliasType

from mulacc.errors import InvalidRequest, TooLarge
from mulacc.running.verb import Verb
from mulacc.verbs import VERBS
from mulacc_service.refusals import excerpt
from mulacc_service.schemas.common import FieldSpec, Strict
from mulacc_service.schemas.products import Request, request_schema

MOST_STEPS = 4096
_BY_ROUTE = {verb.path()[1:]: verb for verb in VERBS.values()}

if TYPE_CHECKING:
    StepVerb = str
else:
    StepVerb = TypeAliasType("StepVerb", Literal[(*_BY_ROUTE,)])


class VerbStep(BaseModel):
    """`verb` is a route without its first slash. The other keys are those of that route's request."""

    model_config = ConfigDict(extra="allow")

    verb: StepVerb


class StepsRequest(Strict):
    """Several verbs in a row, repeated. They change their buffers in one commit, or not at all."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"field": "GF(17)", "steps": [{"verb": "matmul-acc", "a": [[1, 2]], "b": [[3], [4]]}]}
            ]
        }
    )

    steps: SkipValidation[list[VerbStep]] = Field(description=f"From 1 to {MOST_STEPS} of them.")
    repeat: int = Field(1, ge=1, le=2**53, description="The number of rounds.")
    field: FieldSpec = None

    @classmethod
    def of(cls, value: object) -> "StepsRequest":
        request = cls.read(value)
        if type(request.steps) is not list or not request.steps:
            raise InvalidRequest('steps must be a list of objects like {"verb": "matmul-acc", …}', "/steps")
        if len(request.steps) > MOST_STEPS:
            detail = f"there are {len(request.steps)} steps, past the fixed limit of {MOST_STEPS}"
            raise TooLarge(f"{detail}: say them with repeat and advance", "/steps")
        return request


def read_step(value: object) -> tuple[type[Verb], Request]:
    """Its verb, and its request to that verb."""
    if type(value) is not dict:
        raise InvalidRequest(f"a step must be an object, not {excerpt(value)}")
    name = value.pop("verb", None)
    if type(name) is not str or name not in _BY_ROUTE:
        found = "is required" if name is None else f"is {excerpt(name)}"
        raise InvalidRequest(f"verb {found}: it must be one of {', '.join(_BY_ROUTE)}", "/verb")
    return _BY_ROUTE[name], request_schema(_BY_ROUTE[name]).read(value)
