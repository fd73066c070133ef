"""The arrays that methods pass around. Points always run along an array's last axis."""

from collections import namedtuple
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self, cast, dataclass_transform

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Codes = NDArray[np.int8]

# Numba compiles code to unpack each array of a tuple.
_LONGEST_TUPLE = 8


@dataclass(frozen=True)
class Nodes:
    """Evenly spaced values from `low` to `high`, at which a function is sampled."""

    low: float
    high: float
    step: float

    @property
    def count(self) -> int:
        return round((self.high - self.low) / self.step) + 1


def loadable(array: NDArray[Any]) -> Floats:
    """Contiguous and writeable floats: for any other kind of array, Numba would compile again."""
    array = np.ascontiguousarray(array, float)
    return array if array.flags.writeable else array.copy()


@dataclass(frozen=True)
class ManyRows:
    """A 2-D array whose type in a kernel has its number of rows."""

    array: Floats


def rows(array: Floats) -> Any:
    """A 2-D array as kernels load it: a tuple's length, unlike a shape, is known when compiling."""
    return ManyRows(loadable(array)) if len(array) > _LONGEST_TUPLE else tuple(loadable(array))


@dataclass_transform()
class Columns:
    """A record of arrays with one entry for each point. Subclasses are dataclasses.

    A field may also be another record, a dict of such arrays, or one value for all the points.
    """

    __dataclass_fields__: ClassVar[dict[str, Any]]
    # Numba takes no dataclass, so a kernel gets the fields as a named tuple of this type.
    _ForKernel: ClassVar[Any]

    def __init_subclass__(cls) -> None:
        names = [field.name for field in fields(dataclass(cls))]
        cls._ForKernel = namedtuple(cls.__name__, names, module=cls.__module__)  # type: ignore[misc]
        # The kernel cache pickles this type by its name.
        cls._ForKernel.__qualname__ = f"{cls.__qualname__}._ForKernel"

    @classmethod
    def of_nan(cls, size: int, shapes: Mapping[str, tuple[int, ...]], /, **given: Any) -> Self:
        """A record of so many points. The fields that are not `given` are NaN, with one number for
        each point, or an array of the shape that `shapes` has for them.
        """
        missing = (field.name for field in fields(cls) if field.name not in given)
        return cls(**given, **{x: np.full((*shapes.get(x, ()), size), np.nan) for x in missing})

    @classmethod
    def of_lanes(cls, **lanes: Any) -> Any:
        """The same fields for one vector of points, as a traced function returns them."""
        return cls._ForKernel(**lanes)

    def take(self, points: Indices) -> Self:
        """A copy with just these points."""
        # np.take, unlike indexing, keeps the rows contiguous, as kernels need them.
        return cast(Self, _each_array(lambda array: array.take(points, axis=-1), self))

    def blank(self) -> Self:
        """A record like this, of one point at which every float is NaN and every integer 0."""

        def one_point(array: NDArray[Any]) -> NDArray[Any]:
            fill = np.nan if array.dtype.kind == "f" else 0
            return np.full((*array.shape[:-1], 1), fill, array.dtype)

        return cast(Self, _each_array(one_point, self))

    def put(self, points: Indices, source: Self) -> None:
        """Overwrite these points with those of `source`."""

        def overwrite(target: NDArray[Any], values: NDArray[Any]) -> None:
            target[..., points] = values

        _each_array(overwrite, self, source)

    @classmethod
    def joined(cls, *parts: Self) -> Self:
        """The points of all the parts, in order."""
        return cast(Self, _each_array(lambda *arrays: np.concatenate(arrays, axis=-1), *parts))

    def to_load(self) -> Any:
        """The fields, for a kernel that loads from them."""
        values = (rows(x) if np.ndim(x) == 2 else x for x in vars(self).values())
        return self._ForKernel(*values)

    def to_store(self) -> Any:
        """The fields, for a kernel that writes to them."""
        return self._ForKernel(**vars(self))


def _each_array(function: Callable[..., Any], *values: Any) -> Any:
    """Apply a function to the arrays at the same place in each of the values."""
    like = values[0]
    if isinstance(like, Columns):
        return type(like)(**_each_array(function, *map(vars, values)))
    if isinstance(like, dict):
        return {name: _each_array(function, *(value[name] for value in values)) for name in like}
    return function(*values) if isinstance(like, np.ndarray) else like
