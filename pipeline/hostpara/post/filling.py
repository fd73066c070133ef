"""How many points of an answer of `sensitivity` lacked a value, in words."""

import numpy as np
import xarray as xr

from hostpara_kernels.arrays import Floats


def highest_percentage(shares: Floats) -> str:
    return f"{'up to ' if np.ptp(shares) else ''}{100 * np.max(shares):.3g}%"


def note_on_fill(indices: xr.Dataset) -> list[str]:
    """A sentence, if the indices rest on a value that the user chose."""
    if "fill" not in indices.attrs or "missing" not in indices or not indices["missing"].any():
        return []
    share, fill = highest_percentage(indices["missing"].values), indices.attrs["fill"]
    return [f"The value {fill:g} was filled in at {share} of the points."]
