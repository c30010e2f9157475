"""The mixed-integer program: what it can leave out, its matrix, and HiGHS in a process of its own."""
