"""The one table of cut-offs and speeds that the planners decide by."""

# A thread is started for each this much work.
SECONDS_PER_THREAD = 250e-6

# A plan that writes to its inputs must be this much faster than one that only reads them.
BORROWING_PENALTY = 1.1

KARATSUBA_THRESHOLD = 32
STRASSEN_THRESHOLD = 1024
