"""What users hold: decoded into arrays of elements and checked, and results on their way back."""
