from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import NDArray

from mulacc._kernels.engine import Kernel, Part
from mulacc._kernels.verification import Check, Verdict
from mulacc.metrics import Metrics

def plainly_apart(operands: tuple[NDArray[Any], ...], /) -> bool:
    """Whether they are writable and contiguous arrays in this process's own memory, and no two meet."""

def round_size(size: int, /) -> int:
    """Small products whose sizes round alike share a plan."""

class Unchanging:
    """An array of elements that never changes. It holds the shortcuts of its calls."""

    def __init__(self, values: NDArray[Any] | None, /) -> None: ...
    @property
    def values(self) -> NDArray[Any]: ...

class Shortcut:
    # Where it does not run, mend(verb, operands, options) is tried before the long way, and may give None.
    mend: Callable[[Any, tuple[Any, ...], Any], Any] | None
    def __init__(
        self,
        kernel: Kernel,
        given: tuple[NDArray[Any], ...],
        laid_out: tuple[NDArray[Any], ...],
        rank: int,
        limb_axis: bool,
        alpha: int,
        beta: int,
        part: Part,
        reach: int,
        workspace: int,
        threads: int,
        borrows: bool,
        brief: bool,
        rounded: bool,
        facts: tuple[str, str, int, str | None],
        checking: tuple[Check, Callable[[Verdict], None], tuple[NDArray[Any], ...], int] | tuple[()],
        kept: object,
        /,
    ) -> None:
        """`facts` are the metrics' algorithm, plan, classical_mul and advice. `kept` must hold the kernel."""

    def dividing(self, in_field: bool, /) -> None:
        """From now on the kernel's b is one divisor, whose last coefficient must be a unit."""

    def trust(self, operand: int, /) -> None:
        """From now on that operand's values are known to be elements."""

    def returning(self, make: Callable[[], NDArray[Any]], present: Callable[[Any], Any] | None, /) -> None:
        """From now on it is given only the inputs. c is `make()`, and it answers with `present(c)`."""

    def replacing(self, operand: int, /) -> None:
        """After `returning`: c is copied over that operand, which lies as c does. `present` gets that."""

    def overwriting(self, present: Callable[[Any], Any], /) -> None:
        """From now on it is given only a, which is also c. It answers with `present(a)`."""

    def run(self, operands: tuple[NDArray[Any], ...], /) -> Metrics | None:
        """None, with nothing written, if the arrays need the long way's refusal or its patience."""

class Shortcuts:
    def __init__(
        self,
        long_way: Callable[[Any, tuple[Any, ...], Any, bytes | None], Any],
        /,
    ) -> None:
        """`long_way` gives the result. If it also gets a key of the options, it may give a `Shortcut`."""

    def call(
        self, verb: Any, operands: tuple[Any, ...], options: tuple[Any, ...] | Mapping[str, Any], /
    ) -> Any: ...
    def clear(self) -> None: ...
