"""Zarr version 3 chunks and their metadata.

They are encoded here and not by zarr, which neither flushes what it writes nor writes a small chunk
in under a millisecond. Any zarr reader opens them.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import Blosc, VLenUTF8
from numpy.typing import NDArray

_CHECKSUM_BYTES = 4
_CHUNK_NAME = re.compile(r"c(\.\d+)*")
_BYTES = {"name": "bytes", "configuration": {"endian": "little"}}
_TEXT = {"name": "vlen-utf8", "configuration": {}}
_CHECKSUM = {"name": "crc32c"}
_BLOSC = {"cname": "lz4", "clevel": 5, "blocksize": 0}


def chunk_name(index: Iterable[int]) -> str:
    # Dots, not slashes: nested folders would count against a quota of files too.
    return ".".join(["c", *map(str, index)])


def chunk_index(key: str) -> tuple[int, ...]:
    return tuple(map(int, key.rpartition("/")[2].split(".")[1:]))


def is_chunk(key: str) -> bool:
    return bool(_CHUNK_NAME.fullmatch(key.rpartition("/")[2]))


def checksum(content: bytes) -> int:
    return google_crc32c.value(content)


def with_checksum(content: bytes) -> bytes:
    return content + checksum(content).to_bytes(_CHECKSUM_BYTES, "little")


def without_checksum(chunk: bytes) -> bytes:
    return chunk[:-_CHECKSUM_BYTES]


def stated_checksum(chunk: bytes) -> int:
    """What tells chunks apart. The checksum of a whole sound chunk is always the same number."""
    return int.from_bytes(chunk[-_CHECKSUM_BYTES:], "little")


def is_sound(chunk: bytes) -> bool:
    content = without_checksum(chunk)
    return bool(content) and checksum(content) == stated_checksum(chunk)


def encode_results(values: NDArray[Any]) -> bytes:
    flat = np.ascontiguousarray(values, values.dtype.newbyteorder("<")).ravel()
    return with_checksum(Blosc(shuffle=Blosc.SHUFFLE, **_BLOSC).encode(flat))


def decode(chunk: bytes, document: Mapping[str, Any]) -> NDArray[Any]:
    """The values in a sound chunk of the array that this document describes."""
    content: Any = without_checksum(chunk)
    if any(codec["name"] == "blosc" for codec in document["codecs"]):
        content = Blosc().decode(content)
    if document["data_type"] == "string":
        return np.asarray(VLenUTF8().decode(content))
    dtype = np.dtype(document["data_type"]).newbyteorder("<")
    return np.frombuffer(content, dtype).reshape(chunk_shape(document))


def chunk_shape(document: Mapping[str, Any]) -> list[int]:
    return list(document["chunk_grid"]["configuration"]["chunk_shape"])


def encode_coordinate(values: NDArray[Any], packed: bool = False) -> bytes:
    """Unless they are `packed`, the bytes are the same under every version of the libraries."""
    if _is_text(values.dtype):
        text = bytes(VLenUTF8().encode(values.astype(object)))
        return encode_results(np.frombuffer(text, np.uint8)) if packed else with_checksum(text)
    if packed:
        return encode_results(values)
    return with_checksum(values.astype(values.dtype.newbyteorder("<")).tobytes())


def results_metadata(
    sizes: Mapping[str, int],
    chunk: Sequence[int],
    dtype: np.dtype[Any],
    fill: float,
    attrs: Mapping[str, Any],
) -> dict[str, Any]:
    fill_value = "NaN" if np.isnan(fill) else fill
    return _array(
        sizes, chunk, dtype.name, fill_value, [_BYTES, _blosc(dtype.itemsize), _CHECKSUM], attrs
    )


def coordinate_metadata(
    axis: str, values: NDArray[Any], attrs: Mapping[str, Any], packed: bool = False
) -> dict[str, Any]:
    sizes, chunk = {axis: len(values)}, [len(values)]
    if _is_text(values.dtype):
        codecs = [_TEXT, *([_blosc(1)] if packed else []), _CHECKSUM]
        return _array(sizes, chunk, "string", "", codecs, attrs)
    fill = "NaN" if values.dtype.kind == "f" else values.dtype.type(0).item()
    codecs = [_BYTES, *([_blosc(values.itemsize)] if packed else []), _CHECKSUM]
    return _array(sizes, chunk, values.dtype.name, fill, codecs, attrs)


def _blosc(itemsize: int) -> dict[str, Any]:
    return {
        "name": "blosc",
        "configuration": {**_BLOSC, "shuffle": "shuffle", "typesize": itemsize},
    }


def _is_text(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in ("O", "U", "T")  # objects, and strings of fixed or of any length


def _array(
    sizes: Mapping[str, int],
    chunk: Sequence[int],
    data_type: str,
    fill: Any,
    codecs: list[Any],
    attrs: Mapping[str, Any],
) -> dict[str, Any]:
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": list(sizes.values()),
        "dimension_names": list(sizes),
        "data_type": data_type,
        "fill_value": fill,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(chunk)}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "codecs": codecs,
        "attributes": dict(attrs),
    }
