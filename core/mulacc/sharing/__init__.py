"""Operands that others can see: where they lie, taking turns on them, and copies to borrow instead."""

from mulacc.sharing.claims import Access, Claim, snapshot
from mulacc.sharing.places import OWN_MEMORY, Place, place_of
from mulacc.sharing.scratch import scratch_array, scratch_copy, spare_zeros

__all__ = [
    "OWN_MEMORY",
    "Access",
    "Claim",
    "Place",
    "place_of",
    "scratch_array",
    "scratch_copy",
    "snapshot",
    "spare_zeros",
]
