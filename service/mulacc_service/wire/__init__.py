"""JSON and files to and from arrays."""
