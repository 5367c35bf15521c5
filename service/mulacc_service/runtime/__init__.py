"""Calls, uploads, jobs, workers and budgets, and what a client is told when they fail."""
