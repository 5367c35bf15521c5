"""The switches that settle how tables are read: for all of a command's files, or for one operand's."""

import re
from collections.abc import Callable, Collection
from typing import Any

from mulacc.errors import AmbiguousInput, MulaccError
from mulacc.fields.limbs import Shape

SWITCHES = {
    "header": "Whether tables start with labels or a size.",
    "index": "Whether the first column of tables numbers the rows.",
    "bits": "Whether each digit in tables is a value, as in 1011.",
}
_ADVISED = re.compile(rf"(?<=\()--(?:no-)?(?:{'|'.join(SWITCHES)})(?=, \?)")


class Switches:
    """Those of a command whose files are the operands `roles`."""

    def __init__(self, flags: dict[str, Any], roles: Collection[str]) -> None:
        self._flags, self._several = flags, len(roles) > 1
        self._needing: dict[str, str] = {}  # by general switch, an operand that needs it
        self._changed: dict[str, str] = {}  # and one that is read without it, but differently

    def of(self, role: str) -> dict[str, Any]:
        own = {name: self._flags.get(f"{name}_{role}") for name in SWITCHES}
        return {name: self._flags[name] if value is None else value for name, value in own.items()}

    def shared(self, role: str) -> list[str]:
        """The general ones that apply to this file, if there are others."""
        given = (name for name in SWITCHES if self._several and self._flags[name] is not None)
        return [name for name in given if self._flags.get(f"{name}_{role}") is None]

    def advise(self, role: str, error: MulaccError) -> None:
        """Make a refusal name the switch of its own file."""
        if self._several:
            error.detail = _ADVISED.sub(rf"\g<0>-{role}", error.detail)
            error.args = (error.detail,)

    def check(self, role: str, shape: Shape, shape_with: Callable[..., Shape]) -> None:
        """Refuse a general switch that suits one file and cuts another. `shape_with` reads a file again."""
        for name in self.shared(role):
            shown: set[str] = set()
            try:
                if shape_with(**self.of(role) | {name: None}, shown=shown) != shape:
                    self._changed[name] = role
                elif self._flags[name] and name in shown:
                    self._needing[name] = role
            except MulaccError:
                self._needing[name] = role
            if name in self._needing and name in self._changed:
                raise self._refusal(name, self._needing[name], self._changed[name])

    def _refusal(self, name: str, needing: str, changed: str) -> AmbiguousInput:
        flag = f"--{name}" if self._flags[name] else f"--no-{name}"
        return AmbiguousInput(
            f"{flag} suits {self._flags[needing]}, but would also change how {self._flags[changed]} is read: "
            f"pass {flag}-{needing} instead, and {flag}-{changed} too if you mean both"
        )
