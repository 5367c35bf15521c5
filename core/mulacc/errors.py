"""What the library raises. A `MulaccError` is a refusal: but for `Singular`, it comes before any write."""

from typing import ClassVar


class MulaccError(ValueError):
    """A refused call. `code` names the rule, and `pointer` the place as a JSON pointer, like `/a/2/0`."""

    code: ClassVar[str] = "invalid_request"

    def __init__(self, detail: str, pointer: str = "") -> None:
        super().__init__(detail)
        self.detail = detail
        self.pointer = pointer


class InvalidRequest(MulaccError):
    """An option or an operand is of the wrong kind."""


class InvalidField(MulaccError):
    """The field is missing, misspelt or does not exist."""

    code = "invalid_field"


class InvalidValue(MulaccError):
    """A value is no element of the field, or its array cannot hold the result."""

    code = "invalid_value"


class AmbiguousInput(MulaccError):
    """An input has two likely meanings. The message says how to settle which."""

    code = "ambiguous_input"


class ShapeMismatch(MulaccError):
    """The operands' shapes do not make a product."""

    code = "shape_mismatch"


class Overlap(MulaccError):
    """`c` shares memory with an input, or with itself."""

    code = "overlap"


class AlgorithmNotApplicable(MulaccError):
    """The named algorithm cannot serve this field, these sizes or these inputs."""

    code = "algorithm_not_applicable"


class InvalidFormula(MulaccError):
    """A bilinear formula is malformed, or is not what it claims to be."""

    code = "invalid_formula"


class TooLarge(MulaccError):
    """A stated limit is passed."""

    code = "too_large"


class Singular(MulaccError):
    """A matrix has no inverse, a system no solution, or a divisor's coefficient is no unit.

    `rank` is that of the matrix, in a field, and otherwise None.
    Elimination finds that out as it goes, so an operand that it was to overwrite has then been changed.
    """

    code = "singular"

    def __init__(self, detail: str, pointer: str = "", rank: int | None = None) -> None:
        super().__init__(detail, pointer)
        self.rank = rank


class VerificationFailed(RuntimeError):
    """`verify=True` found a wrong result, or an input that was not restored."""


class Cancelled(RuntimeError):
    """The call was cancelled. Its inputs are as they were, and the message says how `c` is left."""
