"""Programs as text, a step a line: `a2 -= a0`, `c1 *= 1/5`, `c0 <-> c1`, `c3 += 2 * a2 * b1`."""

from fractions import Fraction
from typing import cast

from mulacc.formulas.program import ONE, Add, Multiply, Operand, Program, Region, Scale, Step, Swap, Variable


def listing(program: Program) -> str:
    """The program as text, which `parse_steps` reads back."""
    return "\n".join(_line(step, program.double_width) for step in program.steps)


def _line(step: Step, double_width: bool) -> str:
    match step:
        case Scale(dst, by):
            return f"{dst} *= {by}"
        case Swap(dst, src):
            return f"{dst} <-> {src}"
        case Add(dst, src, by):
            return f"{dst} {_accumulate(by)} {src}"
        case Multiply(dst, left, right, by):
            target = f"{dst}:c{dst.index + 1}" if double_width else str(dst)
            return f"{target} {_accumulate(by)} {left} * {right}"


def _accumulate(by: Fraction) -> str:
    sign = "+=" if by > 0 else "-="
    return sign if abs(by) == 1 else f"{sign} {abs(by)} *"


def parse_steps(text: str, columns: int = 0) -> tuple[Step, ...]:
    """The steps of a listing, where `#` starts a comment.

    Capitals name the blocks of a matrix with `columns` of them in a row: `A21` is row 2, column 1.
    """
    lines = (line.partition("#")[0].split() for line in text.splitlines())
    return tuple(_step(words, columns) for words in lines if words)


def _step(words: list[str], columns: int) -> Step:
    target, operator, *factors = (word for word in words if word != "*")
    dst = _variable(target.partition(":")[0], columns)
    if operator == "*=":
        return Scale(dst, Fraction(factors[0]))
    if operator == "<->":
        return Swap(dst, _variable(factors[0], columns))
    by = ONE if factors[0][0].isalpha() else Fraction(factors.pop(0))
    by *= {"+=": 1, "-=": -1}[operator]
    sources = [_variable(factor, columns) for factor in factors]
    return Add(dst, sources[0], by) if len(sources) == 1 else Multiply(dst, sources[0], sources[1], by)


def _variable(word: str, columns: int) -> Variable:
    region, _, name = word.removesuffix(")").rpartition("(")
    digits = name[1:].removesuffix("ᵀ")
    index = int(digits) if name[0].islower() else (int(digits[0]) - 1) * columns + int(digits[1]) - 1
    return Variable(
        cast(Operand, name[0].lower()), index, cast(Region, region.lower() or "whole"), "ᵀ" in name
    )


def step_as_json(step: Step, double_width: bool) -> dict[str, object]:
    """A step as the service shows it."""
    match step:
        case Add(dst, src, by):
            return {"op": "add", "dst": str(dst), "src": str(src), "by": str(by)}
        case Scale(dst, by):
            return {"op": "scale", "dst": str(dst), "by": str(by)}
        case Swap(dst, src):
            return {"op": "swap", "dst": str(dst), "src": str(src)}
        case Multiply(dst, left, right, by):
            target = [str(dst), f"c{dst.index + 1}"] if double_width else str(dst)
            return {"op": "product", "dst": target, "left": str(left), "right": str(right), "by": str(by)}
