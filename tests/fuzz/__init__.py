"""A seeded fuzzer for our own parsers: `python -m tests.fuzz [--seconds S] [--seed N] [TARGET…]`."""
