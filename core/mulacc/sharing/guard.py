"""Keeps the operands that a call writes whole, however it stops, and says in the exception how they are left.

An operand in a named file has a journal beside it, and is rolled back. One in memory is finished, where a
single native product does all, unless that is long and can be cancelled. Otherwise its old values are kept,
and put back.
"""

from collections.abc import Callable, Sequence
from typing import Literal

from mulacc._kernels.engine import Control, Written
from mulacc.durability.errors import NoSpace
from mulacc.errors import Cancelled, MulaccError
from mulacc.fields.limbs import Array
from mulacc.sharing.claims import Access, Claim, T, Use
from mulacc.sharing.scratch import check_cancelled, spare_copy

Durability = Literal["journal", "none"]

_PROMPT_SECONDS = 0.05  # a product this short ends as soon as a cancellation could be expected to

_OUTCOMES = {
    Written.nothing: "{} is unchanged, with all its old values",
    Written.part: "{} may be partly updated, and has nothing of use",
    Written.all: "{} is wholly new: the product was finished first",
}


class Guard:
    """The work that it runs has a `Claim`, and calls `begin` before its first write.

    `durability` is None if the caller has the written operands to itself, and answers for any stop.
    """

    def __init__(self, uses: Sequence[Use], control: Control | None, durability: Durability | None) -> None:
        self._cancellable, self.control = control is not None, control or Control()
        self._claim = Claim(uses, self.control, journalled=durability == "journal")
        self._written = [use for use in uses if use.access == Access.written]
        self._durability, self._begun, self._by_one_product = durability, False, False
        self._kept: dict[str, Array] = {}
        self.journal_bytes, self.let_go = 0, self._claim.let_go

    def run(self, work: Callable[["Guard"], T]) -> T:
        return self._claim.hold(lambda: self._committed(work))

    def begin(self, *, matters: bool, one_product: float | None = None) -> None:
        """Whether the old values `matter`, and the seconds of `one_product`, if that writes all the new."""
        control = self.control
        for journal, uses in self._claim.journals.items():
            try:
                self.journal_bytes += journal.begin([(x.array, x.place.shift) for x in uses], self._check)
            except NoSpace as error:
                detail = (
                    f"{uses[0].name} needs a journal of its own size beside {journal.file.path}, but {error}"
                )
                raise NoSpace(
                    f'{detail}: free some, or pass durability="none"', f"/{uses[0].name}"
                ) from error
        exposed = self._unjournalled() if matters and self._durability else []
        finishes = one_product is not None and (one_product < _PROMPT_SECONDS or not self._cancellable)
        if self._durability == "journal" and not finishes:
            self._kept = {use.name: spare_copy(use.array, control) for use in exposed}
            self.journal_bytes += sum(copy.nbytes for copy in self._kept.values())
        self._check()
        control._finishes, control._written = finishes and bool(exposed), Written.nothing
        self._by_one_product, self._begun = one_product is not None, True

    def _committed(self, work: Callable[["Guard"], T]) -> T:
        try:
            result = work(self)
            # The result comes last: until then, a stop rolls back only what was restored anyway.
            for journal in reversed(self._claim.journals):
                journal.commit()
            return result
        except BaseException as error:
            try:
                self._stop(error)
            except BaseException as another:
                self._tell(another, dict.fromkeys((use.name for use in self._written), Written.part))
                raise
            raise
        finally:
            self.control._finishes = False

    def _check(self) -> None:
        check_cancelled(self.control)

    def _unjournalled(self) -> list[Use]:
        journalled = {use.name for uses in self._claim.journals.values() for use in uses}
        return [use for use in self._written if use.name not in journalled and use.array.size]

    def _stop(self, error: BaseException) -> None:
        states = {use.name: Written.nothing for use in self._written}
        for journal, uses in self._claim.journals.items():
            if not journal.roll_back():
                states |= {use.name: Written.all for use in uses if use.name in states}
        for use in self._unjournalled() if self._begun else ():
            if use.name in self._kept:
                use.array[...] = self._kept[use.name]
            else:
                states[use.name] = self.control._written if self._by_one_product else Written.part
        self._tell(error, states)

    def _tell(self, error: BaseException, states: dict[str, Written]) -> None:
        """A refusal has written nothing, unless it says so."""
        told = [x for x in states.items() if x[1] != Written.nothing or not isinstance(error, MulaccError)]
        if (
            not (text := "; ".join(_OUTCOMES[state].format(name) for name, state in told))
            or not self._durability
        ):
            return
        if isinstance(error, MulaccError | Cancelled) or (
            isinstance(error, KeyboardInterrupt) and not error.args
        ):
            error.args = (". ".join([*error.args, text]),)
            if isinstance(error, MulaccError):
                error.detail = error.args[0]
        else:
            error.add_note(text)
