"""The mean and the extremes of a model's outputs along an orbit, for traced functions."""

from typing import NamedTuple

import numpy as np

from hostpara_kernels.simd import Lanes, full, maximum, minimum, where

# In the records that have them, these have a row for each output, and hold plain values.
OUTPUT_FIELDS = ("output_mean", "output_low", "output_high")


class Tally(NamedTuple):
    low: Lanes
    high: Lanes
    total: Lanes


def empty_tally(outputs: Lanes) -> Tally:
    return Tally(full(outputs, np.inf), full(outputs, -np.inf), full(outputs, 0.0))


def tallied(tally: Tally, extreme: Lanes, summed: Lanes) -> Tally:
    """With one more generation among the extremes, and one more in the total."""
    return Tally(minimum(extreme, tally.low), maximum(extreme, tally.high), tally.total + summed)


def summary(tally: Tally, generations: Lanes) -> dict[str, Lanes]:
    """The `OUTPUT_FIELDS`. An output that was ever undefined has no extremes either."""
    is_defined = np.array([x == x for x in tally.total], dtype=object)
    low, high = (where(is_defined, x, np.nan) for x in (tally.low, tally.high))
    return dict(zip(OUTPUT_FIELDS, (tally.total / generations, low, high), strict=True))
