"""The randomized SVD of Hilbert-Schmidt operators (Boullé and Townsend, ICLR 2022)."""

from .estimation import estimate_error
from .learning import learn
from .result import LearnedOperator

__all__ = ["LearnedOperator", "estimate_error", "learn"]
