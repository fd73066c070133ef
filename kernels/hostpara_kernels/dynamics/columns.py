"""Records of arrays whose last axis runs over points."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


@dataclass
class Columns:
    def take(self, points: Indices) -> Self:
        return type(self)(**{name: _take(value, points) for name, value in self._items()})

    def put(self, points: Indices, source: Self) -> None:
        for name, value in self._items():
            if isinstance(value, np.ndarray):
                value[..., points] = getattr(source, name)

    def joined(self, other: Self) -> Self:
        both = {name: (value, getattr(other, name)) for name, value in self._items()}
        return type(self)(**{name: np.concatenate(pair, axis=-1) for name, pair in both.items()})

    def _items(self) -> list[tuple[str, Any]]:
        return [(field.name, getattr(self, field.name)) for field in fields(self)]


def _take(value: Any, points: Indices) -> Any:
    # np.take, unlike indexing, keeps the rows contiguous, as kernels need them.
    return np.take(value, points, axis=-1) if isinstance(value, np.ndarray) else value
