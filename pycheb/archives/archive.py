"""A tree of numbers, names and arrays as an .npz file, and back. Nothing in one is trusted."""

import io
import json
import math
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from tokenize import TokenError
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from ..numerics.arrays import Array
from . import faults
from .node import Node

# The newest that can be read. A file is written in the oldest that holds all of it.
VERSION = 2
Tree = Mapping[str, object]

_MARK, _DESCRIPTION = "pycheb_format", "description"
_ZIP_MAGIC, _FIRST_NAME = b"PK\x03\x04", 30
_FOREIGN = "load reads only what pycheb.save wrote; for plain arrays use numpy.load."
# We write no compressed files. One that was compressed later may swell this much, and 1 MB.
_MAX_SWELLING = 32
# An array with no entries has no bytes to bound its other sides.
_MAX_EMPTY = 2**24
_ZIP_ERRORS = zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError
_HEADER_ERRORS = ValueError, TypeError, LookupError, SyntaxError, TokenError, RecursionError


@dataclass(frozen=True)
class Since:
    """A value in a tree that a reader older than this version must not pass over."""

    version: int
    value: object


def write(file: BinaryIO, tree: Tree, version: int = 1) -> None:
    """In this version, or the newest that the tree asks for. The bytes depend on nothing else."""
    arrays: dict[str, Array] = {}

    def refer(array: Array | Since) -> object:
        nonlocal version
        if isinstance(array, Since):
            version = max(version, array.version)
            return array.value
        arrays[name := f"array_{len(arrays)}"] = array
        # BLAS rounds differently for each layout in memory, so that is kept too.
        order = np.argsort(-np.abs(array.strides), kind="stable").tolist()
        return {"array": name} | ({} if order == sorted(order) else {"memory_order": order})

    description = json.dumps(tree, default=refer, allow_nan=False).encode()
    members = {_MARK: np.array(version, "<i8"), _DESCRIPTION: np.array(description), **arrays}
    with zipfile.ZipFile(file, "w") as archive:
        for name, array in members.items():
            entry = zipfile.ZipInfo(f"{name}.npy")
            with archive.open(entry, "w", force_zip64=array.nbytes > 2**30) as member:
                npy.write_array(member, np.asarray(array, order="C"), allow_pickle=False)


def read(file: BinaryIO) -> Node:
    """The root of the tree. No more is allocated than the file's real size can account for."""
    size = file.seek(0, io.SEEK_END)
    try:
        if not zipfile.is_zipfile(file):  # whose index is at its end
            raise faults.cut_short() if _is_ours(file) else faults.foreign(_FOREIGN)
        with zipfile.ZipFile(file) as archive:
            entries = {e.filename.removesuffix(".npy"): e for e in archive.infolist()}
            if _MARK not in entries:
                raise faults.damaged("its index") if _is_ours(file) else faults.foreign(_FOREIGN)
            _require_plausible([entries[_MARK]], size)
            version = _array(archive, entries.pop(_MARK))
            if version.shape or version.dtype.kind not in "iu" or version < 1:
                raise faults.damaged("its format version is not a positive integer")
            if version > VERSION:
                raise faults.newer(int(version), VERSION)
            _require_plausible(list(entries.values()), size)
            arrays = {name: _array(archive, entry) for name, entry in entries.items()}
    except _ZIP_ERRORS as error:
        raise faults.damaged(str(error) or "an array ends early") from None
    return Node(_parsed(arrays.pop(_DESCRIPTION, None)), arrays)


def _is_ours(file: BinaryIO) -> bool:
    """Whether the file starts as ours do, as far as it goes."""
    file.seek(0)
    start = file.read(_FIRST_NAME + len(_MARK))
    return _ZIP_MAGIC.startswith(start[:4]) and _MARK.encode().startswith(start[_FIRST_NAME:])


def _require_plausible(entries: list[zipfile.ZipInfo], size: int) -> None:
    methods = {entry.compress_type for entry in entries}
    if not methods <= {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise faults.damaged("it names a method of compression that .npz files do not use")
    if not all(0 <= entry.header_offset < size for entry in entries):
        raise faults.damaged("its index points outside the file")
    limit = _MAX_SWELLING * size + 2**20 if zipfile.ZIP_DEFLATED in methods else size
    declared = sum(max(entry.file_size, entry.compress_size) for entry in entries)
    if declared > limit:
        raise faults.absurd(f"{declared} bytes of arrays in a file of {size}")


def _array(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Array:
    with archive.open(entry) as member:
        data = member.read(entry.file_size + 1)  # to the end, where the checksum is compared
    stream, name = io.BytesIO(data), entry.filename
    try:
        readers = {1: npy.read_array_header_1_0, 2: npy.read_array_header_2_0}
        shape, by_columns, dtype = readers[npy.read_magic(stream)[0]](stream)
    except (*_HEADER_ERRORS, MemoryError):  # the parser's own stack, not the machine's memory
        raise faults.damaged(f"{name} has no valid array header") from None
    if dtype.kind not in "iufcS" or not dtype.itemsize:
        raise faults.damaged(f"{name} has dtype {dtype}, and objects are never unpickled")
    declared, present = math.prod(shape) * dtype.itemsize, len(data) - stream.tell()
    too_wide = not declared and math.prod(filter(None, shape)) > _MAX_EMPTY
    if declared > present or too_wide or min(shape, default=0) < 0:
        raise faults.absurd(f"{name} has shape {shape!s:.80}, but holds {present} bytes")
    if declared < present:
        raise faults.damaged(f"{name} holds more than its shape {shape}")
    flat = np.frombuffer(data, dtype, offset=stream.tell())
    return flat.reshape(shape, order="F" if by_columns else "C").astype(dtype.newbyteorder("="))


def _parsed(description: Array | None) -> object:
    if description is None or description.shape or description.dtype.kind != "S":
        raise faults.damaged("it has no description of its contents")
    try:
        return json.loads(description.item())
    except (ValueError, RecursionError):
        raise faults.damaged("its description is not JSON, or is nested too deeply") from None
