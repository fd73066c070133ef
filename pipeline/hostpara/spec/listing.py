"""Axes, and listings: axes whose points set several parameters at once, as cases and samples do."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.arrays import Floats, Indices
from hostpara_kernels.symbolic.intervals import Interval

CASE, SAMPLE = "case", "sample"
# A column that no table can have: the place of each case's model in `Cases.models`.
MODEL_NUMBER = "_model"
# So many rows of a listing are looked at together, which keeps them in a processor's cache.
ROWS_AT_ONCE = 2**16


@dataclass(frozen=True)
class Axis:
    """A labelled axis: floats for a parameter, and names or numbers from 0 for anything else."""

    name: str
    values: NDArray[Any]
    long_name: str
    units: str = "1"
    scale: Literal["linear", "log"] = "linear"


class Listing(Protocol):
    @property
    def axis(self) -> Axis: ...

    @property
    def parameters(self) -> tuple[str, ...]:
        """The parameters that it sets."""

    @property
    def extremes(self) -> Mapping[str, Interval]:
        """The least and the greatest value of each."""

    def column(self, parameter: str, positions: Indices) -> Floats:
        """A parameter's values at these places along the axis."""

    def place(self, position: int, parameter: str) -> str:
        """Where a value came from, for a message."""


def _axis_name(parameter: str, listings: Mapping[str, Listing]) -> str:
    if parameter == MODEL_NUMBER:
        return CASE
    return next((name for name, x in listings.items() if parameter in x.parameters), parameter)


def axis_names(parameters: Iterable[str], listings: Mapping[str, Listing]) -> list[str]:
    """The axes that set these parameters."""
    return list(dict.fromkeys(_axis_name(parameter, listings) for parameter in parameters))


def columns_at(
    parameters: Iterable[str],
    positions: Mapping[str, Indices],
    axes: Iterable[Axis],
    listings: Mapping[str, Listing],
) -> dict[str, Floats]:
    """The values of those parameters whose axes have positions, in the shape of the positions."""
    values, columns = {axis.name: axis.values for axis in axes}, {}
    for parameter in parameters:
        if (name := _axis_name(parameter, listings)) in positions:
            places, listing = positions[name], listings.get(name)
            columns[parameter] = (
                listing.column(parameter, places) if listing else values[name][places]
            )
    return columns


def pieces(length: int) -> Iterator[Indices]:
    """The positions along an axis, some at a time."""
    for first in range(0, length, ROWS_AT_ONCE):
        yield np.arange(first, min(first + ROWS_AT_ONCE, length))
