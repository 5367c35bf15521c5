"""What a plan is, as data: the methods that it is made of. Its description says the same to people."""

from enum import Enum, auto


class Method(Enum):
    # Classical leaves
    word_loops = auto()
    planes = auto()
    narrow = auto()  # entries of 8 or 16 bits where they lie, by digits of the other factor
    ring_loops = auto()  # the native ring's own products
    elementwise = auto()
    sparse = auto()

    # Schedules, each named once for each of its levels
    recursion = auto()
    summing = auto()  # with the sums of blocks in the workspace
    symmetric = auto()  # for a·aᵀ or a·a

    # Parts of a matrix
    triangle = auto()
    mirrored = auto()

    # Transforms of words
    own_roots = auto()
    short_lanes = auto()
    primes = auto()
    complex = auto()

    # Ways through a transform that is shorter than the product
    folding = auto()
    toom_folding = auto()
    karatsuba_folding = auto()
    sliding = auto()
    prime_by_prime = auto()
    evaluated = auto()

    # Transforms where the operands lie
    butterflies = auto()  # the paper's fft and tft
    blocks = auto()
    additive = auto()

    # Lifts to a smaller ring
    coefficients = auto()
    kronecker = auto()
    points = auto()
    residues = auto()

    # Cutting and sharing work
    pieces = auto()
    peeled = auto()
    sums = auto()  # a batch that reuses spectra

    # Remainders and windows
    wrapped = auto()
    table = auto()
    windows = auto()
    terms = auto()  # division by a sparse divisor, a term at a time
    inverse = auto()  # division by products with the divisor's inverse
    ladder = auto()  # products of any lengths, at the next power of two
    shortening = auto()
    toeplitz = auto()
    transposed = auto()

    # From Z to finite rings
    wrapping = auto()  # modulo a power of 2, into c where it lies
    widening = auto()  # the same, into a wider copy of c
    digits = auto()
    remainders = auto()


# From the outermost method to the leaf.
Kind = tuple[Method, ...]
