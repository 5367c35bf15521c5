"""Plans for polynomial products. `product.py` decides."""
