"""Plans for polynomial products modulo a monic divisor. `product.py` decides."""
