"""The objects that users hold, and their NumPy protocols."""

from . import matrix_functions, verbs  # noqa: F401 (they register themselves)
