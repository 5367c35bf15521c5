"""Calls, jobs, workers and budgets."""
