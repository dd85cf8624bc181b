"""The exceptions and warnings of pycheb."""

import os
import sys
import warnings
from types import FrameType


class PychebError(Exception):
    """Base class of every error that pycheb raises."""


class InputError(PychebError, ValueError):
    """An argument has a value or a shape that cannot be used."""


class InputTypeError(PychebError, TypeError):
    """An argument is the wrong kind of object."""


class OutOfRangeError(PychebError, IndexError):
    """An index names a column or a row that does not exist."""


class DomainError(PychebError, ValueError):
    """A domain is malformed, two domains differ, or a point lies outside its domain."""


class SingularityError(PychebError, ValueError):
    """A function is NaN, infinite or unbounded somewhere on its domain."""


class NotPositiveDefiniteError(PychebError, ValueError):
    """A kernel or a matrix is not Hermitian positive semidefinite."""


class ConvergenceError(PychebError, RuntimeError):
    """An iteration did not converge. `last` is its last iterate, or None if it has none."""

    def __init__(self, message: str, last: object = None) -> None:
        super().__init__(message)
        self.last = last


class MissingExtraError(PychebError, ImportError):
    """An optional dependency is not installed."""


class FileFormatError(PychebError, ValueError):
    """A file is cut short, damaged, foreign, from a newer format, or declares an absurd size."""


class FileAccessError(PychebError, OSError):
    """A file cannot be read or written."""


class MissingFileError(FileAccessError, FileNotFoundError):
    """A file, or the folder that it should go in, does not exist."""


class PychebWarning(UserWarning):
    """Base class of every warning that pycheb gives."""


class UnresolvedWarning(PychebWarning):
    """A result is less accurate than was asked for."""


class CovarianceWarning(PychebWarning):
    """A sampling covariance may be blind to part of the operator."""


def warn(message: str, category: type[PychebWarning] = UnresolvedWarning) -> None:
    """Warn at the caller's own line, however deep inside the package the cause was found."""
    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
