"""A formula with its proved programs: what runs as an `algorithm`, and what the service stores."""

import json
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from mulacc.errors import InvalidFormula
from mulacc.fields import Field, parse_field
from mulacc.formulas.direct import translate
from mulacc.formulas.formula import Formula, Kind
from mulacc.formulas.notation import listing, parse_steps, step_as_json
from mulacc.formulas.program import Counts, Program
from mulacc.formulas.prover import ProofFailed, prove
from mulacc.formulas.recognition import recognise
from mulacc.formulas.units import missing_unit

STORAGE_FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False)
class CompiledFormula:
    """Made by `compile_formula`. It cannot exist unless its programs have been proved on symbols.

    `program` takes one element or block for each variable. A polynomial formula also has a `double_width`
    program, for blocks of coefficients, whose products span two blocks.
    """

    id: str
    formula: Formula
    program: Program
    double_width: Program | None = None

    def __post_init__(self) -> None:
        for program in self._programs:
            prove(program, self.formula.tensor, self.formula.modulus)

    def __repr__(self) -> str:
        return f"<{self.kind} formula {self.id}: {_in_words(self.counts)}>"

    @property
    def _programs(self) -> list[Program]:
        return [self.program, self.double_width] if self.double_width else [self.program]

    @property
    def name(self) -> str | None:
        return self.formula.name

    @property
    def kind(self) -> Kind:
        return self.formula.kind

    @property
    def shape(self) -> tuple[int, ...] | None:
        return self.formula.shape

    @property
    def counts(self) -> Counts:
        return self.program.counts

    @cached_property
    def unoptimised(self) -> Counts:
        """The counts of the paper's direct translation."""
        return translate(self.formula).counts

    @cached_property
    def _unoptimised_double_width(self) -> Counts:
        return translate(self.formula, double_width=True).counts

    @property
    def listing(self) -> str:
        return listing(self.program)

    @property
    def recursive(self) -> Program:
        """The program that multiplies matrices or polynomials of any size."""
        return self.double_width or self.program

    def foreign(self, field: Field) -> str | None:
        """Says so if the formula holds only in another characteristic."""
        if self.formula.modulus and (not field.characteristic or self.formula.modulus % field.characteristic):
            return f"it holds only modulo {self.formula.modulus}, and {field.name} has another characteristic"
        return None

    def obstacle(self, field: Field, program: Program) -> str | None:
        """Why one of the formula's programs cannot run in the field, if it cannot."""
        if foreign := self.foreign(field):
            return foreign
        fault = missing_unit(program.constants, field)
        # The formula's own constants are the ones that its author knows.
        return fault and (missing_unit(self.formula.constants, field) or fault)

    def applies_to(self, field: Field) -> bool:
        """Whether it serves as an `algorithm` in the field."""
        return self.kind != "bilinear" and not self.obstacle(field, self.recursive)

    def summary(self) -> dict[str, Any]:
        """`describe` without the programs."""
        summary: dict[str, Any] = {
            "id": self.id,
            "name": self.name,
            "field": self.formula.field and self.formula.field.name,
            "kind": self.kind,
            "shape": self.shape and list(self.shape),
            "counts": self.counts._asdict(),
            "unoptimised": self.unoptimised._asdict(),
        }
        if self.double_width:
            summary["double_width"] = {
                "counts": self.double_width.counts._asdict(),
                "unoptimised": self._unoptimised_double_width._asdict(),
            }
        return summary

    def describe(self) -> dict[str, Any]:
        """Everything about it, as JSON values."""
        answer = self.summary() | _steps_as_json(self.program)
        if self.double_width:
            answer["double_width"] |= _steps_as_json(self.double_width)
        return answer

    def report(self) -> str:
        """The programs and their counts, for people. All but the steps are comments."""
        shape = f" {'×'.join(map(str, self.shape))}" if self.shape else ""
        where = f", over {self.formula.field}" if self.formula.field else ""
        lines = [f"# {self.name or self.id}:{shape} {self.kind} formula{where}"]
        lines += _section(self.program, self.unoptimised)
        if self.double_width:
            lines += ["", "# double width", *_section(self.double_width, self._unoptimised_double_width)]
        return "\n".join(lines)

    def dumps(self) -> str:
        """Text that `loads` reads back."""
        matrices = {
            key: [list(map(str, row)) for row in getattr(self.formula, key)]
            for key in ("alpha", "beta", "mu")
        }
        programs = [listing(program) for program in self._programs]
        return json.dumps({"format": STORAGE_FORMAT, **self.summary(), **matrices, "programs": programs})

    @classmethod
    def loads(cls, text: str) -> "CompiledFormula":
        """A formula that `dumps` wrote. It is recognised and proved again, but not searched for again."""
        try:
            saved = json.loads(text)
            if saved["format"] != STORAGE_FORMAT:
                raise ValueError(f"its format is {saved['format']}, not {STORAGE_FORMAT}")
            alpha, beta, mu = (
                tuple(tuple(map(Fraction, row)) for row in saved[key]) for key in ("alpha", "beta", "mu")
            )
            field = saved["field"] and parse_field(saved["field"])
            formula = recognise(Formula(alpha, beta, mu, field=field, name=saved["name"]), saved["kind"])
            if len(saved["programs"]) != 1 + (formula.kind == "polynomial"):
                raise ValueError("a program is missing")
            programs = (
                formula.program(parse_steps(text), bool(wide)) for wide, text in enumerate(saved["programs"])
            )
            return cls(saved["id"], formula, *programs)
        except (ValueError, LookupError, TypeError, ArithmeticError, ProofFailed) as error:
            raise InvalidFormula(f"the saved formula is damaged: {error}") from error


def _steps_as_json(program: Program) -> dict[str, Any]:
    steps = [step_as_json(step, program.double_width) for step in program.steps]
    return {"program": steps, "listing": listing(program)}


def _section(program: Program, unoptimised: Counts) -> list[str]:
    return [listing(program), f"# {_in_words(program.counts)}", f"# unoptimised: {_in_words(unoptimised)}"]


def _in_words(counts: Counts) -> str:
    return ", ".join(f"{count} {what}" for what, count in counts._asdict().items())
