"""What can be wrong with a file, and how each fault is told."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import FileAccessError, FileFormatError, PychebError

_REPLACE = "Get another copy, or compute it again."


class Fault(Exception):
    """Raised where the file's name is not known. `blaming` adds that."""


def cut_short() -> Fault:
    return Fault("is cut short (truncated): a copy or a download did not finish. Get it again.")


def foreign(advice: str) -> Fault:
    return Fault(f"is foreign: it is not a pycheb file of this kind. {advice}")


def newer(version: int, known: int) -> Fault:
    return Fault(
        f"is from a newer format, version {version}, and this release reads up to version {known}. "
        "Upgrade pycheb."
    )


def absurd(detail: str) -> Fault:
    return Fault(f"declares an absurd size: {detail}. {_REPLACE}")


def damaged(detail: object) -> Fault:
    return Fault(f"is damaged: {str(detail).rstrip('.'):.300}. {_REPLACE}")


@contextmanager
def blaming(path: str) -> Iterator[None]:
    """Turn faults, and the refusals of constructors that were fed from the file, into one error."""
    try:
        yield
    except Fault as fault:
        raise FileFormatError(f"{path!r} {fault}") from None
    except FileAccessError:
        raise
    except PychebError as error:
        raise FileFormatError(f"{path!r} {damaged(error)}") from None
