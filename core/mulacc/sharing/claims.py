"""Taking turns: no call sees memory that another, in any thread or process, is writing or has borrowed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.array_utils import byte_bounds

from mulacc._kernels import engine
from mulacc._kernels.engine import Control
from mulacc.errors import Cancelled, InvalidValue
from mulacc.fields.limbs import Array
from mulacc.sharing.locks import Locks, Range
from mulacc.sharing.places import OWN_MEMORY, Place, place_of

Access = engine.Access


class Claim:
    """A `with` block has these arrays to itself, but for others who only read what it only reads."""

    __slots__ = ("_control", "_locks", "_names", "_ranges", "_threads")

    def __init__(
        self,
        names: Sequence[str],
        arrays: Sequence[Array],
        places: Sequence[Place],
        accesses: Sequence[Access],
        control: Control,
    ) -> None:
        self._names, self._control = names, control
        self._threads = engine.Claim(arrays, places, accesses)
        self._locks: Locks | None = None
        self._ranges: list[Range] = []
        if places.count(OWN_MEMORY) < len(places):
            self._ranges = [
                _range(*each) for each in zip(arrays, places, accesses, strict=True) if each[1].space
            ]

    def __enter__(self) -> None:
        try:
            self._take()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_: object) -> None:
        try:
            if self._locks:
                self._locks.release()
        finally:
            self._threads.release()

    def _take(self) -> None:
        if (spoiled := self._threads.spoiled()) >= 0:
            name = self._names[spoiled]
            detail = f"{name} was borrowed by another thread when this process was forked, and is left mixed"
            raise InvalidValue(f"{detail}: fork between products, or give them borrow=False", f"/{name}")
        held = self._threads.wait(self._control)
        if held and self._ranges:
            self._locks = Locks()
            held = self._locks.take(self._ranges, self._control)
        if not held:
            raise Cancelled("the product was cancelled before it began")


def snapshot(name: str, array: Array, **layout: Any) -> Array:
    """A copy, taken while no product has the array mixed."""
    with Claim([name], [array], [place_of(array)], [Access.read], Control()):
        return np.array(array, **layout)


def _range(array: Array, place: Place, access: Access) -> Range:
    begin, end = byte_bounds(array) if array.size else (0, 0)
    return Range(place.space, begin + place.shift, end + place.shift, place.shared and access != Access.read)
