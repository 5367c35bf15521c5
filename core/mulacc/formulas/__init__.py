"""Bilinear formulas, and the in-place programs that they compile to."""
