"""Content keys: equal values give equal keys, in any process and on any machine."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from pathlib import PurePath

import numpy as np
from pydantic import BaseModel


def content_key(*values: object) -> str:
    """SHA-256 of numbers, text, arrays, and sequences, mappings, dataclasses or tables of them."""
    digest = hashlib.sha256()
    for piece in _pieces(values):
        digest.update(len(piece).to_bytes(8, "little"))
        digest.update(piece)
    return digest.hexdigest()


def _pieces(value: object) -> Iterator[bytes]:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | complex | str | bytes | PurePath):
        yield repr(value).encode()
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype.str}{value.shape}".encode()
        yield value.tobytes()
    elif isinstance(value, list | tuple):
        yield f"[{len(value)}".encode()
        for item in value:
            yield from _pieces(item)
    elif isinstance(value, Mapping):
        yield from _pieces([(key, value[key]) for key in sorted(value)])
    elif isinstance(value, BaseModel):
        yield from _pieces(dict(value))
    elif dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        yield from _pieces((type(value).__name__, fields))
    else:
        raise TypeError(f"A {type(value).__name__} has no content key.")
