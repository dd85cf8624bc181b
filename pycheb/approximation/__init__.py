"""Best approximation, and rational approximation by AAA."""
