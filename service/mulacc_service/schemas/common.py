"""What many schemas share: numbers, arrays, strict requests and the problem document."""

import difflib
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, SkipValidation, ValidationError
from pydantic_core import ErrorDetails
from typing_extensions import TypeAliasType

from mulacc.errors import InvalidRequest
from mulacc_service.refusals import excerpt

Integer = TypeAliasType(
    "Integer",
    Annotated[
        int | str,
        Field(description="An integer of any size: a JSON number, or a decimal or `0x` string."),
    ],
)
Values = TypeAliasType(
    "Values",
    Annotated[
        list[Integer] | list[list[Integer]] | list[list[list[Any]]],
        Field(description="Coefficients, or a list of rows, or a batch of either, nested as deep as needed."),
    ],
)
Text = Annotated[str, Field(description="A polynomial with powers of x, such as `1+2x+3x^2`.")]
Coefficients = Annotated[
    bool,
    Field(description="In GF(p^k), each element is sent and answered as k coefficients, ascending."),
]
Count = Annotated[int, Field(ge=0, le=2**53)]
# The library checks fields and elements itself, and names the cause better than a schema can.
FieldSpec = Annotated[
    SkipValidation[str | int | None],
    Field(description="The field or ring: `17`, `GF(2^61-1)`, `Z/2^64`, `GF(2^8)`, `goldilocks`, `Z`, …"),
]
IntegerStyle = TypeAliasType("IntegerStyle", Literal["numbers", "strings"])
Integers = Annotated[
    IntegerStyle | None,
    Field(description="How to write the result. By default: numbers up to order 2^53, else decimal strings."),
]

REQUEST_KEYS: set[str] = set()
"""Every key that some JSON request may have."""


class Strict(BaseModel):
    """A part of a request. Nothing is coerced, and no key is ignored."""

    model_config = ConfigDict(strict=True, extra="forbid")

    @classmethod
    def __pydantic_init_subclass__(cls, **_: Any) -> None:
        REQUEST_KEYS.update(cls.__pydantic_fields__)

    @classmethod
    def read(cls, value: object, pointer: str = "") -> Self:
        """Validate `value`, which lies at `pointer` in the body."""
        if not isinstance(value, dict):
            raise InvalidRequest(f"{pointer or 'the body'} must be an object, not {excerpt(value)}", pointer)
        if not value.keys() <= cls.__pydantic_fields__.keys():
            raise _unknown_key(value, list(cls.model_fields), pointer)
        try:
            return cls.model_validate(value)
        except ValidationError as failure:
            raise _refusal(failure.errors(include_url=False)[0], pointer) from None


_FIELD_SYNONYMS = ("p", "q", "prime", "mod", "modulus", "ring")


def _unknown_key(value: dict[str, Any], known: list[str], pointer: str) -> InvalidRequest:
    key = next(key for key in value if key not in known)
    meant = "field" if key.lower() in _FIELD_SYNONYMS else key[:80].lower()
    nearest = difflib.get_close_matches(meant, known, n=1, cutoff=0.7)
    guess = f'; the nearest known one is "{nearest[0]}"' if nearest else ""
    return InvalidRequest(
        f"unknown key {excerpt(key)}{guess} (all: {', '.join(known)})",
        f"{pointer}/{key.replace('~', '~0').replace('/', '~1')}",
    )


def _refusal(error: ErrorDetails, pointer: str) -> InvalidRequest:
    place = pointer + "".join(f"/{step}" for step in error["loc"])
    if error["type"] == "missing":
        return InvalidRequest(f"{place[1:]} is required", place)
    return InvalidRequest(broken_rule(place[1:], error), place)


def broken_rule(name: str, error: ErrorDetails) -> str:
    """Pydantic's message, with the name of the thing and the value that it had."""
    return f"{name} {error['msg'].partition(' ')[2]}; got {excerpt(error['input'])}"


class Problem(BaseModel):
    """A failure, as RFC 9457 describes it. A refused request has changed nothing."""

    type: str = Field(examples=["about:blank"])
    status: int = Field(examples=[422])
    title: str = Field(examples=["Unprocessable Content"])
    code: str = Field(description="Names the rule, for programs.", examples=["shape_mismatch"])
    detail: str = Field(
        description="Says the rule and the value.", examples=["b has 3 rows but a has 4 columns"]
    )
    pointer: str = Field(description="A JSON pointer to the place in the request; empty for the whole.")
    rank: int | None = Field(None, description="With `singular`, in a field: the rank of the matrix.")
