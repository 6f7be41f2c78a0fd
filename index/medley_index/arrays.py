"""Arrays as checksummed bytes. Only plain numbers pass, so nothing is ever unpickled."""

import zlib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from medley_index.errors import DamageError

Array = NDArray[Any]

DTYPES = frozenset({"|b1", "|i1", "|u1", "<i2", "<u2", "<i4", "<u4", "<i8", "<u8", "<f2", "<f4", "<f8"})
ZLIB_LEVEL = 1
WORTHWHILE_RATIO = 0.7
"""An array that does not shrink to this share stays raw, because raw bytes read many times faster."""
_SAMPLE_BYTES, _DENSE_RATIO = 4096, 0.75
"""If a sample from the middle does not shrink to this share, the whole is not tried."""


class Packed(NamedTuple):
    """One row of the `arrays` table, less the song's key."""

    name: str
    dtype: str
    shape: str
    codec: str
    checksum: int
    data: bytes


def pack(name: str, array: Array) -> Packed:
    dtype = array.dtype.newbyteorder("<")
    if dtype.str not in DTYPES or not name.isidentifier():
        raise ValueError(f"cannot store an array of {array.dtype} under the name {name!r}")
    raw = array.astype(dtype, copy=False).tobytes()
    sample = raw[len(raw) // 2 :][:_SAMPLE_BYTES]
    is_dense = len(zlib.compress(sample, ZLIB_LEVEL)) > _DENSE_RATIO * _SAMPLE_BYTES
    deflated = raw if is_dense else zlib.compress(raw, ZLIB_LEVEL)
    codec, data = ("zlib", deflated) if len(deflated) < WORTHWHILE_RATIO * len(raw) else ("raw", raw)
    shape = " ".join(map(str, array.shape))
    return Packed(name, dtype.str, shape, codec, _checksum(name, dtype.str, shape, codec, data), data)


def is_intact(packed: Packed) -> bool:
    name, dtype, shape, codec, checksum, data = packed
    return isinstance(data, bytes) and checksum == _checksum(name, dtype, shape, codec, data)


def unpack(packed: Packed) -> Array:
    """Return the array, which is read-only because it shares the memory of the bytes."""
    if not is_intact(packed):
        raise DamageError("its checksum is wrong")
    if packed.dtype not in DTYPES or packed.codec not in ("raw", "zlib"):
        raise DamageError("it does not hold plain numbers")
    try:
        raw = zlib.decompress(packed.data) if packed.codec == "zlib" else packed.data
        return np.frombuffer(raw, packed.dtype).reshape([int(length) for length in packed.shape.split()])
    except (zlib.error, ValueError) as error:
        raise DamageError("its bytes do not fit its shape") from error


def _checksum(name: str, dtype: str, shape: str, codec: str, data: bytes) -> int:
    return zlib.crc32(data, zlib.crc32(f"{name}\n{dtype}\n{shape}\n{codec}\n".encode()))
