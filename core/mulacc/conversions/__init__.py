"""From what users hold to the arrays that the kernels take, and back."""
