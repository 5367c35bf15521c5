"""What calls have made of values that never change, kept for later calls."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from mulacc.fields.limbs import Array
from mulacc.machine import free_memory

Made = TypeVar("Made")

# So little is kept without asking the system how much is free.
_ALWAYS_KEPT_BYTES = 16 << 20


class Memo:
    """`values` are read-only, and known to be elements. With `coefficients` they end in an axis of those."""

    def __init__(self, values: Array) -> None:
        self.values = values
        self._kept: dict[Hashable, Any] = {}
        self._making = threading.RLock()

    def keep(self, key: Hashable, make: Callable[[], Made]) -> Made:
        """What `make` gave the first call with this key. Other threads wait for it, and none may change it.

        The key must name all that the result depends on, such as the instruction set. It counts towards
        `nbytes` by its own `nbytes`, or if it is a tuple by those of its items.
        """
        if key not in self._kept:
            with self._making:
                if key not in self._kept:
                    self._kept[key] = make()
        made: Made = self._kept[key]
        return made

    def admits(self, key: Hashable, size: int) -> bool:
        """Whether it has that key, or space for so many more bytes. If not, a call does without."""
        return key in self._kept or size <= _ALWAYS_KEPT_BYTES or size <= free_memory() // 2

    @property
    def nbytes(self) -> int:
        """Of all that is kept, without the values."""
        return bytes_of((*self._kept.values(),))


def bytes_of(made: Any) -> int:
    return sum(map(bytes_of, made)) if isinstance(made, tuple) else int(getattr(made, "nbytes", 0))
