"""What is checked before any value is read: options, operands, shapes, aliasing and the divisor."""
