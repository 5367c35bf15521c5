"""Every speed and cut-off: by instruction set in `isas`, by ring in `rings`, and the rest in `cutoffs`."""

from mulacc.planner.costs.rings import Costs, costs_of

__all__ = ["Costs", "costs_of"]
