"""What is checked before anything is written: options, operands, shapes and aliasing."""
