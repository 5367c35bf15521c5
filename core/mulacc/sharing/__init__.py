"""Operands that others can see: where they lie, taking turns on them, keeping them whole, and copies."""

from mulacc.sharing.claims import Access, Use, reading, snapshot
from mulacc.sharing.guard import Durability, Guard
from mulacc.sharing.places import OWN_MEMORY, Place, place_of, root_of
from mulacc.sharing.scratch import check_cancelled, scratch_array, scratch_copy, spare_zeros

__all__ = [
    "OWN_MEMORY",
    "Access",
    "Durability",
    "Guard",
    "Place",
    "Use",
    "check_cancelled",
    "place_of",
    "reading",
    "root_of",
    "scratch_array",
    "scratch_copy",
    "snapshot",
    "spare_zeros",
]
