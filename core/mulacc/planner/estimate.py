"""Polynomial plans that are priced first, so that only the chosen one is built."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from mulacc._kernels import engine, transforms
from mulacc.fields import Field
from mulacc.planner import cutoffs
from mulacc.planner.plan import Plan, Problem


class Estimate(NamedTuple):
    """`seconds` is for one product on one thread."""

    seconds: float
    algorithm: str
    description: str
    build: Callable[[], engine.Kernel]
    writes_inputs: bool = False

    def plan(self, problem: Problem, threads: int | None = None) -> Plan:
        cost, threads = problem.batch * self.seconds, threads or problem.threads_for(self.seconds)
        return Plan(self.build(), self.algorithm, self.description, cost, self.writes_inputs, threads)


def fastest(estimates: Iterable[Estimate]) -> Estimate:
    """The fastest, unless one that only reads a and b comes close."""
    return min(estimates, key=lambda x: x.seconds * (cutoffs.BORROWING_PENALTY if x.writes_inputs else 1))


def classical(field: Field, isa: str, m: int, n: int) -> Estimate:
    """The classical product, vectorised for a word modulus."""
    if field.family != "word":
        seconds = m * n * 2e-9 * max(field.limbs, 1) ** 2
        return Estimate(seconds, "classical", f"{isa} leaves", lambda: engine.ClassicalPolynomial(field.ring))
    speeds = cutoffs.word_speeds(isa, field.characteristic)
    # Each coefficient of c is reduced once, at about the price of 8 terms.
    terms = m * n + 8 * (m + n) if min(m, n) > 1 else 3 * m * n
    seconds = cutoffs.LEAF_SECONDS + terms * speeds.classical * 1e-9
    return Estimate(seconds, "classical", f"{isa} leaves", lambda: transforms.WordClassical(field.ring))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
