"""A file of records that only grows, and survives being cut off at any moment."""

import io
import os
import struct
import sys
import zlib

from . import archive, faults
from .files import accessing, replacing
from .locking import LockedFile
from .node import Node

MAGIC = b"\x89pycheb checkpoint\n"
# Before each record: a tag to find it by, its length, and its CRC-32.
_FRAME, _TAG = struct.Struct("<4sQI"), b"\x89rec"


class Journal:
    """An open journal, locked against other runs. Opening changes no file that has content.

    `first` becomes the first record if the file is missing or empty.
    """

    def __init__(self, path: str, first: archive.Tree) -> None:
        self.path = path
        with accessing(path, "write"):
            self._file = LockedFile(path)
            if not os.fstat(self._file.fileno()).st_size:
                # The empty file stays locked until it is replaced, so that only one run does that.
                with self._file:
                    if sys.platform == "win32":  # which cannot replace an open file
                        self._file.close()
                    if not os.path.getsize(path):
                        with replacing(path) as file:
                            file.write(MAGIC + _framed(first))
                self._file = LockedFile(path)
        self._end = 0

    def close(self) -> None:
        self._file.close()

    def read(self) -> list[Node]:
        """At least one record, and all but a torn last one. Call this before `append`."""
        with accessing(self.path, "read"):
            if (start := self._file.read(len(MAGIC))) != MAGIC:
                advice = "It was left as it is. Give the checkpoint a path of its own."
                raise faults.cut_short() if MAGIC.startswith(start) else faults.foreign(advice)
            data = self._file.readall()
        records, end = [], 0
        while (payload := _payload(data, end)) is not None:
            records.append(archive.read(io.BytesIO(payload)))
            end += _FRAME.size + len(payload)
        # Only the last record can be torn, since each is on the disk before the next begins.
        later = end
        while (later := data.find(_TAG, later + 1)) >= 0:
            if _payload(data, later) is not None:
                raise faults.damaged(f"record {len(records)} does not match its checksum")
        if not records:
            raise faults.damaged("its header is cut short, or does not match its checksum")
        self._end = len(MAGIC) + end
        return records

    def append(self, tree: archive.Tree) -> None:
        """Add a record, and return once it is on the disk."""
        rest = memoryview(_framed(tree))
        with accessing(self.path, "write"):
            if self._file.seek(0, os.SEEK_END) != self._end:  # a write was torn or interrupted
                self._file.truncate(self._file.seek(self._end))
            while rest:
                rest = rest[self._file.write(rest) :]
            os.fsync(self._file.fileno())
            self._end = self._file.tell()


def _framed(tree: archive.Tree) -> bytes:
    archive.write(buffer := io.BytesIO(), tree, version=2 if "finding" in tree else 1)
    payload = buffer.getvalue()
    return _FRAME.pack(_TAG, len(payload), zlib.crc32(payload)) + payload


def _payload(data: bytes, start: int) -> memoryview | None:
    """The record whose frame begins here, if it is whole."""
    if start + _FRAME.size > len(data):
        return None
    tag, length, checksum = _FRAME.unpack_from(data, start)
    payload = memoryview(data)[start + _FRAME.size :][:length]
    whole = tag == _TAG and 0 < length == len(payload) and zlib.crc32(payload) == checksum
    return payload if whole else None
