"""What commit 5c736de released keeps working. Every test here also passes with that commit on PYTHONPATH."""
