"""Linear operators on functions: integral operators, Green's operators and users' own solvers."""
