"""A formula as a program, with no search: each product is prepared, accumulated and undone on its own.

These are the steps that `mulacc.paper.bilinear` and `double_width` take on values.
"""

from mulacc.formulas.formula import Combination, Formula, Term, shifted
from mulacc.formulas.program import Add, Linear, Multiply, Operand, Program, Scale, Step, Variable, undo
from mulacc.formulas.tensor import as_fraction


def translate(formula: Formula, double_width: bool = False) -> Program:
    """The unoptimised program: the paper's in-place bilinear formula, or its 2 by 2 form."""
    steps = (step for term in formula.terms for step in _steps(term, double_width))
    return formula.program(steps, double_width)


def multiply_out(formula: Formula) -> Program:
    """A product for each monomial. It changes no input, so it needs the inverse of no constant."""
    return formula.program(
        Multiply(Variable("c", k), Variable("a", i), Variable("b", j), as_fraction(value))
        for (k, i, j), value in sorted(formula.tensor.items())
    )


def _steps(term: Term, double_width: bool) -> list[Step]:
    left, gather_left = _gather("a", term.left)
    right, gather_right = _gather("b", term.right)
    dst, spread = distribute(term.output, double_width)
    before = [*gather_left, *gather_right, *undo(spread)]
    return [*before, Multiply(dst, left, right), *undo(before)]


def _gather(operand: Operand, row: Combination) -> tuple[Variable, list[Linear]]:
    """The variable that is to hold the combination, and the steps that put it there."""
    home = Variable(operand, _pivot(row))
    others = [Add(home, Variable(operand, index), by) for index, by in row.items() if index != home.index]
    return home, [*_scaled(home, row), *others]


def distribute(column: Combination, double_width: bool = False) -> tuple[Variable, list[Linear]]:
    """The block of c that takes a product, and the steps that then pass it on as the column says.

    In double width, the column and its shift hold the 2×2 block [[v, 0], [x, v]] at its first entry v.
    That corner is never zero, so the block needs no exchange of rows, and its two halves are adjacent.
    """
    if not double_width:
        home = _pivot(column)
        return Variable("c", home), _spread(home, column)
    home = min(column)
    return Variable("c", home), _spread(home + 1, shifted(column)) + _spread(home, column)


def _spread(home: int, column: Combination) -> list[Linear]:
    src = Variable("c", home)
    others = [Add(Variable("c", index), src, by) for index, by in column.items() if index != home]
    return [*others, *_scaled(src, column)]


def _pivot(row: Combination) -> int:
    """An entry of 1 needs no scaling, and one of −1 no inverse."""
    return min(row, key=lambda index: (abs(row[index]) != 1, row[index] != 1))


def _scaled(home: Variable, row: Combination) -> list[Linear]:
    return [] if row[home.index] == 1 else [Scale(home, row[home.index])]
