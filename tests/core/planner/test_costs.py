"""The cost records are complete, and they alone decide what an instruction set is priced at."""

import pytest

from mulacc import planner
from mulacc.planner.costs.isas import DIRECT_BITS, ISAS, isa_costs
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
    costs = pose(spec, (), isa=name).costs
    assert costs.karatsuba_threshold >= 16
    assert (
        0
        < costs.passes_seconds(100, 1)
        < costs.passes_seconds(1 << 20, 1)
        <= costs.passes_seconds(1 << 20, 1, 1)
    )


def test_every_row_of_the_table_is_among_the_rings_tested():
    assert {type(pose(spec, ()).methods) for spec in RINGS} == set(planner.RINGS)


@pytest.mark.parametrize("spec", RINGS)
@pytest.mark.parametrize(("verb", "sizes"), [("matmul", (300, 300, 300)), ("polymul", (3001, 5001))])
def test_a_set_is_priced_by_its_record_and_never_by_its_name(monkeypatch, isa, spec, verb, sizes):
    """A set without a record is priced as the portable one."""
    name = f"like-{isa}"
    if isa != "portable":
        monkeypatch.setitem(ISAS, name, isa_costs(isa))
    known, new = (candidates(verb, pose(spec, sizes, isa=x)) for x in (isa, name))
    assert [(x.kind, x.cost, x.workspace) for x in known] == [(x.kind, x.cost, x.workspace) for x in new]
