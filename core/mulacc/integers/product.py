"""Chooses the modulus for a product over Z, and moves the integers in and out."""

import math
import secrets
import time
from collections.abc import Callable, Sequence
from typing import Any

import gmpy2
import numpy as np

from mulacc.checks.operands import Operands
from mulacc.checks.options import Choices
from mulacc.errors import AlgorithmNotApplicable, Cancelled, TooLarge, VerificationFailed
from mulacc.execution import Control, PreparedKernel
from mulacc.fields import Field
from mulacc.fields.limbs import Array, from_limbs
from mulacc.fields.modular import Modular
from mulacc.integers.remainders import MODULUS_BITS, by_remainders
from mulacc.integers.storage import IntegerArray, Z
from mulacc.metrics import Metrics
from mulacc.paper.catalogue import built_in, resolve
from mulacc.sharing import OWN_MEMORY
from mulacc.verb import Verb

WIDEST_RING = 512
# The seconds that Python takes to move one integer, for each modulus.
SECONDS_PER_RESIDUE = 1e-6
# And to find, plan for and combine each modulus.
SECONDS_PER_MODULUS = 500e-6
LONG_PART_SECONDS = 0.25
# Past the widest ring every entry may take the bound's width, and the operands may take this much at it.
MAX_REMAINDER_BYTES = 1 << 30


class PreparedIntegers:
    """c ← beta·c + alpha·a·b over Z. It never writes to a or b: a plan that borrows gets copies."""

    writes_inputs = False

    def __init__(self, verb: Verb, choices: Choices, operands: Operands) -> None:
        self._verb, self._choices, self._operands = verb, choices, operands
        self._weight = verb.weight(verb.geometry(*operands.shapes))
        self._obstacle = operands.obstacle(Z, choices.borrow)
        if choices.algorithm != "auto":
            self._check_algorithm()

    @property
    def cost(self) -> float:
        # Only Python integers have to be read to know their size.
        stored = self._stored()
        bits = self._bits(
            [x.magnitude() if x.array.dtype.kind == "O" else 1 << (x.fixed_bits or 32) for x in stored]
        )
        moduli, field = -(-bits // WIDEST_RING), _binary(min(bits, WIDEST_RING))
        blanks = [field.zeros(shape) for shape in self._operands.shapes]  # their pages are never touched
        try:
            cost = self._in_ring(field, blanks, None).cost
        except AlgorithmNotApplicable:  # The values may turn out to need a narrower ring.
            cost = self._in_ring(field, blanks, None, algorithm="auto").cost
        residues = sum(x.array.size for x in stored)
        return moduli * (cost + (SECONDS_PER_MODULUS + residues * SECONDS_PER_RESIDUE if moduli > 1 else 0))

    def run(self, control: Control | None = None) -> Metrics:
        control = control or Control()
        with self._operands.claim(control):
            start, stored = time.perf_counter(), self._stored()
            bits = self._bits([x.magnitude() for x in stored])
            confirm = self._witness(stored, control) if self._choices.verify else None
            metrics = (self._wrapping if bits <= WIDEST_RING else self._chinese)(stored, bits, control)
            metrics.seconds = time.perf_counter() - start
            if confirm:
                confirm()
        metrics.memory.operand_bytes = self._operands.nbytes
        return metrics

    def _stored(self) -> list[IntegerArray]:
        each = zip(self._operands.names, self._operands.arrays, self._operands.shapes, strict=True)
        return [IntegerArray(name, array, array.ndim > len(shape)) for name, array, shape in each]

    def _bits(self, sizes: Sequence[int]) -> int:
        """The bits that any entry of the result fits in, with its sign."""
        # Part of c may be left as it is, whatever beta.
        kept = max(abs(self._choices.beta) * self._verb.own_scale, 1) * sizes[0]
        return (kept + abs(self._choices.alpha) * self._weight * sizes[1] * sizes[-1]).bit_length() + 1

    def _witness(self, stored: list[IntegerArray], control: Control) -> Callable[[], None]:
        """The product modulo a random prime, for c to agree with later.

        Each modular product verifies itself, and this covers the bound and the conversions. An error of
        2^20 bits is a multiple of fewer than 2^14 of the primes of 128 bits.
        """
        field = Modular.of(int(gmpy2.next_prime(secrets.randbits(126) | 1 << 127)), prime=True)
        arrays = [field.reduce(x.as_objects()) for x in stored]
        self._in_ring(field, arrays, None, algorithm="auto", verify=False).run(control)

        def confirm() -> None:
            if not np.array_equal(field.reduce(self._stored()[0].as_objects()), arrays[0]):
                raise VerificationFailed("c differs from the product modulo a random prime")

        return confirm

    def _wrapping(self, stored: list[IntegerArray], bits: int, control: Control) -> Metrics:
        """Two's complement is arithmetic modulo a power of 2, so a c that is wide enough is used as it is."""
        c, own = stored[0], stored[0].fixed_bits
        in_place = own is not None and bits <= own <= WIDEST_RING
        bits = own if own and in_place else -(-bits // 64) * 64
        target = c if in_place else IntegerArray(c.name, c.as_limbs(bits // 64), True)
        arrays = [x.as_residues(bits) for x in (target, *stored[1:])]
        views = [i for i in self._operands.inputs if np.may_share_memory(arrays[i], stored[i].array)]
        prepared = self._in_ring(_binary(bits), arrays, self._obstacle if views else None)
        if prepared.writes_inputs and views:
            arrays = [x.copy() if i in views else x for i, x in enumerate(arrays)]
            prepared = self._in_ring(_binary(bits), arrays, None)
        metrics = prepared.run(control)
        if not in_place:
            c.write(target.array)
        copies = sum(
            x.nbytes for x, y in zip(arrays, stored, strict=True) if not np.may_share_memory(x, y.array)
        )
        metrics.memory.workspace_bytes += copies
        metrics.plan += f", modulo 2^{bits}, " + (f"on {copies} bytes of copies" if copies else "in place")
        return metrics

    def _chinese(self, stored: list[IntegerArray], bits: int, control: Control) -> Metrics:
        count, elements = -(-bits // MODULUS_BITS), sum(map(math.prod, self._operands.shapes))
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
            part = self._in_ring(field, arrays, None)
            # A part that holds the control can be cancelled midway, but reports its own progress.
            parts.append(part.run(control if part.cost > LONG_PART_SECONDS else None))
            control.progress = len(parts) / count
            return from_limbs(arrays[0])

        values = by_remainders(product, [x.as_objects() for x in stored], count)
        result = stored[0].write_objects(values)
        copies = result.nbytes + elements * WIDEST_RING // 8
        return _summed(parts, copies)

    def _in_ring(
        self, field: Field, arrays: list[Array], obstacle: str | None, **changes: Any
    ) -> PreparedKernel:
        """The same product in a finite ring. The claim on the caller's arrays covers any views of them."""
        alpha, beta = field.element(self._choices.alpha), field.element(self._choices.beta)
        choices = self._choices._replace(field=field, alpha=alpha, beta=beta, **changes)
        operands = self._operands._replace(arrays=tuple(arrays), places=(OWN_MEMORY,) * len(arrays))
        verb = self._verb.over(field)
        try:
            return PreparedKernel(verb, choices, operands, verb.plan(choices, operands.shapes, obstacle))
        except AlgorithmNotApplicable as error:
            raise AlgorithmNotApplicable(error.detail.replace(field.name, "Z"), error.pointer) from None

    def _check_algorithm(self) -> None:
        """Refuse now what no ring and no workspace would allow. The ring is known only from the values."""
        algorithm = self._choices.algorithm
        if formula := built_in(algorithm) if isinstance(algorithm, str) else algorithm:
            resolve(formula, formula.kind, Z)  # a finite ring has more units than Z
        self._in_ring(_binary(64), [], self._obstacle, workspace=1 << 62)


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
