"""A file that one run has to itself.

The lock belongs to the open file, not to the process as that of `lockf` does. So it excludes other
threads, and outlasts the closing of another descriptor. A forked worker would share it and might
outlive a killed run, so every fork closes its copies.
"""

import errno
import io
import os
import struct
import sys
import threading
import weakref
from contextlib import suppress

from ..errors import FileAccessError

# Linux's number for it: a Python built against old headers lacks the name.
_F_OFD_SETLK = 37
_open_files: "weakref.WeakSet[LockedFile]" = weakref.WeakSet()
# Held during a fork, so that no file is open without being listed.
_listing = threading.RLock()


class LockedFile(io.FileIO):
    """Open for reading and writing, and created if missing. Windows and some disks have no lock."""

    def __init__(self, path: str) -> None:
        with _listing:
            super().__init__(path, "r+", opener=_creating)
            _open_files.add(self)
        try:
            _set_lock(self, held=True)
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EAGAIN):  # otherwise the disk has no locks
                self.close()
                raise FileAccessError(
                    f"{path!r} is in use by another run. Wait for that, or give another path."
                ) from None

    def close(self) -> None:
        if not self.closed:
            with suppress(OSError):  # a worker that was only just forked still has its copy
                _set_lock(self, held=False)
        with _listing:
            super().close()


def _creating(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_CREAT, 0o666)


def _set_lock(file: io.FileIO, *, held: bool) -> None:
    if sys.platform == "win32":
        return
    import fcntl

    if sys.platform == "linux":
        # There flock and lockf ignore each other, while this lock and lockf exclude each other.
        whole_file = struct.pack("hhqqi4x", fcntl.F_WRLCK if held else fcntl.F_UNLCK, 0, 0, 0, 0)
        fcntl.fcntl(file, _F_OFD_SETLK, whole_file)
    else:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if held else fcntl.LOCK_UN)


def _close_copies() -> None:
    _listing.release()
    for file in list(_open_files):
        io.FileIO.close(file)  # without unlocking, which would do so for the parent too


if sys.platform != "win32":
    os.register_at_fork(
        before=_listing.acquire, after_in_parent=_listing.release, after_in_child=_close_copies
    )
