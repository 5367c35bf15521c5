"""Plans for matrix products. `product.py` and `symmetric.py` decide."""
