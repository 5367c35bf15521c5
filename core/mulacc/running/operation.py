"""What a verb declares that gives new results rather than accumulating, and how such a verb is run."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar

import numpy as np

from mulacc._kernels.engine import Control
from mulacc.errors import InvalidField, InvalidValue, MulaccError
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.operands.aliasing import overlaps_itself
from mulacc.operands.arrays import Operands, check_operands, check_unpacked
from mulacc.operands.coefficients import prime_field
from mulacc.operands.inputs import as_input, as_result
from mulacc.operands.limbs import check_limbs, check_meant_as_limbs
from mulacc.operands.loading import count_copies, load, write_back
from mulacc.operands.obstacles import NO_BORROWING, Obstacle
from mulacc.operands.options import Choices, check_flag, check_options
from mulacc.operands.shapes import Shape
from mulacc.operands.sparse import made_dense
from mulacc.operands.values import field_zeros
from mulacc.planner import Problem, workspace_cap
from mulacc.planner.costs import cutoffs
from mulacc.running.checks import Checks
from mulacc.running.steps import Steps, corner
from mulacc.running.verb import Option
from mulacc.sharing import Guard, Use, scratch_copy

# Counts are written out as elements of this ring, which JSON holds exactly.
COUNTS = "Z/2^53"


class Operation(ABC):
    """A subclass is a verb. An instance is it on inputs of these shapes, in elements, which it checks."""

    name: ClassVar[str]
    path: ClassVar[str]
    summary: ClassVar[str]
    description: ClassVar[str]
    example: ClassVar[Mapping[str, Any]]
    inputs: ClassVar[tuple[str, ...]] = ("a",)
    # The inputs that it works in, and so copies unless they may be overwritten.
    written: ClassVar[tuple[str, ...]] = ("a",)
    results: ClassVar[tuple[str, ...]] = ("result",)
    # The input that a buffer or a file gives up to the results, unless those are single numbers.
    replaced: ClassVar[str | None] = "a"
    # Whether its results are elements, and not counts.
    gives_elements: ClassVar[bool] = True
    # Its own options, which its constructor takes as keywords.
    options: ClassVar[tuple[Option, ...]] = ()
    rank: ClassVar[int]
    method: ClassVar[str]

    def __init__(self, field: Field, *shapes: Shape) -> None:
        self.field, self.shapes = field, shapes
        self.batch: Shape = ()

    @property
    @abstractmethod
    def result_shapes(self) -> tuple[Shape, ...]:
        """The least that they can be. Only a null space can be larger."""

    @property
    def becomes(self) -> str | None:
        """The input that, once overwritten, is just the results. None if their shapes differ."""
        same = self.replaced and self.result_shapes == (self.shapes[self.inputs.index(self.replaced)],)
        return self.replaced if same else None

    def working_shape(self, name: str) -> Shape:
        """That of the array it works in. The written input is broadcast into its first corner, or cut."""
        return (*self.batch, *self.shapes[self.inputs.index(name)][-self.rank :])

    @property
    @abstractmethod
    def weight(self) -> float:
        """The total of its steps' weights."""

    @property
    @abstractmethod
    def classical_mul(self) -> int: ...

    @abstractmethod
    def seconds(self, problem: Callable[[Shape], Problem]) -> float:
        """An estimate, on one thread."""

    def check_values(self, *arrays: Array) -> None:  # noqa: B027
        """Refuse what can be known before any write."""

    @abstractmethod
    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> tuple[Array, ...]:
        """`obstacle` is to borrowing the inputs that are not written."""

    @abstractmethod
    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: tuple[Array, ...]) -> None:
        """`inputs` are as they were at the start."""


class PreparedOperation:
    """Checked, and with no value read, if the inputs are arrays. After `run`, it has `results`.

    `overwrite` is a flag, or the names of the inputs that may be overwritten. Without the option `limbs`,
    the inputs are known to be in the field's storage.
    """

    def __init__(
        self, kind: type[Operation], inputs: Mapping[str, Any], overwrite: object = False, **options: Any
    ) -> None:
        own = {option.name: options.pop(option.name, None) for option in kind.options}
        is_stored, limbs = "limbs" not in options, options.pop("limbs", None)
        self.choices = choices = check_options(inputs, **{"reduce": True, **options})
        if (field := choices.field).order is None:
            raise InvalidField(
                f"{kind.name} needs a finite {'field' if kind.rank == 2 else 'ring'}, not Z", "/field"
            )
        stored = prime_field(field) if choices.coefficients else field
        limbs = True if is_stored else check_limbs(limbs, stored)
        dense = {name: made_dense(x) if kind.rank == 2 else x for name, x in inputs.items()}
        arrays, copied = zip(
            *(as_input(name, dense[name], stored, kind.rank, limbs) for name in kind.inputs), strict=True
        )
        check = check_unpacked if choices.coefficients else check_operands
        self._operands, self._copied = check(field, kind.inputs, arrays, 0), sum(copied)
        self._copied += sum(x.nbytes for name, x in dense.items() if x is not inputs[name])
        if limbs is None and not choices.coefficients:
            given = dict(zip(kind.inputs, arrays, strict=True))
            check_meant_as_limbs(field, given, kind.rank, partial(kind, field, **own))
        self.operation = kind(field, *self._operands.shapes, **own)
        self._private = choices.private | {
            name for name, size in zip(kind.inputs, copied, strict=True) if size
        }
        insists = not isinstance(overwrite, set) and check_flag("overwrite", overwrite)
        overwrite = overwrite if isinstance(overwrite, set) else {*kind.written} if insists else set()
        # Booleans, bytes and other libraries' memory are only read, since a result could not be one of them.
        arrays_given = {
            name for name, x in inputs.items() if isinstance(x, np.ndarray) and x.dtype.kind in "iu"
        }
        self.in_place = {
            name for name in kind.written if name in overwrite & arrays_given and self._suits(name)
        }
        self.results: tuple[Array, ...] = ()
        self._target: Use | None = None
        name = self.operation.becomes
        # Beside a matrix that it works in, a right-hand side may be a list.
        if insists and name and (isinstance(inputs[name], np.ndarray) or not self.in_place):
            self._aim_at(name, inputs[name], overwrite)

    def _aim_at(self, name: str, value: Any, overwritten: Collection[str]) -> None:
        """That input must end as the results, even where they are computed in a copy."""
        operands, field = self._operands, self.choices.field
        others = [i for i, other in enumerate(operands.names) if other not in overwritten]
        check = check_unpacked if operands.unpacked else check_operands
        try:
            array = as_result(name, value, prime_field(field) if operands.unpacked else field)
            names = name, *(operands.names[i] for i in others)
            checked = check(field, names, (array, *(operands.arrays[i] for i in others)), 1)
            if checked.shapes[0] != self.operation.working_shape(name):
                raise InvalidValue(f"{name} holds plain values, too narrow for {field}", f"/{name}")
        except MulaccError as error:
            raise type(error)(
                f"with overwrite, {name} becomes the result, but {error}", error.pointer
            ) from None
        self._target = checked.uses([0])[0]

    @property
    def writes_inputs(self) -> bool:
        """Whether the inputs that it does not work in may be borrowed."""
        return self._obstacle is None and self.operation.written != self.operation.inputs

    @property
    def _obstacle(self) -> Obstacle | None:
        operands = self._operands
        if not operands.apart or operands.nbytes < cutoffs.SHARED_INPUT_BYTES:
            return NO_BORROWING
        return operands.obstacle_to(self.choices._replace(private=self._private | {*self.operation.written}))

    @property
    def cost(self) -> float:
        steps = Steps(self.choices, Control(), 1, 1)
        seconds = self.operation.seconds(lambda sizes: steps.problem(sizes, None))
        seconds += (
            self._operands.nbytes * cutoffs.PASS_BYTE_SECONDS
            + math.prod(self.operation.batch) * cutoffs.STEP_SECONDS
        )
        return seconds * (4 if self.choices.verify else 1)

    def run(self, control: Control | None = None) -> Metrics:
        operation, operands, target = self.operation, self._operands, self._target
        borrowed = [i for i, name in enumerate(operands.names) if name not in operation.written]
        uses = operands.uses([*map(operands.names.index, self.in_place)], () if self._obstacle else borrowed)
        if target and target.name not in self.in_place:
            uses.append(target)
        with Guard(uses, control, self.choices.durability) as guard:
            metrics = self._perform(guard)
        metrics.memory.operand_bytes, metrics.memory.journal_bytes = operands.nbytes, guard.journal_bytes
        metrics.memory.workspace_bytes += self._copied
        return metrics

    def _perform(self, guard: Guard) -> Metrics:
        operation, operands, choices, control = self.operation, self._operands, self.choices, guard.control
        threads, obstacle = threads_for(choices, self.cost), self._obstacle
        steps, checks = Steps(choices, control, operation.weight, threads), Checks(choices, control)
        loaded = load(operands, choices, threads, control, overwritten=False)
        operation.check_values(*loaded)
        before = (*map(checks.copy, loaded),) if choices.verify else ()
        arrays = [self._working(i, x, loaded) for i, x in enumerate(loaded)]
        if obstacle and operands.names[-1] not in operation.written:
            copy = divisor_to_borrow(arrays[-1], operands, choices, threads, control)
            arrays[-1], obstacle = (arrays[-1], obstacle) if copy is None else (copy, None)
        each = zip(operands.names, arrays, operands.arrays, strict=True)
        if in_place := any(name in self.in_place and x is given for name, x, given in each):
            guard.begin(matters=False)
        results = operation.compute(steps, *arrays, obstacle=obstacle)
        metrics = steps.metrics(operation.method, operation.classical_mul)
        if before:
            operation.verify(checks, before, results)
            kept = [i for i, name in enumerate(operands.names) if name not in operation.written]
            checks.require(
                all(np.array_equal(loaded[i], before[i]) for i in kept), "an input is not as it was"
            )
        if target := self._target:
            if not in_place:
                guard.begin(matters=True)
            if not np.may_share_memory(content := arrays[operands.names.index(target.name)], target.array):
                write_back(content, target.array, choices)
        self.results, metrics.verified = results, bool(before)
        known = (*operands.arrays, *results)
        count_copies(
            [x for x in (*loaded, *arrays) if not any(np.may_share_memory(x, y) for y in known)], metrics
        )
        return metrics

    def _suits(self, name: str) -> bool:
        """Whether it can work in that input where it lies."""
        operands, i = self._operands, self._operands.names.index(name)
        array, others = operands.arrays[i], (j for j in range(len(operands.arrays)) if j != i)
        if (
            operands.unpacked
            or array.dtype.hasobject
            or operands.shapes[i] != self.operation.working_shape(name)
        ):
            return False
        usable = (
            array.flags.writeable and self.choices.field.holds(array.dtype) and not overlaps_itself(array)
        )
        return usable and not any(operands.shows_in(i, j) for j in others)

    def _working(self, i: int, loaded: Array, every: list[Array]) -> Array:
        name, field, operation = self._operands.names[i], self.choices.field, self.operation
        if name not in operation.written:
            return loaded
        shape, is_copy = operation.working_shape(name), loaded is not self._operands.arrays[i]
        alone = sum(x is loaded for x in every) == 1
        if (name in self.in_place and not is_copy) or (is_copy and alone and field.shape_of(loaded) == shape):
            return loaded
        # A result is in memory, as any new array is.
        copy = field.zeros(shape) if name == operation.becomes else field_zeros(field, shape)
        own = field.shape_of(loaded)[-min(operation.rank, len(shape)) :]
        own = (*map(min, own, shape[-len(own) :]),)
        corner(copy, own, field)[...] = corner(loaded, own, field)
        return copy


def divisor_to_borrow(
    b: Array, operands: Operands, choices: Choices, threads: int, control: Control
) -> Array | None:
    """A copy of a divisor so long that its products, in this workspace, must borrow to be fast."""
    size = math.prod(choices.field.shape_of(b)) * choices.field.element_bytes
    is_long = size * cutoffs.PRODUCT_WORKSPACE > workspace_cap(choices.workspace, threads)
    if choices.borrow is not False and is_long and operands.nbytes >= cutoffs.SHARED_INPUT_BYTES:
        with suppress(OSError):
            return scratch_copy(b, choices.field.dtype, control)
    return None


def threads_for(choices: Choices, seconds: float) -> int:
    return max(1, min(choices.threads, int(seconds / cutoffs.SECONDS_PER_THREAD)))
