"""What a planner is asked, and what it answers."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from mulacc._kernels.engine import Kernel
from mulacc.checks.options import Choices
from mulacc.checks.shapes import Geometry, Shape
from mulacc.errors import AlgorithmNotApplicable, InvalidRequest
from mulacc.fields import Field
from mulacc.machine import active_isa
from mulacc.planner import cutoffs

WORKSPACE_PER_THREAD = 8 << 20


def workspace_cap(asked: int | None, threads: int) -> int:
    return WORKSPACE_PER_THREAD * threads if asked is None else asked


class Problem(NamedTuple):
    """All that a plan depends on, and so the key that caches it. The first three are a `Geometry`."""

    sizes: Shape
    batch: int
    summands: int
    field: Field
    algorithm: Any
    threshold: int | None
    workspace: int | None
    threads: int
    obstacle: str | None
    isa: str

    def cap(self, threads: int) -> int:
        """The workspace that a plan on this many threads will have."""
        return workspace_cap(self.workspace, threads)

    def threads_for(self, seconds: float) -> int:
        """How many threads pay on work that takes one this long."""
        return max(1, min(self.threads, int(seconds / cutoffs.SECONDS_PER_THREAD)))

    def require_writable(self, algorithm: str) -> None:
        if self.obstacle:
            detail = f"{algorithm} borrows its inputs, changing and restoring them, but {self.obstacle}"
            raise AlgorithmNotApplicable(detail, "/algorithm")


def pose(choices: Choices, geometry: Geometry, obstacle: str | None) -> Problem:
    field, _, _, algorithm, workspace, threshold, threads, _, _ = choices
    return Problem(*geometry, field, algorithm, threshold, workspace, threads, obstacle, active_isa())


@dataclass(frozen=True, slots=True)
class Plan:
    """A kernel, and what it is for people. `cost` estimates the whole batch's seconds on one thread."""

    kernel: Kernel
    algorithm: str
    description: str
    cost: float
    writes_inputs: bool = False
    threads: int = 1

    @property
    def seconds(self) -> float:
        """The estimate on its threads, which never share work perfectly."""
        return float(self.cost / self.threads**0.9)


def cheapest(plans: Iterable[Plan]) -> Plan:
    """The fastest plan, unless one that only reads a and b comes close."""
    return min(
        plans, key=lambda plan: plan.seconds * (cutoffs.BORROWING_PENALTY if plan.writes_inputs else 1)
    )


MATRIX_ALGORITHMS = ("auto", "classical", "strassen-winograd")
POLYNOMIAL_ALGORITHMS = (
    "auto",
    "classical",
    "karatsuba",
    "toom-3",
    "toom-4",
    "fft",
    "tft",
    "multi-prime-fft",
    "block-fft",
)


def unknown_algorithm(name: str, known: tuple[str, ...]) -> AlgorithmNotApplicable | InvalidRequest:
    """The refusal of a name that is not among `known`, which is one of the two tuples above."""
    if name in MATRIX_ALGORITHMS + POLYNOMIAL_ALGORITHMS:
        kind = "matrices" if name in MATRIX_ALGORITHMS else "polynomials"
        return AlgorithmNotApplicable(f"{name} multiplies {kind}; here use {', '.join(known)}", "/algorithm")
    nearest = difflib.get_close_matches(name[:80].lower(), known, 1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"use {', '.join(known)} or a formula"
    return InvalidRequest(f"there is no algorithm {name[:80]!r}: {hint}", "/algorithm")
