"""The randomized SVD of matrices."""

from .factorisation import rsvd

__all__ = ["rsvd"]
