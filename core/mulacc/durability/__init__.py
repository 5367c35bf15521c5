"""Changes to files that survive a stop: the calls that write, and the undo journals."""
