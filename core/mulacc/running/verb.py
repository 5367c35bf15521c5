"""What a verb declares. The library, the service, the client, the command and the cluster all read it.

A subclass says how it is computed: as a `Product`, by one native kernel, or `Stepwise`, from Python.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from enum import Enum, auto
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from mulacc.fields import Field
from mulacc.fields.apart import Coefficients
from mulacc.fields.limbs import Array
from mulacc.operands import limbs as fits
from mulacc.operands.shapes import Shape

# Counts are written out as elements of this ring, which JSON holds exactly.
COUNTS = "Z/2^53"


class Role(Enum):
    """What a verb does with an operand."""

    READ = auto()  # It ends as it was.
    ADDED_INTO = auto()  # It gets the result. Only the first operand, c, may have this role.
    OVERWRITTEN = auto()  # The verb works in it: with `overwrite` where it lies, and otherwise in a copy.


class Option(NamedTuple):
    """An option of one verb. `kind` tells the service and the command line how to read its value."""

    name: str
    kind: Literal["choice", "polynomial", "elements", "formula", "count", "integer", "flag"]
    help: str
    choices: tuple[str, ...] = ()  # the first is the default
    required: bool = False


class Verb(ABC):
    """A subclass is a verb. An instance has its own options checked, each in the attribute of its name.

    Shapes are in elements, and come in the order of the operands.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    # What it computes, in a sentence or two, and a small request's inputs and own options, over GF(17).
    description: ClassVar[str]
    example: ClassVar[Mapping[str, Any]]
    roles: ClassVar[Mapping[str, Role]] = {"c": Role.ADDED_INTO, "a": Role.READ, "b": Role.READ}
    # The names of the results that it makes, if it adds into nothing, and whether those are counts.
    # An instance may make only the first few.
    makes: tuple[str, ...] = ()
    counts: ClassVar[bool] = False
    # Whether the values decide the shapes of those results, as they do that of a null space.
    shapes_vary: ClassVar[bool] = False
    # The operand that, with `overwrite`, gives its place up to the results.
    replaced: ClassVar[str | None] = None
    # Whether its steps may borrow the inputs that it reads. And whether it gets a copy of one that it works
    # in but may not overwrite: otherwise it gets that read-only.
    borrows: ClassVar[bool] = True
    copies: ClassVar[bool] = True
    options: ClassVar[tuple[Option, ...]] = ()
    # The axes of one item: 0 for an element, 1 for a polynomial and 2 for a matrix.
    rank: ClassVar[int]
    # At rank 0, the inputs that are polynomials all the same, and so may be given as such.
    polynomials: ClassVar[tuple[str, ...]] = ()
    # Its own options that are single elements, and so may be given as limbs or as coefficients.
    element_options: ClassVar[tuple[str, ...]] = ()
    # Whether inputs that are limbs give limbs, and not Python integers.
    keeps_limbs: ClassVar[bool] = False
    # Whether it runs on `coefficients` where they lie, and whether it does so if some input has only the
    # constant terms. Otherwise they are packed.
    keeps_coefficients: ClassVar[bool] = False
    mixes_fields = False
    # Whether a table of one row or one column means a vector, although the rank is not 1.
    prefers_vectors: ClassVar[bool] = False
    # Whether it takes alpha, beta and a choice of algorithm. One that adds into nothing does not.
    scaled: ClassVar[bool] = True
    algorithms: ClassVar[tuple[str, ...]] = ("auto",)
    # For a verb that a cluster can tile: each operand's own axes, labelled as in einsum.
    axes: ClassVar[Callable[..., tuple[str, ...]] | None] = None
    # For a product of two matrices, either of which may stay sparse: its factors, with ᵀ for a transpose.
    factors: ClassVar[tuple[str, str] | None] = None
    # Whether its steps take `Bits` and sparse matrices as they are. Those of a verb with `factors` do.
    takes_compact: ClassVar[bool] = False
    # Where a run notes what an answer says beside the results, if a caller has set it.
    facts: dict[str, Any] | None = None
    # The first word of its route and of its command, such as "linalg", and the client's attribute for it.
    group: ClassVar[str] = ""

    # These follow from the above. `written` is how many of the operands come before the inputs.
    operands: ClassVar[tuple[str, ...]]
    inputs: ClassVar[tuple[str, ...]]
    written: ClassVar[int]

    def __init_subclass__(cls) -> None:
        cls.operands = (*cls.roles,)
        cls.inputs = (*(name for name, role in cls.roles.items() if role is not Role.ADDED_INTO),)
        cls.written = len(cls.operands) - len(cls.inputs)
        cls.scaled = cls.scaled and not cls.makes
        cls.takes_compact = cls.takes_compact or bool(cls.factors)
        if cls.operands != ("c",) * (not cls.makes) + cls.inputs:
            raise TypeError(f"{cls.__name__} must either add into its first operand, c, or make its results")

    def __init__(self, field: Field) -> None:
        self.field = field

    @classmethod
    def word(cls) -> str:
        """The last word of its route and of its command."""
        return cls.name + "-acc" * cls.written

    @classmethod
    def path(cls) -> str:
        return "/".join(["", *filter(None, [cls.group, cls.word()])])

    @classmethod
    def takes_polynomial(cls, name: str) -> bool:
        return cls.rank == 1 or name in cls.polynomials

    def rank_of(self, name: str) -> int:
        """The axes that one item of that input has."""
        return max(self.rank, int(name in self.polynomials))

    @classmethod
    def settled(cls, arguments: dict[str, Any]) -> dict[str, Any]:
        """A caller's operands and options, with the own options that the operands imply."""
        return arguments

    @abstractmethod
    def result_shape(self, *inputs: Shape) -> Shape:
        """That of c, or of all that it makes, as one array. It refuses shapes that give no result."""

    def result_shapes(self, *inputs: Shape) -> tuple[Shape, ...]:
        """The least that each result can be."""
        return (self.result_shape(*inputs),)

    def check_shapes(self, *shapes: Shape) -> None:
        """Refuse operands that do not fit together."""
        self.result_shape(*shapes[self.written :])

    def becomes(self, *inputs: Shape) -> bool:
        """Whether the results have just the shape of the operand that they may replace."""
        replaced = dict(zip(self.inputs, inputs, strict=True)).get(self.replaced or "")
        return not self.shapes_vary and self.result_shape(*inputs) == replaced

    def joined(self, results: Sequence[Array]) -> Array:
        """The results as one array, as they replace an operand: a remainder comes before its quotient."""
        return np.concatenate(results[::-1], -1 - bool(self.field.limbs)) if results[1:] else results[0]

    @property
    def arguments(self) -> dict[str, Any]:
        """Its own options."""
        return {option.name: getattr(self, option.name) for option in self.options}

    def apart(self, field: Coefficients) -> Self:
        """This verb, over its field with the coefficients apart. Options that are elements need `recode`."""
        return type(self)(field, **self.arguments)

    def by_columns(self) -> "Verb | None":
        """This verb over the prime field, on arrays of coefficients, where one input lies in that field."""
        return None

    def grown(self, shapes: Mapping[str, Shape]) -> Shape:
        """The shape of a c that can be made anew: the product's if it is absent, and no short polynomial."""
        c = shapes.get("c")
        if c is not None and (self.rank != 1 or not c):
            return c
        result = self.result_shape(*[shapes[name] for name in self.inputs])
        return result if c is None else (*c[:-1], max(c[-1], result[-1]))

    def read_limbs(
        self, shapes: Mapping[str, Shape], words: Collection[str], limbs: bool | None, grows: bool = False
    ) -> dict[str, Shape]:
        """The shapes in elements of arrays of which `words` may end in limbs. c may be absent, or `grows`."""

        def fit(read: Mapping[str, Shape]) -> int:
            return self._fit({**read, "c": self.grown(read)} if grows and "c" in read else read)

        return fits.read_limbs(shapes, words, self.operands[: self.written], limbs, fit)

    def _fit(self, shapes: Mapping[str, Shape]) -> int:
        inputs = [shapes[name] for name in self.inputs]
        result = self.result_shape(*inputs)
        if "c" not in shapes:
            return fits.EXACT
        self.check_shapes(*(shapes[name] for name in self.operands))
        return fits.EXACT if shapes["c"][-1:] == result[-1:] else fits.LOOSE
