"""What only a linear problem has: eigenvalues, an exponential and an inverse."""
