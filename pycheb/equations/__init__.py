"""Differential and integral equations in one variable: `Chebop`."""
