"""Small products that an instruction set must get right before this process trusts it."""
