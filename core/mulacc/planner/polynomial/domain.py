"""A priced `Domain`: polynomials as spectra, which a batch can keep and sum."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from mulacc._kernels import domains as native
from mulacc._kernels.engine import Kernel
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem


class Domain(NamedTuple):
    """`product` takes one product, and its kernel is the native domain. The rest is as in `domain.hpp`."""

    product: Plan
    bytes: int
    scratch: int
    # The seconds of each step.
    forward: float
    multiply_add: float
    add_inverse: float
    name: str | None = None  # the `algorithm` that asks for it, if any does

    def sums(self, problem: Problem, capacity: int) -> Iterator[Plan]:
        """The whole batch on one thread, and on those that pay, if each can have three spectra."""
        if problem.batch <= 1:
            return
        entries, (rows, cols) = problem.batch // problem.summands, problem.sharing
        inverses = entries * -(-problem.summands // capacity)
        fixed = problem.batch * self.multiply_add + inverses * self.add_inverse

        def on(threads: int) -> Plan | None:
            share = problem.cap(threads) // threads // 64 * 64
            spectra = native.Sums.spectra_in(share, self.bytes, self.scratch)
            if spectra < native.FEWEST_SPECTRA or max(self.scratch, self.product.workspace) > share:
                return None
            forwards, used = native.tiling(rows, cols, problem.summands, spectra)
            return self.product.under(
                Method.sums,
                cost=fixed + entries / (rows * cols) * forwards * self.forward,
                workspace=max(off_stack(used * self.bytes) + self.scratch, self.product.workspace),
                build=lambda: native.Sums(self.product.kernel),
                threads=threads,
            )

        alone = on(1)
        threads = min(problem.threads_for(alone.cost if alone else 0), entries)
        yield from filter(None, [on(threads) if threads > 1 else None, alone])


class Lifting(NamedTuple):
    """A way into smaller rings, for polynomials of some lengths, with `group` of its parts at a time."""

    method: Method
    parts: int
    group: int
    bytes: int  # of the rows that hold the parts
    split: float  # the seconds for both factors
    join: float
    prefix: str  # of the description of the plan under it
    build: Callable[[], native.Lift]

    def over(self, inner: Plan, build: Callable[[], Kernel]) -> Plan:
        """One product, where `inner` takes that of each part."""
        cost = self.parts * inner.cost + self.split + self.join
        description, workspace = self.prefix + inner.description, self.bytes + inner.workspace
        return Plan(inner.algorithm, description, cost, workspace, build, kind=(self.method, *inner.kind))


def off_stack(size: int) -> int:
    """The workspace that so many bytes of spectra take."""
    return size if size > native.STACK_BYTES else 0
