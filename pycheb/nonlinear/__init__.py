"""What is not linear in a function: ufuncs, composition, the inverse and norms."""
