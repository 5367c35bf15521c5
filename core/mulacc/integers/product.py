"""Chooses the modulus for a product over Z, and moves the integers in and out."""

import math
import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import gmpy2
import numpy as np

from mulacc._kernels import engine
from mulacc.checks.operands import Operands
from mulacc.checks.options import Choices
from mulacc.errors import AlgorithmNotApplicable, Cancelled, ShapeMismatch, TooLarge, VerificationFailed
from mulacc.execution import Control, Prepared
from mulacc.fields import Field
from mulacc.fields.limbs import Array, from_limbs
from mulacc.fields.modular import Modular
from mulacc.integers import storage
from mulacc.integers.remainders import MODULUS_BITS, by_remainders
from mulacc.integers.storage import Z
from mulacc.metrics import Metrics
from mulacc.paper.catalogue import built_in, resolve

WIDEST_RING = 512
# The seconds that Python takes to move one integer, for each modulus.
SECONDS_PER_RESIDUE = 1e-6
# And to find, plan for and combine each modulus.
SECONDS_PER_MODULUS = 500e-6
LONG_PART_SECONDS = 0.25
# Past the widest ring every entry may take the bound's width, and the operands may take this much at it.
MAX_REMAINDER_BYTES = 1 << 30
_READ_ONLY = ("auto", "classical", "multi-prime-fft")


class PreparedIntegers:
    """c ← beta·c + alpha·a·b over Z. It never writes to a or b: a plan that borrows gets copies.

    `prepare(c, a, b, **options)` is the same product in any finite ring, with a alone if `inputs` is 1.
    No entry of a·b exceeds `weight` times the largest of a times the largest of b, and no entry of c is
    scaled by more than `c_weight` times beta.
    """

    writes_inputs = False

    def __init__(
        self,
        prepare: Callable[..., Prepared],
        choices: Choices,
        operands: Operands,
        weight: int,
        *,
        inputs: int = 2,
        c_weight: int = 1,
    ) -> None:
        self._prepare, self._choices, self._operands = prepare, choices, operands
        self._weight, self._c_weight = weight, c_weight
        self._arrays: Sequence[Array] = operands[:3][: 1 + inputs]
        for name, array in zip("cab", self._arrays, strict=False):
            if Z.has_limb_axis(array) and array.shape[-1] == 0:
                raise ShapeMismatch(f"{name} has limbs on its last axis, so that cannot be empty", f"/{name}")
        self._rehearsal = self._rehearse()

    @property
    def cost(self) -> float:
        # Only Python integers have to be read to know their size.
        sizes = [
            storage.magnitude(name, x) if x.dtype.kind == "O" else 1 << (storage.fixed_bits(x) or 32)
            for name, x in zip("cab", self._arrays, strict=False)
        ]
        bits = self._bits(sizes)
        moduli = -(-bits // WIDEST_RING)
        residues = sum(x.size for x in self._arrays)
        moved = SECONDS_PER_MODULUS + residues * SECONDS_PER_RESIDUE if moduli > 1 else 0
        return moduli * (
            self._prepared(_binary(min(bits, WIDEST_RING)), self._blanks(bits), True).cost + moved
        )

    def run(self, control: Control | None = None) -> Metrics:
        control = control or Control()
        with self._claim(control):
            start = time.perf_counter()
            bits = self._bits([storage.magnitude(*pair) for pair in zip("cab", self._arrays, strict=False)])
            confirm = self._witness(control) if self._choices.verify else None
            metrics = self._wrapping(bits, control) if bits <= WIDEST_RING else self._chinese(bits, control)
            metrics.seconds = time.perf_counter() - start
            if confirm:
                confirm()
        metrics.memory.operand_bytes = self._operands.nbytes
        return metrics

    def _bits(self, sizes: Sequence[int]) -> int:
        """The bits that any entry of the result fits in, with its sign."""
        # Part of c may be left as it is, whatever beta.
        kept = max(abs(self._choices.beta) * self._c_weight, 1) * sizes[0]
        return (kept + abs(self._choices.alpha) * self._weight * sizes[1] * sizes[-1]).bit_length() + 1

    def _witness(self, control: Control) -> Callable[[], None]:
        """The product modulo a random prime, for c to agree with later.

        Each modular product verifies itself, and this covers the bound and the conversions. An error of
        2^20 bits is a multiple of fewer than 2^14 of the primes of 128 bits.
        """
        field = Modular.of(int(gmpy2.next_prime(secrets.randbits(126) | 1 << 127)), prime=True)
        arrays = [field.reduce(storage.as_objects(x)) for x in self._arrays]
        self._prepared(field, arrays, True, algorithm="auto", verify=False).run(control)

        def confirm() -> None:
            if not np.array_equal(field.reduce(storage.as_objects(self._arrays[0])), arrays[0]):
                raise VerificationFailed("c differs from the product modulo a random prime")

        return confirm

    def _wrapping(self, bits: int, control: Control) -> Metrics:
        """Two's complement is arithmetic modulo a power of 2, so a c that is wide enough is used as it is."""
        c, *inputs = self._arrays
        own = storage.fixed_bits(c)
        in_place = own is not None and bits <= own <= WIDEST_RING
        bits = own if own and in_place else -(-bits // 64) * 64
        target = c if in_place else storage.as_limbs(c, bits // 64)
        factors = [storage.as_residues(x, bits) for x in inputs]
        copied = [not np.may_share_memory(x, y) for x, y in zip(factors, inputs, strict=True)]
        if self._choices.algorithm not in _READ_ONLY or self._rehearsal.writes_inputs:
            factors = [x if own else x.copy() for x, own in zip(factors, copied, strict=True)]
            copied = [True] * len(factors)
        arrays = [storage.as_residues(target, bits), *factors]
        metrics = self._prepared(_binary(bits), arrays, all(copied)).run(control)
        if not in_place:
            storage.write(c, target)
        copies = sum(x.nbytes for x, own in zip(arrays, [not in_place, *copied], strict=True) if own)
        metrics.memory.workspace_bytes += copies
        metrics.plan += f", modulo 2^{bits}, " + (f"on {copies} bytes of copies" if copies else "in place")
        return metrics

    def _chinese(self, bits: int, control: Control) -> Metrics:
        count, elements = -(-bits // MODULUS_BITS), sum(map(math.prod, self._shapes))
        if elements * bits // 8 > MAX_REMAINDER_BYTES:
            raise TooLarge(
                f"over Z, {elements} entries of up to {bits} bits pass the limit of {MAX_REMAINDER_BYTES} "
                "bytes on a product of such large integers: split it"
            )
        parts: list[Metrics] = []

        def product(modulus: int, residues: Sequence[Array]) -> Array:
            if control.cancelled:
                raise Cancelled("the product was cancelled, and nothing was written")
            field = Modular.of(modulus, prime=False)
            arrays = [field.reduce(x) for x in residues]
            part = self._prepared(field, arrays, True)
            # A part that holds the control can be cancelled midway, but reports its own progress.
            parts.append(part.run(control if part.cost > LONG_PART_SECONDS else None))
            control.progress = len(parts) / count
            return from_limbs(arrays[0])

        values = by_remainders(product, [storage.as_objects(x) for x in self._arrays], count)
        result = storage.write_objects(self._arrays[0], values)
        copies = result.nbytes + elements * WIDEST_RING // 8
        return _summed(parts, copies)

    def _prepared(self, field: Field, arrays: Sequence[Array], borrow: bool, **changes: Any) -> Prepared:
        choices = self._choices
        scalars = {"alpha": choices.alpha, "beta": choices.beta}
        options = {
            "algorithm": choices.algorithm,
            "workspace_bytes": choices.workspace,
            "threshold": choices.threshold,
            "threads": choices.threads,
            "verify": choices.verify,
            **{name: value for name, value in scalars.items() if value != 1},
            **changes,
        }
        return self._prepare(*arrays, field=field, borrow=borrow, **options)

    @cached_property
    def _shapes(self) -> Sequence[tuple[int, ...]]:
        return self._operands.shapes[: len(self._arrays)]

    def _blanks(self, bits: int) -> list[Array]:
        """Operands to plan with. Their pages are never touched."""
        return [_binary(min(bits, WIDEST_RING)).zeros(shape) for shape in self._shapes]

    def _rehearse(self) -> Prepared:
        """Plan in a small ring, so that an algorithm is refused now and in Z's name."""
        obstacle, algorithm = self._operands.obstacle, self._choices.algorithm
        formula = built_in(algorithm) if isinstance(algorithm, str) else algorithm
        if formula:
            resolve(formula, formula.kind, Z)  # the small ring has more units than Z
        try:
            return self._prepared(_binary(8), self._blanks(8), obstacle is None)
        except AlgorithmNotApplicable as error:
            detail = error.detail.replace(_binary(8).name, "Z").replace("borrow is false", obstacle or "")
            raise AlgorithmNotApplicable(detail, error.pointer) from None

    @contextmanager
    def _claim(self, control: Control) -> Iterator[None]:
        """Keep other products off the operands from the first look at them to the last write."""
        c, a, b = (np.atleast_1d(np.zeros(0, int) if x.dtype.kind == "O" else x) for x in self._operands[:3])
        call = engine.Call(c, a, b, 1, False, False, self._operands.origins)
        try:
            if not call.claim(control):
                raise Cancelled("the product was cancelled before it began")
            yield
        finally:
            call.release()


def _binary(bits: int) -> Field:
    return Modular.of(1 << max(bits, 2), prime=False)


def _summed(parts: Sequence[Metrics], copies: int) -> Metrics:
    total = parts[0]
    for part in parts[1:]:
        total.operations.mul += part.operations.mul
        total.operations.add += part.operations.add
        total.operations.sca += part.operations.sca
    total.memory.workspace_bytes = max(part.memory.workspace_bytes for part in parts) + copies
    total.plan += f", modulo each of {len(parts)} numbers of 512 bits, on copies"
    return total
