"""Speeds and cut-offs: by instruction set in `isas`, and the rest in `cutoffs`. A ring makes its `Costs`."""

from mulacc.planner.costs.rings import Costs

__all__ = ["Costs"]
