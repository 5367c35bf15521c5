"""What is checked before anything is written: options, operands, shapes, aliasing and values."""
