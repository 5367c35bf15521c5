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
    reduction: float = 0  # the seconds to reduce a sum of products, if it sums lazily

    def sums(
        self, problem: Problem, capacity: int, kept: tuple[bool, bool] = (False, False)
    ) -> Iterator[Plan]:
        """The whole batch on one thread, and on those that pay, if each has space for a step.

        The spectra of an input that is `kept` are there already.
        """
        terms, (rows, cols) = problem.summands, problem.sharing
        entries = problem.batch // terms
        product = native.MatrixOfSpectra(rows, cols, terms, capacity, self.bytes, self.reduction > 0, *kept)
        fixed = problem.batch * self.multiply_add + entries * -(-terms // capacity) * self.add_inverse
        # Products that share nothing are the domain's own.
        alone = self.product.workspace * (not any(kept))

        def on(threads: int) -> Plan | None:
            share = problem.cap(threads) // threads // 64 * 64
            spectra = native.Sums.spectra_in(share, self.bytes, self.scratch)
            forwards, used, depth = native.tiling(product, spectra)
            if used > spectra or max(self.scratch, alone) > share:
                return None
            each = forwards * self.forward / (rows * cols) + -(-terms // depth) * self.reduction
            return self.product.under(
                Method.sums,
                cost=fixed + entries * each,
                workspace=max(off_stack(used * self.bytes) + self.scratch, alone),
                build=lambda: native.Sums(self.product.kernel),
                threads=threads,
            )

        first = on(1)
        threads = min(problem.threads_for(first.cost if first else 0), max(entries, terms))
        yield from filter(None, [on(threads) if threads > 1 else None, first])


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
