"""The rings that the cluster is tried on, and operands in them."""

RINGS = ["2", "3", "Z/4", "Z/35", "7", "2^60-93", "Z/2^64", "GF(4)", "aes", "GF(7^3)", "bn254"]


def operands(rng, field, shapes):
    return [field.random(rng, shape) for shape in shapes]
