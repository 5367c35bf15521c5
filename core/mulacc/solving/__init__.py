"""Division and elimination: recursions over accumulated products on views, and their checks."""
