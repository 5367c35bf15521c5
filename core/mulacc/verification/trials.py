"""Runs a check around a product."""

from collections.abc import Callable
from dataclasses import dataclass

from mulacc._kernels.engine import Control
from mulacc._kernels.verification import Check, Trial, Verdict
from mulacc.errors import Cancelled, VerificationFailed
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.operands.options import Choices
from mulacc.operands.shapes import Shape

_FAILURES = {
    Verdict.changed_input: "an input is not as it was before the product",
    Verdict.wrong_result: "c fails the randomised check of the product",
}
_CANCELLED = "the product was cancelled while it was being verified"


def _as_given(field: Field, c: Array, a: Array, b: Array) -> tuple[Array, Array, Array]:
    return c, a, b


@dataclass(frozen=True)
class Checker:
    """A verb's `Verifier`. `choose` gives the check for a field and the shapes of c, a and b.

    Those are first laid out as its check takes them.
    """

    choose: Callable[[Field, Shape, Shape, Shape], Check]
    lay_out: Callable[[Field, Array, Array, Array], tuple[Array, Array, Array]] = _as_given

    def check(self, field: Field, c: Array, a: Array, b: Array) -> Check:
        return self.choose(field, field.shape_of(c), field.shape_of(a), field.shape_of(b))

    def __call__(
        self, choices: Choices, c: Array, a: Array, b: Array, control: Control
    ) -> Callable[[], None]:
        c, a, b = self.lay_out(choices.field, c, a, b)
        trial = Trial(self.check(choices.field, c, a, b), c, a, b, choices.alpha, choices.beta)
        if not trial.expect(control):
            raise Cancelled(_CANCELLED)

        return lambda: require_right(trial.confirm(control))


def require_right(verdict: Verdict | None) -> None:
    if verdict is None:
        raise Cancelled(_CANCELLED)
    if verdict != Verdict.right:
        raise VerificationFailed(_FAILURES[verdict])
