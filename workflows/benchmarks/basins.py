"""A 1000 × 1000 basin map of Elias's model, as a whole process, against a scalar Numba loop."""

import math
import resource
import sys
import tempfile
from pathlib import Path

import numba
import numpy as np
import xarray as xr
from _commands import hostpara
from _loops import Floats, sample, timed

SIDE, SAMPLE, GENERATIONS = 1000, 2**16, 5400
SWEEP = f"""
[model]
growth = "beverton_holt"
escape = "type3"
timing = "simultaneous"
[parameters]
R = 7
c = 21.5
Th = "2.5 / c"
H0 = {{ start = 0.001, stop = 1, num = {SIDE} }}
P0 = {{ start = 0.001, stop = 1, num = {SIDE} }}
[basins]
"""


@numba.njit(parallel=True, fastmath=True)
def periods(H0: Floats, P0: Floats) -> Floats:
    """The first return within the last 400 generations; 0 for none."""
    result = np.zeros(len(H0))
    for i in numba.prange(len(H0)):
        H, P, mark_H, mark_P = H0[i], P0[i], -1.0, -1.0
        for t in range(-GENERATIONS + 400, 400):
            if t == 0:
                mark_H, mark_P = H, P
            f = math.exp(-21.5 * H * P / (1 + 2.5 * H * H))
            H, P = 7 * H / (1 + 6 * H) * f, H * (1 - f)
            if t >= 0 and result[i] == 0 and abs(H - mark_H) + abs(P - mark_P) < 1e-5:
                result[i] = t + 1
    return result


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "map.toml").write_text(SWEEP)
        ours = hostpara(folder, "run", "map.toml", "-o", "map.zarr", "--overwrite", repeats=3)
        ds = xr.open_zarr(folder / "map.zarr").load()
    memory = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    memory *= 1 if sys.platform == "darwin" else 1024
    row, column = np.divmod(sample(SIDE**2, SAMPLE), SIDE)
    seconds, theirs = timed(lambda: periods(ds.H0.values[row], ds.P0.values[column]), repeats=2)
    seconds *= SIDE**2 / SAMPLE
    same = np.mean(theirs == ds.attractor_period.values[ds.basin.values[row, column]])
    print(f"hostpara: {ours:.2f} s in {memory / 1e6:.0f} MB")
    print(f"scalar loop, from {SAMPLE:,} starts: {seconds:.1f} s, {seconds / ours:.1f} times")
    print(f"the same period at {same:.2%} of those starts")
    if same < 0.98:
        raise SystemExit("the basins disagree")


if __name__ == "__main__":
    main()
