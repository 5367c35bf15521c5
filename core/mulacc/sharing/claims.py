"""Taking turns: no call sees memory that another, in any thread or process, is writing or has borrowed."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.lib.array_utils import byte_bounds

from mulacc._kernels import engine
from mulacc._kernels.engine import Control
from mulacc.durability.file_journal import FileJournal, is_covered, is_settled
from mulacc.errors import Cancelled, InvalidRequest, InvalidValue
from mulacc.fields.limbs import Array
from mulacc.fields.memory import allocating
from mulacc.sharing.locks import Locks, Range
from mulacc.sharing.places import Place, place_of
from mulacc.sharing.scratch import check_cancelled

Access = engine.Access

T = TypeVar("T")

_JOURNAL_WAIT_SECONDS = 0.002


class Use(NamedTuple):
    """What a call does with an array."""

    name: str
    array: Array
    place: Place
    access: Access


class Claim:
    """The work that it holds has these arrays to itself, but for others who only read what it only reads.

    No file among them is then half updated. If `journalled`, it has the `journals` of those that it writes.
    """

    def __init__(self, uses: Sequence[Use], control: Control, *, journalled: bool = False) -> None:
        self._uses, self._control, self._journalled = uses, control, journalled
        self._threads = engine.Claim(uses)
        self._locks: Locks | None = None
        self.journals: dict[FileJournal, list[Use]] = {}

    def hold(self, work: Callable[[], T]) -> T:
        """Not a `with` block: Ctrl-C may land as that begins or ends, and would leave the claim held."""
        try:
            try:
                self._check()
                # It holds nothing while it waits for a journal, whose holder may be waiting for a claim.
                while not self._take():
                    self._close()
                    time.sleep(_JOURNAL_WAIT_SECONDS)
                    check_cancelled(self._control)
                return work()
            finally:
                self._close()
        finally:
            self._close()

    def let_go(self) -> None:
        """From here on the work makes calls of its own on the arrays, under the journals that it has."""
        for journal in self.journals:
            journal.covers = True
        self._release()

    def _close(self) -> None:
        for journal in self.journals:
            journal.close()
        self.journals.clear()
        self._release()

    def _release(self) -> None:
        if self._locks:
            self._locks.release()
        self._threads.release()

    def _check(self) -> None:
        if (spoiled := self._threads.spoiled()) >= 0:
            name = self._uses[spoiled].name
            detail = f"{name} was borrowed by another thread when this process was forked, and is left mixed"
            raise InvalidValue(f"{detail}: fork between products, or do not let them borrow", f"/{name}")
        if (held := self._threads.held_below()) >= 0:
            name = self._uses[held].name
            detail = f"{name} is in use by the call that this one interrupts, as from a signal handler"
            raise InvalidRequest(f"{detail}: call mulacc once that has returned", f"/{name}")

    def _take(self) -> bool:
        held, mapped = self._threads.wait(self._control), [use for use in self._uses if use.place.space]
        if held and mapped:
            self._locks = Locks()
            held = self._locks.take(map(_range, mapped), self._control)
        if not held:
            raise Cancelled("the product was cancelled before it began")
        files: dict[tuple[int, int], list[Use]] = {}
        for use in mapped:
            if use.place.file and use.array.size:
                files.setdefault(use.place.file.identity, []).append(use)
        return all(map(self._settle, files.values()))

    def _settle(self, uses: list[Use]) -> bool:
        written = [use for use in uses if use.access != Access.read and use.place.shared]
        file = (written or uses)[0].place.file
        assert file
        if not (written and self._journalled) or is_covered(file):
            return is_settled(file, [_range(use)[1:3] for use in uses])
        self.journals[journal := FileJournal(file)], name = written, written[0].name
        try:
            return journal.take()
        except OSError as error:
            detail = (
                f"{name} lies in {file.path}, and its journal cannot be kept beside that ({error.strerror})"
            )
            raise InvalidRequest(f'{detail}: pass durability="none" to do without', f"/{name}") from error


def reading(name: str, arrays: Iterable[Array], convert: Callable[[], T]) -> T:
    """What `convert` makes of these arrays, while no product has them mixed."""
    uses = [Use(name, x, place_of(x), Access.read) for x in {id(x): x for x in arrays}.values()]
    return Claim(uses, Control()).hold(convert) if uses else convert()


def snapshot(name: str, array: Array, **layout: Any) -> Array:
    """A copy, taken while no product has the array mixed."""
    itemsize = np.dtype(layout.get("dtype", array.dtype)).itemsize
    return allocating(
        array.shape, itemsize, lambda: reading(name, [array], lambda: np.array(array, **layout))
    )


def _range(use: Use) -> Range:
    _, array, place, access = use
    begin, end = byte_bounds(array) if array.size else (0, 0)
    return Range(place.space, begin + place.shift, end + place.shift, place.shared and access != Access.read)
