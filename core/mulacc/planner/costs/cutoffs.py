"""The speeds and cut-offs that hold for every instruction set. Times not named as seconds are nanoseconds."""

NANOSECOND = 1e-9

# Every plan
SECONDS_PER_THREAD = 250e-6  # a thread is started for each this much work
THREAD_EXPONENT = 0.9  # t threads are t to this power times as fast as one
COPY_PENALTY = 2  # how much faster a plan must be to reduce a narrow signed input in a copy
BORROWING_PENALTY = 1.1  # how much faster a plan must be to write to its inputs
PASS_BYTE_SECONDS = 0.07e-9  # checking the range of a byte of an operand

# Formulas
DESCENT = 100  # going down into one product
CACHED_BLOCK_BYTES = 256 << 10
SMALLEST_BLOCK = 32  # no level of a matrix formula pays on smaller blocks
WORTH_A_LEVEL_SECONDS = 300e-6  # on a shorter matrix product, pricing one costs more than it can save
SUMS_SHARE = 0.55  # of the workspace, for the sums of blocks of inputs that are only read
# `auto` prices a polynomial formula if the product would otherwise take this long: compiling one takes time.
FORMULA_SECONDS = {"karatsuba": 1e-4, "toom-3": 0.03, "toom-4": 0.1}

# Matrix leaves
DIRECT_CALL = 100  # a call of the direct loops
WORTH_PACKING = 500  # where they take less than this, planes are not priced
MATRIX_BYTE = 0.065  # each byte of an operand that a word leaf reads
THIN_MATRIX = 4  # a product with a side below this is never packed into planes
SMALL_MATRIX, SMALL_MATRIX_STEP = (
    64,
    16,
)  # up to this side, one scheme of planes is priced for each step of depth
CLOSE_SCHEME = 1.5  # a scheme that must take this many times the best is not priced
BLOCK_TILES = (16, 8, 4, 1)  # the heights that are tried for a block of a, the best first
CRAMPED_BYTES = 64 << 10  # in less workspace, a ring's own leaf packs more often
COEFFICIENT_BYTES = 4 << 20  # the most that an extension's matrices of coefficients take

# Thin products, element by element
TINY_PRODUCT = 27  # the most products in a matrix product that is neither a dot nor an outer product
THIN_SECONDS, GATHERED_SECONDS = 2e-6, 2e-9  # the call; and each product, where rows are too short for lanes
THIN_GAIN = 2  # how many times as fast that must seem

# The narrow leaf
NARROW_CALL = 400
NARROW_PRODUCT = 1.15  # a multiply-add, over that of planes
NARROW_READ = 0.005  # an entry, in each pass over the narrow factor
NARROW_SUM, NARROW_TOTAL = 0.3, 2  # a sum of 32 bits on its way into a total, and a total on its way into c
NARROW_DIGIT, NARROW_COLUMN = 0.25, 64  # cutting one digit, and how many of those it takes to begin a column

# a·aᵀ and a·a
DIAGONAL_ROWS = 16  # a triangle by planes takes as long as half of its rows and this many more
SMALLEST_SPLIT = 128  # `auto` splits no matrix of this size or less, unless it is given a threshold
TRANSPOSED_PASSES = 3  # an addition from a transposed block takes as long as this many plain ones

# Word polynomials
LEAF_SECONDS = 0.2e-6  # a native call
FRACTION, ONE_PRIME = 0.1, 0.5  # one prime at a time: a share of the quotient, and the passes of each prime
TWIST_SECONDS = 1e-5  # the powers of one twist
PAPER_LEVEL_SECONDS = 3.5e-9  # a level of the paper's transforms, for each nanosecond of a fused one
KEPT_WORKSPACE = 32 << 20  # past this, every call touches new pages
WORTH_A_TRANSFORM_SECONDS, WORTH_PEELING_SECONDS = 1e-6, 20e-6  # below these, searching costs more
# A product of up to this length takes the plan of the next round length, which needs at most these bytes.
SHORT_PRODUCT, SHORT_PRODUCT_BYTES = 1025, 64 << 10
SMALLEST_TRANSFORM = 32
SIZES_TRIED = 4  # of the transforms that fit: smaller ones waste less on padding, and cost more in folds
SHORTEST_BORROWED = 16  # nothing is borrowed for a factor of this length or less
SHORTEST_BLOCK_FFT = 4096  # nor is the block FFT priced for a product of this length or less

# Domains
MOST_SUMMED = 256  # a longer sum goes into c in parts: that costs next to nothing, and may save a prime
EDGE_SHARE = 0.15  # of the `pointwise` time of a product, what one operand takes on its way in or out
# Over a product of spectra in blocks: what single values add to a transform.
DOWN_TO_VALUES = 0.7
SHORT_LANES_GAIN = 4  # how many times as fast a transform is in 16-bit lanes

# Operands that are evaluated in place
FEWEST_EVALUATED_ROWS, SMALLEST_EVALUATED = 3, 1024  # of c, and the size of a piece
MIXED_PRODUCT = 0.37  # a product of 32 bits in a change of basis, over a term of the classical product
MIXED_OUTPUT = 60  # reading, reducing and writing an element there, in such products
GATHERED_SHARE = 0.55  # a term of a long sum, over a multiply-add of its own

# The block FFT
USUAL_BLOCK = 1024  # the leaves of this length bound the price from below
BLOCK_STEP = 110  # a block's share of one level's calls, down and back
EXTRA_BLOCK_LEVELS = 1.5  # the folds and splits of an operand take as long as so many levels
SMALLEST_FACTOR_SHARE = 32  # a block is split until its last factor is at most this fraction of it
KRONECKER_LEAF_SHARE = 8  # the workspace that a Kronecker leaf wants, over the size of its product

# The additive FFT
ADDITIVE_ROW = 3000  # the calls for one row
ADDITIVE_IMBALANCE = 4  # the most that one factor of a piece is longer than the other

# Polynomials over the other rings
SHORTEST_LIFT = 48  # no lift pays below this length
WORTH_A_LIFT_SECONDS = 100e-6  # below this, planning one costs more than it can save
INNER_SHARE = 1 / 4  # of the workspace, which a lift leaves to the kernels under it
NARROW_SPREAD = 0.3  # of the time to read an extension's element of 32 bits, if its digits go to dense rows
GROUP_LIMB = 3.5  # a limb's way to one group of primes, or back, beside its share for each prime
WEIGHT_SECONDS = 0.3e-6  # preparing the weight of one prime
NAMED_LIFT_TFT = 1024  # a lift that is asked for by name takes shorter factors by the paper's tft

# Remainders
TABLE_BYTES = 32 << 10  # the largest table of the remainders of x's powers
REMEMBERED_BYTES = 128 << 10  # the plans for a larger divisor are not cached
MOST_WRAPPED_PIECES = 32  # each reads all of a and b, so more of them lose to the general method
SHORTENING = 1  # reducing one coefficient of a long input, for each pair of limbs
DIVISION_SHARE = 0.5  # of the workspace, the most that a division's temporaries may take
ITEM_SECONDS, TABLING_SECONDS = 30e-9, 200e-6  # the calls for one product in a batch; those for a table
DIVISION_SECONDS = 0.5e-6  # the calls of one division in a batch
LEAST_FOR_STEPS_BYTES = 256 << 10  # in less workspace, a division from Python has blocks too short to pay
SHORT_DIVISOR_BYTES = 64 << 10  # the cached plan of a divisor of up to this size keeps its inverse
CYCLIC_PREMIUM = 1.25  # how much dearer than a whole product a cyclic one may be, in a division
EUCLID_PASS = 300  # Euclid's own algorithm is faster than the half-GCD while a pass takes less
EUCLID_STEP_SECONDS = 1e-6  # lowering the remainders by one degree there

# Rough times for each coefficient, which settle the threads of a plan before it can be priced.
BLOCK_FFT_SECONDS, LIFT_SECONDS, WINDOWS_SECONDS = 50e-9, 1e-7, 20e-9


def reducing_seconds(elements: int) -> float:
    """A reduced copy of an input, which no shortcut can make."""
    return 50e-6 + elements * 3e-9


def fresh_memory_seconds(workspace: int) -> float:
    return workspace * 0.1e-9 if workspace > KEPT_WORKSPACE else 0


def waiting_seconds(size: int) -> float:
    """What a pass over so many bytes of polynomials loses, once they crowd the cache or leave it."""
    return size * (0.06e-9 if size > 32 << 20 else 0.03e-9 if size > 8 << 20 else 0)


# What a copy into a scratch file takes. Borrowing must be so many times as fast to be worth one, by rank.
SCRATCH_FILE_SECONDS, SCRATCH_BYTE_SECONDS, SCRATCH_GAIN = 150e-6, 0.45e-9, {1: 1.2, 2: 1.13}
WORTH_A_COPY_SECONDS = 400e-6  # a shorter product cannot gain by one

# A call estimated at less keeps the GIL; is remembered as a shortcut; is not worth advice.
BRIEF_SECONDS, SHORTCUT_SECONDS, ADVICE_SECONDS = 30e-6, 5e-3, 1e-3

# Over Z. Python moves one integer to or from one of the remainders' moduli, and prepares one such modulus.
RESIDUE_SECONDS = 1e-6
MODULUS_SECONDS = 500e-6
# Cutting integers into digits or adding digits to them: to begin, for each digit, and for each byte copied.
DIGITS_SECONDS = 100e-6
DIGIT_SECONDS = 3e-9
COPIED_BYTE_SECONDS = 0.4e-9

# One term of a sparse matrix times a vector, modulo a word.
SPARSE_TERM_SECONDS = 1 * NANOSECOND

# A few steps of a division or an elimination, which are called from Python.
STEP_SECONDS = 50e-6
SMALL_ROW_SECONDS = 60 * NANOSECOND  # taking one row out of another, in a small elimination
# Their inputs are borrowed only from this size, so that threads can share a small divisor.
SHARED_INPUT_BYTES = 1 << 20
PRODUCT_WORKSPACE = 8  # a product of polynomials has no need to borrow, in this many times a factor's size
