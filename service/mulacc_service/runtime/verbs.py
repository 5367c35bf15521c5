"""What sets each product route apart: its options, the shape of its result, and its call to the library."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from mulacc import symmetric
from mulacc.checks import shapes
from mulacc.checks.divisor import parse_divisor
from mulacc.errors import InvalidRequest
from mulacc.execution import Prepared
from mulacc.fields import Field
from mulacc.integers import polynomial_weight
from mulacc.verbs import VERBS, bilinear
from mulacc_service.refusals import excerpt
from mulacc_service.runtime.service import Service
from mulacc_service.schemas import products as schemas
from mulacc_service.schemas.formulas import BilinearRequest, FormulaMatrices
from mulacc_service.wire.values import Shape, element, elements

Arrays = dict[str, np.ndarray]
Shapes = dict[str, Shape]


class Verb(ABC):
    """One request's verb. Arrays and shapes go by the names of the operands."""

    name: ClassVar[str]
    schema: ClassVar[type[schemas.ProductRequest]]
    inputs: ClassVar[tuple[str, ...]] = ("a", "b")

    def __init__(self, request: Any, field: Field, service: Service) -> None:
        self.field = field
        self.options: dict[str, Any] = {
            "alpha": element(request.alpha, field, "/alpha"),
            "beta": element(request.beta, field, "/beta"),
        }

    @abstractmethod
    def result_shape(self, given: Shapes) -> Shape:
        """The shape of an omitted c."""

    @abstractmethod
    def prepare(self, arrays: Arrays, options: dict[str, Any], engine: Any) -> Prepared:
        """Plan the product. `engine` is the library's module of products, or a cluster."""

    def inline_shapes(self, given: Shapes, inline: frozenset[str]) -> Shapes:
        """The inline operands that stand for a larger shape than their nested lists show."""
        return {}

    def growth(self, given: Shapes) -> int:
        """Over Z, a bound on what the request's own constants multiply the product's entries by."""
        return 1

    def orient(self, array: np.ndarray) -> np.ndarray:
        """From the order on the wire to the library's, or back."""
        return array


class Polymul(Verb):
    name, schema = "polymul", schemas.PolymulRequest

    def __init__(self, request: schemas.PolymulRequest, field: Field, service: Service) -> None:
        super().__init__(request, field, service)
        self._descending = request.order == "descending"
        self._modulo: object = request.modulo
        if isinstance(request.modulo, list):
            self._modulo = elements(request.modulo, field, "/modulo")[:: -1 if self._descending else 1]
        elif not isinstance(request.modulo, str | None):
            detail = f'modulo must be text like "x^256+1", or coefficients, not {excerpt(request.modulo)}'
            raise InvalidRequest(detail, "/modulo")
        self._divisor = None if self._modulo is None else parse_divisor(self._modulo, field)

    def result_shape(self, given: Shapes) -> Shape:
        return shapes.polymul_shape(given["a"], given["b"], self._divisor.degree if self._divisor else None)

    def growth(self, given: Shapes) -> int:
        if not self._divisor or not given["a"] or not given["b"]:
            return 1
        geometry = shapes.Geometry((given["a"][-1], given["b"][-1]), 1, 1)
        return polynomial_weight(geometry, self._divisor.terms())

    def inline_shapes(self, given: Shapes, inline: frozenset[str]) -> Shapes:
        if "c" not in inline or not given["c"]:
            return {}
        length = self.result_shape(given)[-1]
        return {"c": (*given["c"][:-1], length)} if given["c"][-1] < length else {}

    def orient(self, array: np.ndarray) -> np.ndarray:
        axes = len(self.field.shape_of(array)) if self._descending else 0
        return np.flip(array, axes - 1) if axes else array

    def prepare(self, arrays: Arrays, options: dict[str, Any], engine: Any) -> Prepared:
        product: Prepared = engine.prepare_polymul(**arrays, modulo=self._modulo, **options)
        return product


class Matmul(Verb):
    name, schema = "matmul", schemas.MatmulRequest

    def result_shape(self, given: Shapes) -> Shape:
        return shapes.matmul_shape(given["a"], given["b"])

    def inline_shapes(self, given: Shapes, inline: frozenset[str]) -> Shapes:
        # `[]` is an empty vector, and also a matrix with no rows. It is a vector unless that cannot fit.
        empty = {role for role in inline if given[role] == (0,)}
        if not empty:
            return {}
        a, b, c = given["a"], given["b"], given.get("c")
        meant: Shapes = {}
        if "a" in empty and b and (b[-min(2, len(b))] or "c" in empty or (c and c[-2:-1] == (0,))):
            a = meant["a"] = (0, b[-min(2, len(b))])
        if "b" in empty and c and len(c) == len(a) and a[-1] == 0:
            b = meant["b"] = (0, c[-1])
        if "c" in empty and 0 in (shape := self.result_shape({"a": a, "b": b})):
            meant["c"] = shape
        return meant

    def prepare(self, arrays: Arrays, options: dict[str, Any], engine: Any) -> Prepared:
        product: Prepared = engine.prepare_matmul(**arrays, **options)
        return product


class _OneMatrix(Verb):
    inputs = ("a",)

    def inline_shapes(self, given: Shapes, inline: frozenset[str]) -> Shapes:
        # These verbs take no vector, so `[]` is the matrix with no rows.
        return {role: (0, 0) for role in inline if given[role] == (0,) and given["a"][:1] == (0,)}


class Syrk(_OneMatrix):
    name, schema = "syrk", schemas.SyrkRequest

    def __init__(self, request: schemas.SyrkRequest, field: Field, service: Service) -> None:
        super().__init__(request, field, service)
        self.options["triangle"] = request.triangle

    def result_shape(self, given: Shapes) -> Shape:
        return VERBS["syrk"](self.field).result_shape(given["a"])

    def prepare(self, arrays: Arrays, options: dict[str, Any], engine: Any) -> Prepared:
        return symmetric.prepare_syrk(arrays["c"], arrays["a"], **options)


class Square(_OneMatrix):
    name, schema = "square", schemas.SquareRequest

    def result_shape(self, given: Shapes) -> Shape:
        return VERBS["square"](self.field).result_shape(given["a"])

    def prepare(self, arrays: Arrays, options: dict[str, Any], engine: Any) -> Prepared:
        return symmetric.prepare_square(arrays["c"], arrays["a"], **options)


class Bilinear(Verb):
    name, schema = "bilinear", BilinearRequest

    def __init__(self, request: BilinearRequest, field: Field, service: Service) -> None:
        self.field = field
        self.options = {} if request.gamma is None else {"gamma": elements(request.gamma, field, "/gamma")}
        if isinstance(request.formula, str):
            self._formula = service.formulas.get(request.formula, "/formula")
        else:
            self._formula = bilinear.as_formula(vars(FormulaMatrices.read(request.formula, "/formula")))

    def result_shape(self, given: Shapes) -> Shape:
        return bilinear.Bilinear(self.field, self._formula).result_shape(given["a"], given["b"])

    def growth(self, given: Shapes) -> int:
        return int(max(map(abs, self._formula.formula.tensor.values()), default=1))

    def prepare(self, arrays: Arrays, options: dict[str, Any], engine: Any) -> Prepared:
        return bilinear.prepare_bilinear(arrays["c"], arrays["a"], arrays["b"], self._formula, **options)
