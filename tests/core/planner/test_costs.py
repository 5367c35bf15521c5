"""The cost records are complete, and nothing else in the planner knows an instruction set or a family."""

import re
from pathlib import Path

import pytest

from mulacc import planner
from mulacc.fields import parse_field
from mulacc.planner.costs import costs_of
from mulacc.planner.costs.isas import DIRECT_BITS, ISAS
from mulacc.planner.costs.rings import FAMILIES
from tests.core.planner.problems import RINGS, candidates, pose


@pytest.mark.parametrize("name", ISAS)
def test_a_record_of_an_instruction_set_is_complete(name):
    record = ISAS[name]
    units, products, outputs = record.matrices
    planes = [min(speeds) for unit in units.values() for speeds in unit.speeds]
    assert "shorts" in units
    assert len(planes) == 3 * len(units)
    assert len(products) == len(outputs) == len(DIRECT_BITS)
    assert list(record.polynomials) == sorted(record.polynomials)
    assert max(record.polynomials) == max(DIRECT_BITS) == 64
    multipliers = [x.product for x in (record.byte, record.carryless, record.carrying)]
    assert min(*planes, *products, *outputs, *multipliers, *map(min, record.polynomials.values())) > 0


@pytest.mark.parametrize("name", ISAS)
@pytest.mark.parametrize("spec", RINGS)
def test_a_record_of_a_ring_is_complete(name, spec):
    costs = costs_of(parse_field(spec), name)
    assert costs.word_transforms or (costs.matrix_leaf and costs.polynomial_leaf)
    assert costs.conversion or not costs.leaves_convert
    assert costs.karatsuba_threshold >= 16
    assert (
        0
        < costs.passes_seconds(100, 1)
        < costs.passes_seconds(1 << 20, 1)
        <= costs.passes_seconds(1 << 20, 1, 1)
    )


def test_every_family_is_among_the_rings_tested():
    assert {parse_field(spec).family for spec in RINGS} == set(FAMILIES)


@pytest.mark.parametrize("spec", RINGS)
@pytest.mark.parametrize(("verb", "sizes"), [("matmul", (300, 300, 300)), ("polymul", (3001, 5001))])
@pytest.mark.parametrize("isa", ["portable"], indirect=True)
def test_a_set_without_a_record_is_priced_as_the_portable_one(isa, spec, verb, sizes):
    known, new = (candidates(verb, pose(spec, sizes, isa=name)) for name in (isa, "unheard-of"))
    assert [(x.kind, x.cost) for x in known] == [(x.kind, x.cost) for x in new]


def test_only_the_costs_name_an_instruction_set_or_a_family():
    named = re.compile("|".join([*ISAS, r"\.family\b"]))
    files = Path(planner.__file__).parent.rglob("*.py")
    assert {file.parent.name for file in files if named.search(file.read_text())} == {
        "costs",
        "known_answers",
    }
