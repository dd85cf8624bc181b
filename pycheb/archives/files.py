"""Paths, the errors of the file system, and writing a file all at once or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from ..errors import FileAccessError, InputError, InputTypeError, MissingFileError, PychebError

PathLike = str | os.PathLike[str]


def as_path(path: object, name: str = "path") -> str:
    """Validate the name of a file."""
    if not isinstance(path, str | os.PathLike):
        raise InputTypeError(f"{name} must be a file's name, a str or a Path, not {path!r:.60}.")
    text = os.fsdecode(path)
    if not os.path.basename(text) or "\0" in text:
        raise InputError(f"{name} must name a file, but is {text!r}.")
    return text


@contextmanager
def accessing(path: str, verb: str) -> Iterator[None]:
    """Refuse what is no ordinary file, and put the system's errors in terms of this one."""
    try:
        # Opening a pipe would hang, and renaming would replace a device.
        if os.path.exists(path) and not os.path.isfile(path):
            raise OSError(errno.EINVAL, "It is a folder, a pipe or a device")
        yield
    except PychebError:
        raise
    except OSError as error:
        kind = MissingFileError if isinstance(error, FileNotFoundError) else FileAccessError
        advice = "its folder" if kind is MissingFileError else "its permissions and the free space"
        message = f"Cannot {verb} {path!r}. {error.strerror or error}. Check the path and {advice}."
        raise (kind(error.errno, message) if error.errno else kind(message)) from error


@contextmanager
def replacing(path: str) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` only once all of it is on the disk."""
    target = os.path.realpath(path)  # so that a link stays a link
    folder = os.path.dirname(target)
    temporary = os.path.join(folder, f".pycheb-{secrets.token_hex(8)}.tmp")
    with accessing(path, "write"):
        if os.path.exists(target) and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, "It is read-only")
        try:
            # The files of `tempfile` are private to their owner, and would stay so.
            with open(temporary, "xb") as file:
                with suppress(OSError):  # there is no earlier file, or the disk has no modes
                    shutil.copymode(target, temporary)
                yield file
                file.flush()
                os.fsync(file.fileno())
            os.replace(temporary, target)
        finally:
            with suppress(OSError):
                os.remove(temporary)
    _sync_folder(folder)


def _sync_folder(folder: str) -> None:
    """Make a new name survive a power cut, where the system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
