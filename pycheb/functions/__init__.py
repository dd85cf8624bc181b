"""The objects that users hold, and their NumPy protocols."""

from . import matrix_functions  # noqa: F401 (it registers itself)
