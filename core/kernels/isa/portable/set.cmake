# Any processor, with the compiler's default flags.
set(preference 1)
