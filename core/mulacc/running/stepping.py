"""Runs a `Stepwise` verb: where it works, what it borrows, and which operand ends as its results."""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any, cast

import numpy as np

from mulacc._kernels.engine import with_default_floats
from mulacc.errors import InvalidValue, MulaccError
from mulacc.fields.limbs import Array
from mulacc.fields.memory import require_memory
from mulacc.metrics import Metrics
from mulacc.operands.aliasing import overlaps_itself
from mulacc.operands.arrays import Operands, check_operands, check_unpacked
from mulacc.operands.bits import Bits, BitView, first_bits, memory_of, unpacked_bits
from mulacc.operands.inputs import as_result
from mulacc.operands.loading import count_copies, load, write_back
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.operands.options import Choices
from mulacc.operands.values import field_zeros
from mulacc.planner import workspace_cap
from mulacc.planner.costs import cutoffs
from mulacc.planner.plan import refusal
from mulacc.running.checks import Checks
from mulacc.running.filling import dense_shapes, filled
from mulacc.running.prepared import Control, Guarded
from mulacc.running.steps import Steps, corner
from mulacc.running.stepwise import Results, Stepwise
from mulacc.running.verb import Role
from mulacc.sharing import Guard, Use, scratch_copy


class PreparedSteps(Guarded):
    """After `run`, it has `results`, in the field's storage. `given` are the caller's own operands."""

    def __init__(self, verb: Stepwise, choices: Choices, operands: Operands, given: Sequence[Any]) -> None:
        if operands.patterns:
            operands = operands._replace(shapes=dense_shapes(operands, choices.field))
        inputs, names = operands.shapes[verb.written :], operands.names
        verb = verb.on(*inputs)
        verb.check_shapes(*operands.shapes)
        if choices.algorithm != "auto":
            raise refusal(f"{verb.name} takes no algorithm but auto")
        self.verb, self.choices, self.operands = verb, choices, operands
        self.results: Results = ()
        self._given = given
        self._read = [i for i, name in enumerate(names) if verb.roles[name] is Role.READ]
        self._worked_in = [i for i in operands.inputs if i not in self._read]
        self.cost = with_default_floats(self._estimate)
        self._threads = max(1, min(choices.threads, int(self.cost / cutoffs.SECONDS_PER_THREAD)))
        self._workspace = workspace_cap(choices.workspace, self._threads)
        self.writes_inputs = self._borrows()
        asked = choices.overwrite
        allowed = [i for i in self._worked_in if (asked if isinstance(asked, bool) else names[i] in asked)]
        self._in_place = [i for i in allowed if self._suits(i, given[i])]
        self._replaced = names.index(verb.replaced) if verb.replaced and verb.becomes(*inputs) else None
        # What must end as the results: c, or an overwritten array of the caller's.
        self._target = operands.uses([0])[0] if verb.written else None
        for i in allowed:
            # Beside a matrix that it works in, a right-hand side may be a list.
            is_spared = names[i] in choices.private or (
                self._in_place and not isinstance(given[i], np.ndarray | Bits)
            )
            if i == self._replaced and not is_spared:
                self._target = self._as_target(i, given[i], allowed)
        if operands.patterns:
            self.require_memory_for_results()

    def require_memory_for_results(self) -> None:
        """Before the work, which may be in a scratch file or on packed bits, and so get far."""
        for shape in () if self._target or self._in_place else self.verb.made:
            packed = (*shape[:-1], shape[-1] // 8) if shape and first_bits(self._given) else shape
            require_memory(packed, self.choices.field.element_bytes)

    def _estimate(self) -> float:
        steps = Steps(self.choices, Control(), 1, 1)
        seconds = self.verb.seconds(lambda sizes: steps.problem(sizes, None))
        seconds += self.operands.nbytes * cutoffs.PASS_BYTE_SECONDS
        seconds += self.verb.python_items * cutoffs.STEP_SECONDS
        return seconds * (4 if self.choices.verify else 1)

    def _borrows(self) -> bool:
        """Whether the inputs that it only reads are borrowed. Threads can share a small divisor."""
        operands, choices = self.operands, self.choices
        is_large = operands.apart and operands.nbytes >= cutoffs.SHARED_INPUT_BYTES
        if not (self._read and self.verb.borrows and (is_large or self.verb.must_borrow(self._workspace))):
            return False
        ours = choices.private | {operands.names[i] for i in self._worked_in}
        return operands.obstacle_to(choices._replace(private=ours)) is None

    def uses(self) -> list[Use]:
        uses = self.operands.uses(self._in_place, self._read if self.writes_inputs else ())
        if target := self._target:
            uses[self.operands.names.index(target.name)] = target
        return uses

    def perform(self, guard: Guard) -> Metrics:
        verb, operands, choices, control = self.verb, self.operands, self.choices, guard.control
        steps = Steps(choices, control, verb.weight, self._threads, borrows=self.writes_inputs)
        loaded = load(operands, choices, self._threads, control, overwritten=not choices.beta)
        for name, pattern in operands.patterns.items():
            i = operands.names.index(name)
            loaded[i] = filled(steps, pattern, loaded[i])
        verb.check_values(*loaded)
        if self._target and not verb.written:
            verb.check_replacing(*loaded)
        checks = Checks(choices, control) if choices.verify else None
        confirm = checks and verb.start_verifying(checks, *map(unpacked_bits, loaded))
        arrays = [self._working(i, loaded) if i in self._worked_in else x for i, x in enumerate(loaded)]
        obstacle = None if self.writes_inputs else NO_BORROWING
        if (
            obstacle
            and self._read
            and verb.borrows
            and (copy := self._copy_to_borrow(arrays[-1], control)) is not None
        ):
            arrays[-1], obstacle = copy, None
        written = [*range(operands.written), *self._in_place]
        if is_direct := any(arrays[i] is operands.arrays[i] for i in written):
            guard.begin(matters=bool(operands.written))
        results = verb.compute(steps, *arrays, obstacle=obstacle)
        metrics = steps.metrics(verb.method, verb.classical_mul)
        if confirm:
            confirm((*map(unpacked_bits, results),))
        if target := self._target:
            if not is_direct:
                guard.begin(matters=True)
            self._write_back(arrays[i := operands.names.index(target.name)], target, self._given[i])
        self.results = results if first_bits(self._given) else (*map(unpacked_bits, results),)
        known = (*operands.arrays, *self.results)
        others = {id(x): x for x in (*loaded, *arrays)}
        for x in known:
            others.pop(id(x), None)
        count_copies([x for x in others.values() if not any(_meet(x, y) for y in known)], metrics)
        return metrics

    def _write_back(self, content: Array, target: Use, given: Any) -> None:
        if _meet(content, target.array):
            return
        if isinstance(given, Bits):
            given.assign(content)
        else:
            write_back(content, target.array, self.choices)

    def _suits(self, i: int, given: Any) -> bool:
        """Whether it can work in that input where it lies. No result could be booleans, bytes or a tensor."""
        operands, array = self.operands, memory_of(self.operands.arrays[i])
        is_own = isinstance(given, np.ndarray) and given.dtype.kind in "iu" and operands.is_direct(i)
        is_own |= isinstance(given, Bits) and operands.names[i] not in operands.converted
        return (
            is_own
            and operands.shapes[i] == self.verb.working_shape(operands.names[i])
            and array.flags.writeable
            and self.choices.field.holds(array.dtype)
            and not overlaps_itself(array)
            and not any(operands.shows_in(i, j) for j in operands.inputs if j != i)
        )

    def _as_target(self, i: int, given: Any, overwritten: Collection[int]) -> Use:
        """It must end as the results, even where those are computed in a copy."""
        operands, field, name = self.operands, self.choices.field, self.operands.names[i]
        others = [j for j in operands.inputs if j not in overwritten]
        check = check_unpacked if self.choices.coefficients else check_operands
        try:
            own = as_result(name, given.packed if isinstance(given, Bits) else given, self.choices.stored)
            arrays = own, *(operands.arrays[j] for j in others)
            checked = check(field, (name, *(operands.names[j] for j in others)), arrays, 1)
            if checked.shapes[0] != operands.shapes[i] and not isinstance(given, Bits):
                raise InvalidValue(f"{name} holds plain values, too narrow for {field}", f"/{name}")
        except MulaccError as error:
            detail = f"with overwrite, {name} becomes the result, but {error}"
            raise type(error)(detail, error.pointer) from None
        return checked.uses([0])[0]

    def _working(self, i: int, every: list[Array]) -> Array:
        """The array to work in, with that input's values."""
        field, loaded = self.choices.field, every[i]
        shape, is_copy = (
            self.verb.working_shape(self.operands.names[i]),
            loaded is not self.operands.arrays[i],
        )
        alone = sum(x is loaded for x in every) == 1
        if (i in self._in_place and not is_copy) or (is_copy and alone and field.shape_of(loaded) == shape):
            return loaded
        if not self.verb.copies and not (self._target and i == self._replaced):
            return np.broadcast_to(loaded, loaded.shape)
        # A result is in memory, as any new array is.
        is_result = i == self._replaced
        if isinstance(loaded, BitView):
            copy = cast(Array, loaded.like(shape, spare=not is_result))
        else:
            copy = field.zeros(shape) if is_result else field_zeros(field, shape)
        own = field.shape_of(loaded)[-min(self.verb.rank, len(shape)) :] if self.verb.rank else ()
        own = (*map(min, own, shape[-len(own) :]),)
        corner(copy, own, field)[...] = corner(loaded, own, field)
        return copy

    def _copy_to_borrow(self, divisor: Array, control: Control) -> Array | None:
        """A copy of one so long that its products, in this workspace, must borrow to be fast."""
        field = self.choices.field
        size = math.prod(field.shape_of(divisor)) * field.element_bytes
        is_long = size * cutoffs.PRODUCT_WORKSPACE > self._workspace
        if (
            self.choices.borrow is not False
            and is_long
            and self.operands.nbytes >= cutoffs.SHARED_INPUT_BYTES
        ):
            with suppress(OSError):
                return scratch_copy(divisor, field.dtype, control)
        return None


def _meet(x: Array, y: Array) -> bool:
    return np.may_share_memory(memory_of(x), memory_of(y))
