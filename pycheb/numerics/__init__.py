"""Arrays in, arrays out. Internal, and the only package that imports numba.

A block of k functions on [-1, 1] is an (n, k) array of Chebyshev coefficients or of values.
"""
