"""Toom-k: its formula, and a program that needs no search.

The points are 0, ∞, 1, −1, 2, −2, … The program keeps each operand in a Newton form, where changing one
node is one addition whose constant is a difference of nodes. So it serves wherever the points are distinct,
that is, where no prime up to 2k − 3 divides the characteristic.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import Final

from mulacc.formulas.formula import Formula
from mulacc.formulas.interpolation import RATIONALS, lagrange_basis
from mulacc.formulas.program import ONE, Add, Multiply, Operand, Program, Step, Variable

ZERO = Fraction(0)
INFINITY: Final = None


def _finite_points(k: int) -> list[Fraction]:
    return [Fraction((i + 1) // 2 * (1 if i % 2 else -1)) for i in range(2 * k - 2)]


def toom_formula(k: int) -> Formula:
    """Evaluation at the finite points and then at ∞, and Lagrange's interpolation."""
    points = _finite_points(k)
    evaluate = (*(tuple(x**i for i in range(k)) for x in points), (ZERO,) * (k - 1) + (ONE,))
    mu = tuple(tuple(map(Fraction, row)) for row in zip(*lagrange_basis(RATIONALS, points), strict=True))
    return Formula(evaluate, evaluate, mu, "polynomial", (k, k), name=f"toom-{k}")


def toom_program(formula: Formula, double_width: bool) -> Program:
    """The program for a formula from `toom_formula`."""
    return formula.program(_steps(formula, double_width), double_width)


def _steps(formula: Formula, double_width: bool) -> Iterator[Step]:
    k = formula.blocks[0]
    points = _finite_points(k)
    a, b, c = _Input("a", k), _Input("b", k), _Output(2 * k - 2 + double_width)
    front = int(double_width)

    # The columns of mu are products of the factors 1 − Y/x, where x = ∞ gives 1, all but their own point's.
    for position, x in reversed(list(enumerate(points[1:], front))):
        yield from c.replace(0, 1 / x)
        yield from c.move(0, position)
    yield Multiply(Variable("c", 0), Variable("a", 0), Variable("b", 0), formula.mu[0][0])

    for product, point in enumerate([*points[1:], INFINITY], 1):
        node = ZERO if point is INFINITY else 1 / point
        yield from c.move(c.nodes.index(node, front), front)
        if point is not INFINITY:
            yield from (*a.evaluate(point), *b.evaluate(point))
        value = k - 1 if point is INFINITY else 0
        # With the node 0 between them, two blocks stand for a column and its shift.
        yield from c.replace(1, ZERO) if double_width else ()
        yield Multiply(Variable("c", 1), Variable("a", value), Variable("b", value), formula.mu[1][product])
        yield from c.replace(1, node) if double_width else ()

    for _ in range(k - 1):
        yield from (*a.evaluate(ZERO), *b.evaluate(ZERO))
    for position in range(front + 1, len(c.nodes)):
        yield from c.move(position, 0)
        yield from c.replace(0, ZERO)


class _Input:
    """Block j holds the divided difference of the operand on the first j + 1 nodes."""

    def __init__(self, operand: Operand, k: int) -> None:
        self.operand = operand
        self.nodes = [ZERO] * (k - 1)

    def evaluate(self, x: Fraction) -> Iterator[Add]:
        """Horner's rule, in place: x becomes the first node, so block 0 is the value at x."""
        for j, node in reversed(list(enumerate(self.nodes))):
            if x != node:
                yield Add(Variable(self.operand, j), Variable(self.operand, j + 1), x - node)
        self.nodes = [x, *self.nodes[:-1]]


class _Output:
    """Block i of c is the coefficient of Y^i·Π(1 − u·Y), over the nodes u from number i on."""

    def __init__(self, count: int) -> None:
        self.nodes = [ZERO] * count

    def replace(self, i: int, node: Fraction) -> Iterator[Add]:
        """Changes node i, for block i alone."""
        if node != self.nodes[i]:
            yield Add(Variable("c", i + 1), Variable("c", i), node - self.nodes[i])
        self.nodes[i] = node

    def move(self, start: int, end: int) -> Iterator[Add]:
        """Moves a node by exchanging neighbours, each of which changes one block."""
        for i in range(start + 1, end + 1) if start < end else range(start, end, -1):
            displaced = self.nodes[i]
            yield from self.replace(i, self.nodes[i - 1])
            self.nodes[i - 1] = displaced
