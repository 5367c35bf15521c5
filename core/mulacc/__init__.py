"""Exact accumulated products, c += a·b, computed in place."""

__version__ = "0.1.0"
