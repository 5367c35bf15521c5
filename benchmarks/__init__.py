"""Benchmarks: ours beside the peers, in one run, with every result checked."""
